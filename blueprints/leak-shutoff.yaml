description: Shuts the water off when any sensor is wet, and keeps it off until all are dry and you send the event reset.
params:
  sensors: { type: input, description: On while wet., example: { mqtt: zigbee2mqtt/leak-kitchen, value: payload.water_leak } }
  valve: { type: output, description: The main valve., example: { zigbee2mqtt: water-main } }
  onShuts: { type: boolean, default: false, description: "True if switching the valve on shuts the water off, and not on." }
  silence:
    type: duration
    default: 26h
    optional: true
    description: A sensor that has not reported for this long shuts it off too. Sensors that report only changes, as on GPIO, need none.
  notify: { type: action, optional: true, description: Sends event.message., example: { publish: notify/phone, payload: "{{ event.message }}" } }
initial: open
data: { wet: {}, reporting: { type: boolean, default: true } }
events: { report: { sensor: string, leak: boolean }, shut: , reset: , forget: , failed: , notice: { message: string } }
maxAge: { reset: 1m, forget: 1m }
inputs:
  - source: "{{ params.sensors }}"
    retained: accept
    set: { "wet[sender]": bool(value), reporting: true }
    event: report
    data: { sensor: sender, leak: bool(value) }
    stale: { after: "{{ params.silence }}" }
outputs:
  # Whatever is wrong, the water is off. A restart leaves it as it is.
  valve: { target: "{{ params.valve }}", safe: "{{ params.onShuts }}", onStop: keep, fault: failed }
states:
  open: { outputs: { valve: "{{ !params.onShuts }}" } }
  shut:
transitions:
  - from: open
    event: report
    when: event.leak
    to: shut
    do: { raise: notice, data: { message: "Leak at {{ event.sensor }}. Shutting the water off." } }
  - from: open
    when: params.silence != null && (data.reporting == null || null in values(data.wet))
    to: shut
    do: { raise: notice, data: { message: "A sensor of {{ params.name }} has stopped reporting. Shutting the water off." } }
  - { from: open, event: shut, to: shut }
  - { from: shut, event: reset, when: "data.reporting == true && values(data.wet).all(w, w == false)", to: open }
  # A sensor that has been taken away would keep the water off for good.
  - { from: shut, event: forget, when: "!(true in values(data.wet))", do: { set: { wet: "{}" } } }
  - { event: failed, do: { raise: notice, data: { message: "The valve of {{ params.name }} does not answer." } } }
  - { event: notice, do: "{{ params.notify }}" }
failsafe: { states: [shut], within: "{{ 2 * params.silence.seconds }}s" }
