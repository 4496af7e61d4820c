# The handler is real code: where there is a probe, it reads it. So no scenario expects a temperature.
scenarios:
  - name: it publishes a reading every 30 seconds
    steps:
      - wait: 1m
      - expect:
          state: sleep
          commands: [{ publish: sensors/temperature }, { publish: sensors/temperature }]

  - name: it rests for ten seconds after a failure
    steps:
      - send: failed
      - expect: { state: error }
      - wait: 10s
      - expect: { state: sleep, commands: none }
