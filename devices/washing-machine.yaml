name: washing-machine
description: Says when the washing is done, from the power that a Tasmota plug measures.
initial: idle
events:
  power: { watts: { type: number, min: 0, unit: W } }
inputs:
  - { mqtt: tele/washer-plug/SENSOR, event: power, data: { watts: payload.ENERGY.Power } }
states:
  idle:
  washing:
    initial: running
    # Gives up on a plug that went silent in mid-wash.
    timeout: { after: 6h, to: idle }
    states:
      running:
      # A soak draws no power either, so wait out more than one of the plug's five-minute reports.
      quiet:
        timeout:
          after: 6m
          to: idle
          do: { publish: notify/home, payload: The washing is done., expires: 1h }
transitions:
  - { from: [idle, quiet], event: power, when: event.watts > 10, to: running }
  - { from: running, event: power, when: event.watts < 5, to: quiet }
failsafe: { states: [idle], within: 6h }
