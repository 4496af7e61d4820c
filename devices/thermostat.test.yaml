scenarios:
  - name: it heats from half a degree below the target to half a degree above
    steps:
      - { mqtt: tele/living-room/SENSOR, payload: { DS18B20: { Temperature: 19.4 } } }
      - expect: { state: heating, commands: [{ publish: cmnd/heater/POWER, payload: "ON" }] }
      - { mqtt: stat/heater/POWER, payload: "ON" }
      - wait: 5m
      - { mqtt: tele/living-room/SENSOR, payload: { DS18B20: { Temperature: 20.4 } } }
      - expect: { state: heating, data: { celsius: 20.4 }, commands: none }
      - { mqtt: tele/living-room/SENSOR, payload: { DS18B20: { Temperature: 20.6 } } }
      - expect: { state: idle, commands: [{ publish: cmnd/heater/POWER, payload: "OFF" }] }

  - name: the heater goes off when the sensor dies, and on when it is back
    steps:
      - { mqtt: tele/living-room/SENSOR, payload: { DS18B20: { Temperature: 18 } } }
      - { mqtt: stat/heater/POWER, payload: "ON" }
      - expect: { state: heating }
      - wait: 10m
      - { mqtt: tele/living-room/SENSOR, payload: { DS18B20: { Temperature: null } } }
      - wait: 5m
      - expect: { state: no_sensor, commands: [{ publish: cmnd/heater/POWER, payload: "OFF" }] }
      - { mqtt: tele/living-room/SENSOR, payload: { DS18B20: { Temperature: 18 } } }
      - expect: { state: heating }

  - name: a relay that does not answer is asked three more times, and then reported
    steps:
      - { send: reading, data: { celsius: 18 } }
      - wait: 30s
      - expect:
          commands: [&on { publish: cmnd/heater/POWER, payload: "ON" }, *on, *on, *on]
      - wait: 10s
      - expect:
          state: relay_fault
          commands: [{ publish: cmnd/heater/POWER, payload: "OFF" }, { publish: notify/home }]
      - wait: 10m
      - expect: { state: idle }

  - name: it notices a sensor that was never there
    steps:
      - wait: 15m
      - expect: { state: no_sensor, commands: [{ publish: cmnd/heater/POWER, payload: "OFF" }] }

  - name: the heater goes off as soon as ufsm is back from a long outage
    steps:
      - { send: reading, data: { celsius: 18 } }
      - { mqtt: stat/heater/POWER, payload: "ON" }
      - expect: { state: heating }
      - restart: 3h
      - expect: { state: no_sensor, commands: [{ publish: cmnd/heater/POWER, payload: "OFF" }] }

  - name: it heats for two hours at most, however cold it stays
    steps:
      - &cold { mqtt: tele/living-room/SENSOR, payload: { DS18B20: { Temperature: 12 } } }
      - { mqtt: stat/heater/POWER, payload: "ON" }
      - &pause { wait: 14m }
      - *cold
      - *pause
      - *cold
      - *pause
      - *cold
      - *pause
      - *cold
      - *pause
      - *cold
      - *pause
      - *cold
      - *pause
      - *cold
      - *pause
      - *cold
      - expect: { state: heating }
      - wait: 8m
      - expect: { state: idle, commands: [{ publish: cmnd/heater/POWER, payload: "OFF" }] }
