scenarios:
  - name: an open door raises no alarm
    steps:
      - { reading: -8, expect: { state: warming, data: { celsius: -8 } } }
      - wait: 14m
      - reading: -17
      - { wait: 1h, expect: { state: cold, commands: none } }

  - name: a quarter of an hour of warmth raises one alarm, also across a restart
    steps:
      - reading: -10
      - wait: 10m
      - restart: 1m
      - reading: -6
      - wait: 4m
        expect: { state: alarm, commands: [{ publish: alerts/freezer, payload: The freezer is at -6 °C }] }
      - { reading: -12.5, expect: { state: alarm, commands: none } }
      - { reading: -14, expect: { state: cold } }

  - name: a failed probe is reported once
    steps:
      - fault: unplugged
      - fault: unplugged
        expect: { state: blind, commands: [{ publish: alerts/freezer, payload: The freezer's probe has failed }] }
      - { reading: -18, expect: { state: cold } }
