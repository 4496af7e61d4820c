scenarios:
  - name: a soak is not the end, and the end is announced once
    steps:
      - { mqtt: tele/washer-plug/SENSOR, payload: { ENERGY: { Power: 1900 } } }
      - { mqtt: tele/washer-plug/SENSOR, payload: { ENERGY: { Power: 2 } } }
      - wait: 5m
      - { mqtt: tele/washer-plug/SENSOR, payload: { ENERGY: { Power: 300 } } }
      - wait: 30m
      - expect: { state: washing.running, commands: none }
      - { mqtt: tele/washer-plug/SENSOR, payload: { ENERGY: { Power: 0 } } }
      - restart: 10m
      - restart:
      - expect: { state: idle, commands: [{ publish: notify/home, payload: The washing is done. }] }

  - name: it gives up quietly on a plug that went silent
    steps:
      - { send: power, data: { watts: 1900 } }
      - wait: 6h
      - expect: { state: idle, commands: none }
