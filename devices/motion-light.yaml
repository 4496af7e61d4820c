name: motion-light
description: A Zigbee2MQTT light that follows motion. A button holds it on, or off.
initial: dark
data:
  minutes: { default: 3, min: 1, max: 60, unit: min, settable: true }
events: [motion, still, press]
inputs:
  # Every report of someone counts, so that the light stays on for as long as they are there.
  - { mqtt: zigbee2mqtt/hall-motion, when: payload.occupancy, event: motion }
  # Zigbee2MQTT repeats its whole state in every message, so here only a change counts.
  - { mqtt: zigbee2mqtt/hall-motion, when: "!payload.occupancy", distinct: payload.occupancy, event: still }
  - { mqtt: zigbee2mqtt/hall-button, when: payload.action == "single", event: press }
outputs:
  # Switching it from an app or a remote counts as a press.
  light: { zigbee2mqtt: hall-light, manual: press }
states:
  dark:
  lit:
    initial: occupied
    outputs: { light: on }
    states:
      occupied:
        # In case the sensor dies while it says "occupied".
        timeout: { after: 2h, to: dark }
      vacant:
        timeout: { after: "{{ data.minutes }}m", to: dark }
      held:
        timeout: { after: 2h, to: dark }
  held_off:
    timeout: { after: 15m, to: dark }
transitions:
  - { from: [dark, occupied, vacant], event: motion, to: occupied }
  - { from: occupied, event: still, to: vacant }
  - { from: [dark, held_off], event: press, to: held }
  - { from: lit, event: press, to: held_off }
failsafe: { states: [dark, held_off], within: 2h }
