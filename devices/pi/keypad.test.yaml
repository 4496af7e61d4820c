scenarios:
  - name: the menu switches the lamp and locks again
    steps:
      - send: open
      - send: lamp
        expect: { state: locked, commands: [{ publish: cmnd/lamp/POWER, payload: TOGGLE }] }

  - name: the heating's target stays in its range and is sent on confirm
    steps:
      - send: open
      - send: heating
      - { send: adjust, data: { by: 8 } }
      - { send: adjust, data: { by: 0.5 }, expect: { data: { target: 28 }, commands: none } }
      - { send: confirm, expect: { state: locked, commands: [{ publish: heating/target, payload: 28 }] } }

  - name: it locks twenty seconds after the last key
    steps:
      - send: open
      - send: heating
      - wait: 15s
      - { send: adjust, data: { by: -0.5 } }
      - { wait: 19s, expect: { state: adjusting } }
      - { wait: 1s, expect: { state: locked } }

  - name: back goes up one level, and an idle menu locks
    steps:
      - send: open
      - send: heating
      - { send: back, expect: { state: menu } }
      - { send: back, expect: { state: locked } }
      - send: open
      - { wait: 20s, expect: { state: locked } }
