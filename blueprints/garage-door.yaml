description: Opens and closes a door that has a one-button opener. Send it open or close; it never moves by itself.
params:
  closed: { type: input, description: On while the door is at the bottom., example: garage/closed }
  opener: { type: output, description: A relay across the opener's button., example: { tasmota: garage } }
  opened: { type: input, optional: true, description: On while the door is at the top., example: garage/opened }
  travel: { type: duration, default: 30s, min: 5s, max: 5m, description: The longest that it takes from end to end. }
  press: { type: duration, default: 1s, min: 100ms, max: 3s, description: How long the button is held. }
  silence: { type: duration, optional: true, description: It is not moved while "closed" has not reported for this long., example: 2h }
  notify: { type: action, optional: true, description: Sends event.message., example: { publish: notify/phone, payload: "{{ event.message }}" } }
initial: unknown
data: { down: { type: boolean, default: null }, up: { type: boolean, default: null } }
events: { open: , close: , notice: { message: string } }
maxAge: { open: 10s, close: 10s }
inputs:
  - { source: "{{ params.closed }}", retained: accept, set: { down: value }, stale: { after: "{{ params.silence }}" } }
  - { source: "{{ params.opened }}", retained: accept, set: { up: value } }
outputs:
  opener: { target: "{{ params.opener }}", pulse: "{{ params.press }}" }
states:
  unknown:
  closed:
  open:
  opening:
    initial: rising
    states:
      pressing: { outputs: { opener: on }, timeout: { after: "{{ params.press }}", to: rising } }
      rising:
    timeout:
      after: "{{ params.travel }}"
      to: open
      do:
        raise: notice
        when: params.opened != null || data.down != false
        data: { message: "{{ params.name }} did not open fully." }
  closing:
    initial: falling
    states:
      pressing: { outputs: { opener: on }, timeout: { after: "{{ params.press }}", to: falling } }
      falling:
    timeout: { after: "{{ params.travel }}", to: open, do: { raise: notice, data: { message: "{{ params.name }} did not close." } } }
transitions:
  - { from: closed, event: open, to: opening.pressing }
  - { from: open, event: close, to: closing.pressing }
  # The sensors have the last word, also when someone uses the remote control. A door that is not closed counts as open.
  - { from: [closed, open], when: data.down == null, to: unknown }
  - { from: [unknown, open, falling], when: data.down == true, to: closed }
  - { from: [unknown, closed], when: data.down == false, to: open }
  - { from: rising, when: params.opened != null && data.up == true && data.down == false, to: open }
  - { event: notice, do: "{{ params.notify }}" }
failsafe:
  states: [unknown, closed, open]
  within: "{{ params.travel }}"
  longest: { opening.pressing: "{{ params.press }}", closing.pressing: "{{ params.press }}" }
