scenarios:
  - name: the light goes off three minutes after the hall is empty
    steps:
      - { mqtt: zigbee2mqtt/hall-motion, payload: { occupancy: true } }
      - expect: { state: lit.occupied, relays: { light: on } }
      - { mqtt: zigbee2mqtt/hall-motion, payload: { occupancy: false } }
      - wait: 2m59s
      - expect: { state: lit, relays: { light: on } }
      - wait: 1s
      - expect: { state: dark, relays: { light: off } }

  - name: a sensor that dies while occupied does not keep it on
    steps:
      - { mqtt: zigbee2mqtt/hall-motion, payload: { occupancy: true } }
      - wait: 2h
      - expect: { state: dark }

  - name: it stays on for as long as the sensor reports someone
    steps:
      - { mqtt: zigbee2mqtt/hall-motion, payload: { occupancy: true }, every: 25m }
      - expect: { relays: { light: on } }
      - wait: 5h
      - expect: { state: lit.occupied, commands: none }

  - name: the button holds it on, and then off
    steps:
      - { mqtt: zigbee2mqtt/hall-button, payload: { action: single } }
      - wait: 1h
      - expect: { state: lit.held }
      - { mqtt: zigbee2mqtt/hall-button, payload: { action: single } }
      - { mqtt: zigbee2mqtt/hall-motion, payload: { occupancy: true } }
      - expect: { state: held_off }
      - wait: 15m
      - expect: { state: dark }

  - name: a light that is switched on from an app stays on, for two hours
    steps:
      - wait: 1m
      - relay: switched on
      - expect: { state: lit.held, relays: { light: on } }
      - wait: 2h
      - expect: { state: dark, relays: { light: off } }
