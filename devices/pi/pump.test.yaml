scenarios:
  - name: the pump runs while the float is up
    steps:
      - { send: high, expect: { state: pumping, outputs: { relay: on } } }
      - { restart: 1m, expect: { outputs: { relay: on } } }
      - { send: low, expect: { state: idle, outputs: { relay: off } } }

  - name: it stops after ten minutes, until it is reset
    steps:
      - send: high
      - wait: 10m
        expect: { state: stuck, outputs: { relay: off }, commands: [{ publish: alerts/pump }] }
      - { send: high, expect: { outputs: { relay: off } } }
      - { send: reset, expect: { outputs: { relay: on } } }

  - name: it does not run blind
    steps:
      - send: high
      - { fault: the line is lost, expect: { state: idle, outputs: { relay: off } } }
