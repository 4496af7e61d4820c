scenarios:
  - name: it runs at the level asked for, and counts each run
    steps:
      - send: power_on
      - { send: activate, data: { level: 40 } }
      - expect: { state: active, data: { level: 40, activations: 1 } }
      - send: deactivate
      - expect: { state: standby, data: { level: 0 } }
      - { send: activate, data: { level: 140 } }
      - expect: { state: standby, errors: [invalid_payload] }

  - name: only switching it off ends maintenance
    steps:
      - send: power_on
      - send: maintenance_mode
      - send: activate
      - expect: { state: maintenance, errors: [no_transition] }
      - send: power_off
      - expect: { state: off }
