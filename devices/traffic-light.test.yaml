scenarios:
  - name: a request runs one cycle
    steps:
      - expect: { state: dark }
      - send: request
      - wait: 20s
      - expect:
          state: dark
          commands:
            - { publish: traffic-light/lamps, payload: green }
            - { publish: traffic-light/lamps, payload: amber }
            - { publish: traffic-light/lamps, payload: red }
            - { publish: traffic-light/lamps, payload: red+amber }
            - { publish: traffic-light/lamps, payload: "off" }

  - name: it flashes from a failed lamp until the repair
    steps:
      - send: request
      - wait: 9s
      - expect: { state: cycle.red }
      - send: lamp_failed
      - wait: 1h
      - expect: { state: flashing, commands: [{ publish: traffic-light/lamps, payload: flashing }] }
      - send: repaired
      - expect: { state: dark }
