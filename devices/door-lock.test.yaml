scenarios:
  - name: the code that locked it opens it, even after a restart
    steps:
      - expect: { state: unlocked, commands: none }
      - { send: lock, data: { code: "0042" } }
      - restart: 1h
      - expect: { state: locked, commands: [{ publish: door-lock/bolt, payload: shut }] }
      - { send: unlock, data: { code: "0042" } }
      - expect: { state: unlocked, commands: [{ publish: door-lock/bolt, payload: open }] }

  - name: three wrong codes lock the keypad out for five minutes
    steps:
      - { send: lock, data: { code: "1234" } }
      - { send: unlock, data: { code: "1111" } }
      - { send: unlock, data: { code: "2222" } }
      - expect: { state: locked, data: { triesLeft: 1 } }
      - { send: unlock, data: { code: "3333" } }
      - { send: unlock, data: { code: "1234" } }
      - expect: { state: locked_out, errors: [no_transition] }
      - wait: 5m
      - { send: unlock, data: { code: "1234" } }
      - expect: { state: unlocked }
