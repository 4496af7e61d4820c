name: freezer
description: Raises an alarm when the freezer stays warm, or when its DS18B20 probe fails.
initial: cold
data: { celsius: { type: number, default: -18, unit: °C } }
events: { reading: { celsius: { type: number } }, failed: }
inputs:
  - { ds18b20: only, every: 30s, deadband: 0.2, event: reading, data: { celsius: value }, fault: failed }
states:
  cold:
  warming: { timeout: { after: 15m, to: alarm } } # an open door or a defrost is over by then
  alarm: { enter: [{ publish: alerts/freezer, payload: "The freezer is at {{ data.celsius }} °C" }] }
  blind: { enter: [{ publish: alerts/freezer, payload: The freezer's probe has failed }] }
transitions:
  - { from: [cold, blind], event: reading, when: event.celsius > -12, to: warming, do: &keep [{ set: { celsius: event.celsius } }] }
  - { from: [warming, alarm], event: reading, when: event.celsius < -13, to: cold, do: *keep }
  - { from: blind, event: reading, to: cold, do: *keep }
  - { event: reading, do: *keep }
  - { from: [cold, warming, alarm], event: failed, to: blind }
