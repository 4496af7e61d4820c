name: thermostat
description: A heater on a Tasmota relay, with a thermometer on a second Tasmota device.
initial: idle
data:
  target: { default: 20, min: 5, max: 28, unit: °C, settable: true }
  celsius: { type: number, default: null, unit: °C }
events:
  reading: { celsius: { type: number, min: -40, max: 80 } }
  silent:
  relay_failed:
inputs:
  - mqtt: tele/living-room/SENSOR
    event: reading
    data: { celsius: payload.DS18B20.Temperature }
    stale: { after: 15m, event: silent }
states:
  idle:
  heating:
    # Each command is sent again until the relay reports it, and whenever the relay later disagrees.
    enter:
      publish: cmnd/heater/POWER
      payload: "ON"
      latest: true
      confirm: &confirmed { mqtt: stat/heater/POWER, within: 10s, retries: 3, hold: true, fault: relay_failed }
    exit: { publish: cmnd/heater/POWER, payload: "OFF", latest: true, confirm: *confirmed }
    timeout: { after: 2h, to: idle }
  no_sensor:
  relay_fault:
    enter: { publish: notify/home, payload: The heater's relay does not answer. }
    timeout: { after: 10m, to: idle }
transitions:
  - from: idle
    event: reading
    when: event.celsius < data.target - 0.5
    to: heating
    do: &note { set: { celsius: event.celsius } }
  - { from: heating, event: reading, when: event.celsius > data.target + 0.5, to: idle, do: *note }
  - { from: no_sensor, event: reading, to: idle, do: { raise: reading, data: { celsius: event.celsius } } }
  - { event: reading, do: *note }
  - { from: heating, event: silent, to: no_sensor }
  # Someone may have switched it on by hand.
  - { from: idle, event: silent, to: no_sensor, do: { publish: cmnd/heater/POWER, payload: "OFF", latest: true } }
  - { from: [idle, heating, no_sensor], event: relay_failed, to: relay_fault }
failsafe: { states: [idle, no_sensor, relay_fault], within: 15m }
