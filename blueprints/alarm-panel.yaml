description: A burglar alarm with exit and entry delays. Send it arm_away, arm_home, or disarm with the code.
params:
  code: { type: string, min: 4, description: "Disarms it. Whoever reads the file sees it, unless it is kept in secrets.yaml.", example: "0471" }
  doors: { type: input, description: On while open. They start the entry delay., example: { mqtt: zigbee2mqtt/front-door, value: "!payload.contact" } }
  windows: { type: input, optional: true, description: On while open. They set it off at once., example: alarm/window/+ }
  motion: { type: input, optional: true, description: "On at a movement. They set it off at once, but not after arm_home.", example: hall/pir }
  keypad: { type: input, optional: true, description: Gives a code that was typed., example: alarm/keypad }
  siren: { type: output, optional: true, description: The siren., example: { tasmota: siren, cutoff: 1m } }
  notify: { type: action, optional: true, description: Sends event.message., example: { publish: notify/phone, payload: "{{ event.message }}" } }
  exitDelay: { type: duration, default: 1m, max: 10m, description: The time to leave. }
  entryDelay: { type: duration, default: 30s, max: 10m, description: The time to disarm it after a door has opened. }
  sounds: { type: duration, default: 3m, min: 1s, max: 30m, description: "How long the siren sounds, at most three times until it is disarmed." }
initial: disarmed
data:
  away: false
  open: {}
  cause: ""
  alarms: { type: integer, default: 0 }
  wrongCodes: { type: integer, default: 0 }
events:
  arm_away:
  arm_home:
  disarm: { code: { type: string, secret: true } }
  door: { sender: string, on: boolean }
  window: { sender: string, on: boolean }
  motion: { sender: string }
  forgive:
  notice: { message: string }
maxAge: { disarm: 30s }
inputs:
  - { source: "{{ params.doors }}", set: { "open[sender]": bool(value) }, event: door, data: { sender: sender, on: bool(value) } }
  - { source: "{{ params.windows }}", set: { "open[sender]": bool(value) }, event: window, data: { sender: sender, on: bool(value) } }
  - { source: "{{ params.motion }}", when: bool(value), event: motion, data: { sender: sender } }
  - { source: "{{ params.keypad }}", maxAge: 30s, event: disarm }
outputs:
  siren: "{{ params.siren }}"
states:
  disarmed: { enter: { set: { alarms: 0, wrongCodes: 0 } } }
  armed:
    initial: leaving
    enter:
      raise: notice
      when: true in values(data.open)
      data: { message: "Arming, but still open: {{ data.open.filter(s, data.open[s]).join(', ') }}" }
    states:
      leaving: { timeout: { after: "{{ params.exitDelay }}", to: watching } }
      watching:
      entering: { timeout: { after: "{{ params.entryDelay }}", to: sounding } }
      sounding:
        outputs: { siren: on }
        enter: [{ set: { alarms: data.alarms + 1 } }, { raise: notice, data: { message: "Alarm: {{ data.cause }}" } }]
        timeout: { after: "{{ params.sounds }}", to: watching }
      silenced:
transitions:
  - { from: disarmed, event: arm_away, to: leaving, do: { set: { away: true } } }
  - { from: disarmed, event: arm_home, to: leaving, do: { set: { away: false } } }
  - { from: watching, event: door, when: event.on, to: entering, do: &cause { set: { cause: event.sender } } }
  - { from: [watching, entering], event: window, when: event.on, to: sounding, do: *cause }
  - { from: watching, event: motion, when: data.away, to: sounding, do: *cause }
  - { from: watching, when: data.alarms >= 3, to: silenced }
  # After five wrong codes, none works for five minutes.
  - { from: armed, event: disarm, when: data.wrongCodes < 5 && event.code == params.code, to: disarmed }
  - from: armed
    event: disarm
    when: data.wrongCodes < 5
    do:
      - { set: { wrongCodes: data.wrongCodes + 1 } }
      - { timer: forgive, after: 5m }
      - { raise: notice, when: data.wrongCodes == 5, data: { message: "Five wrong codes at {{ params.name }}." } }
  - { event: forgive, do: { set: { wrongCodes: 0 } } }
  - { event: notice, do: "{{ params.notify }}" }
failsafe:
  states: [disarmed, watching, silenced]
  within: "{{ max(params.exitDelay.seconds, params.entryDelay.seconds + params.sounds.seconds) }}s"
  longest: { sounding: "{{ params.sounds }}" }
