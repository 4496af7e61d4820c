name: door-alert
description: One machine for each Zigbee2MQTT contact sensor, which says when its door is left open.
initial: closed
keyed: { expire: 30d }
data:
  minutes: { default: 5, min: 1, max: 240, unit: min, settable: true }
events:
  contact: { closed: { type: boolean } }
inputs:
  # Devices that report no "contact" are skipped. True means closed.
  - mqtt: zigbee2mqtt/+
    key: topic[1]
    event: contact
    data: { closed: payload.contact }
    distinct: payload.contact
    retained: accept
states:
  closed:
  open:
    timeout: { after: "{{ data.minutes }}m", to: left_open }
  left_open:
    enter: { publish: notify/home, payload: "{{ key }} has been open for {{ data.minutes }} minutes.", expires: 1h }
transitions:
  - { from: closed, event: contact, when: "!event.closed", to: open }
  - { from: [open, left_open], event: contact, when: event.closed, to: closed }
