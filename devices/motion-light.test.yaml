scenarios:
  - name: the light goes off three minutes after the hall is empty
    steps:
      - { mqtt: zigbee2mqtt/hall-motion, payload: { occupancy: true } }
      - expect: { state: lit.occupied, commands: [{ publish: zigbee2mqtt/hall-light/set, payload: { state: "ON" } }] }
      - { mqtt: zigbee2mqtt/hall-motion, payload: { occupancy: false } }
      - wait: 2m59s
      - expect: { state: lit, commands: none }
      - wait: 1s
      - expect: { state: dark, commands: [{ publish: zigbee2mqtt/hall-light/set, payload: { state: "OFF" } }] }

  - name: a sensor that dies while occupied does not keep it on
    steps:
      - { mqtt: zigbee2mqtt/hall-motion, payload: { occupancy: true } }
      - wait: 2h
      - expect: { state: dark }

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
