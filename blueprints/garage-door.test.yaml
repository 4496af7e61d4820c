with:
  closed: garage/closed
  opener: { tasmota: garage }
  notify: { publish: phone, payload: "{{ event.message }}" }
scenarios:
  - name: one press opens it, and one closes it
    steps:
      - { mqtt: garage/closed, payload: ON, retain: true }
      - { send: open, expect: { state: opening, relays: { opener: on } } }
      - { wait: 1s, expect: { state: opening, relays: { opener: off } } }
      - { mqtt: garage/closed, payload: OFF, retain: true }
      - { wait: 29s, expect: { state: open, commands: none } }
      - { send: close, expect: { state: closing, relays: { opener: on } } }
      - { wait: 20s, expect: { relays: { opener: off } } }
      - { mqtt: garage/closed, payload: ON, expect: { state: closed, commands: none } }

  - name: a request for where it is, or while it moves, presses nothing
    steps:
      - { send: open, expect: { state: unknown, relays: { opener: off }, errors: [no_transition] } }
      - { mqtt: garage/closed, payload: true }
      - { send: close, expect: { state: closed, commands: none, errors: [no_transition] } }
      - send: open
      - { wait: 2s, expect: { relays: { opener: off } } }
      - { send: open, expect: { commands: none, errors: [no_transition] } }

  - name: it follows the remote control
    steps:
      - { mqtt: garage/closed, payload: ON, expect: { state: closed } }
      - { mqtt: garage/closed, payload: OFF, expect: { state: open, commands: none } }
      - { mqtt: garage/closed, payload: ON, expect: { state: closed, commands: none } }

  - name: it tells of a door that does not move, and does not try again
    steps:
      - { mqtt: garage/closed, payload: ON }
      - send: open
      - { wait: 1s, expect: { state: opening } }
      - { wait: 1h, expect: { state: closed, commands: [{ publish: phone, payload: garage-door did not open fully. }] } }
      - { mqtt: garage/closed, payload: OFF }
      - send: close
      - { wait: 1s, expect: { state: closing } }
      - { wait: 1h, expect: { state: open, commands: [{ publish: phone, payload: garage-door did not close. }] } }

  - name: a restart in the middle of a press does not press again
    steps:
      - { mqtt: garage/closed, payload: ON, retain: true }
      - { send: open, expect: { relays: { opener: on } } }
      - daemon: crash
      - daemon: start
        expect:
          relays: { opener: off }
          commands: [{ publish: cmnd/garage/PulseTime1, payload: "10" }, { publish: cmnd/garage/POWER, payload: OFF }]

  - name: the relay lets go of the button even if the daemon stays dead
    steps:
      - { mqtt: garage/closed, payload: ON }
      - { send: open, expect: { relays: { opener: on } } }
      - daemon: crash
      - { wait: 1s, expect: { relays: { opener: off } } }

  - name: an old request does not move it
    steps:
      - { mqtt: garage/closed, payload: ON }
      - daemon: stop
      - { mqtt: ufsm/garage-door/event, payload: open }
      - wait: 1m
      - { daemon: start, expect: { state: closed, relays: { opener: off }, errors: [too_old] } }

  - name: it is not moved on the word of a dead sensor
    with: { silence: 2h }
    steps:
      - { mqtt: garage/closed, payload: OFF }
      - wait: 2h
      - { send: close, expect: { state: unknown, relays: { opener: off }, errors: [no_transition] } }

  - name: on GPIO, a sensor at the top says when it is open
    with: { closed: { gpio: GPIO5 }, opened: { gpio: GPIO6 }, opener: { gpio: GPIO17 }, notify: null }
    steps:
      - { reading: true, input: GPIO5 }
      - { send: open, expect: { relays: { opener: on } } }
      - { reading: false, input: GPIO5 }
      - { wait: 12s, expect: { state: opening, relays: { opener: off } } }
      - { reading: true, input: GPIO6, expect: { state: open } }
