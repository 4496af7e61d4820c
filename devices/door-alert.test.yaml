scenarios:
  - name: only the door that stays open is reported, also across a restart
    steps:
      - { mqtt: zigbee2mqtt/front, payload: { contact: false } }
      - { mqtt: zigbee2mqtt/back, payload: { contact: false } }
      - wait: 2m
      - { mqtt: zigbee2mqtt/back, payload: { contact: true } }
      - restart: 1m
      - expect: { key: front, state: open, commands: none }
      - wait: 2m
      - expect:
          key: front
          state: left_open
          commands: [{ publish: notify/home, payload: front has been open for 5 minutes. }]
      - expect: { key: back, state: closed }

  - name: a device with no contact gets no machine
    steps:
      - { mqtt: zigbee2mqtt/lamp, payload: { state: "ON" } }
      - expect: { key: lamp, state: none }
