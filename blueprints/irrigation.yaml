description: Waters up to six zones, one after the other, unless it is wet. The events start and stop work it by hand.
params:
  zone1: { type: output, description: The valve of the first zone., example: { tasmota: garden, channel: 1, cutoff: 5m } }
  zone2: { type: output, optional: true, description: The second valve. A zone that is left out is passed over., example: { tasmota: garden, channel: 2, cutoff: 5m } }
  zone3: { type: output, optional: true, description: The third valve. }
  zone4: { type: output, optional: true, description: The fourth valve. }
  zone5: { type: output, optional: true, description: The fifth valve. }
  zone6: { type: output, optional: true, description: The sixth valve. }
  times:
    fields: { zone1: 10m, zone2: 10m, zone3: 10m, zone4: 10m, zone5: 10m, zone6: 10m }
    default: {}
    description: "How long a zone is watered, by its name, such as zone2. Otherwise 10 minutes."
  pump: { type: output, optional: true, description: "A pump or a main valve, on while any zone is." }
  start: { type: time, default: "06:00", description: The time at which it starts until another is set. }
  days: { type: list, of: { type: integer, min: 1, max: 7 }, default: [1, 2, 3, 4, 5, 6, 7], description: The days on which it waters. 1 is Monday. }
  wet: { type: input, optional: true, description: True or ON while it rains or the soil is wet. It counts for a day., example: { mqtt: zigbee2mqtt/soil, value: payload.soil_moisture > 40 } }
  longest: { type: duration, default: 3h, min: 1m, max: 24h, description: "A round ends after this long, so none goes on after an outage." }
initial: idle
data:
  start: { type: time, default: "{{ params.start }}", settable: true }
  enabled: { default: true, settable: true }
  wet: { type: boolean, default: null }
events: [due, start, stop, sensed]
maxAge: { due: 1m, start: 1m }
inputs:
  - { at: data.start, catchUp: 30m, when: now.weekday in params.days, event: due }
  - { source: "{{ params.wet }}", set: { wet: bool(value) }, distinct: bool(value), event: sensed, stale: { after: 1d } }
outputs: { zone1: "{{ params.zone1 }}", zone2: "{{ params.zone2 }}", zone3: "{{ params.zone3 }}", zone4: "{{ params.zone4 }}", zone5: "{{ params.zone5 }}", zone6: "{{ params.zone6 }}", pump: "{{ params.pump }}" }
states:
  idle:
  watering:
    outputs: { pump: on }
    timeout: { after: "{{ params.longest }}", to: idle }
    initial: zone1
    states:
      zone1: { outputs: { zone1: on }, timeout: { after: "{{ params.times.zone1 }}", to: "params.zone2 != null ? 'zone2' : params.zone3 != null ? 'zone3' : params.zone4 != null ? 'zone4' : params.zone5 != null ? 'zone5' : params.zone6 != null ? 'zone6' : 'idle'" } }
      zone2: { outputs: { zone2: on }, timeout: { after: "{{ params.times.zone2 }}", to: "params.zone3 != null ? 'zone3' : params.zone4 != null ? 'zone4' : params.zone5 != null ? 'zone5' : params.zone6 != null ? 'zone6' : 'idle'" } }
      zone3: { outputs: { zone3: on }, timeout: { after: "{{ params.times.zone3 }}", to: "params.zone4 != null ? 'zone4' : params.zone5 != null ? 'zone5' : params.zone6 != null ? 'zone6' : 'idle'" } }
      zone4: { outputs: { zone4: on }, timeout: { after: "{{ params.times.zone4 }}", to: "params.zone5 != null ? 'zone5' : params.zone6 != null ? 'zone6' : 'idle'" } }
      zone5: { outputs: { zone5: on }, timeout: { after: "{{ params.times.zone5 }}", to: "params.zone6 != null ? 'zone6' : 'idle'" } }
      zone6: { outputs: { zone6: on }, timeout: { after: "{{ params.times.zone6 }}", to: idle } }
transitions:
  - { from: idle, event: due, when: data.enabled && data.wet != true, to: watering }
  - { from: idle, event: start, to: watering }
  - { from: watering, event: stop, to: idle }
  - { from: watering, event: sensed, when: data.wet == true, to: idle }
failsafe:
  longest:
    watering: "{{ params.longest }}"
    zone1: "{{ params.times.zone1 }}"
    zone2: "{{ params.times.zone2 }}"
    zone3: "{{ params.times.zone3 }}"
    zone4: "{{ params.times.zone4 }}"
    zone5: "{{ params.times.zone5 }}"
    zone6: "{{ params.times.zone6 }}"
