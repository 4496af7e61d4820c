name: keypad
description: A menu on a USB number pad. Hold * and press Enter; then 1 switches the lamp, and 2 sets the heating with + and -.
initial: locked
data: { target: { type: number, default: 20, min: 5, max: 28, unit: °C } }
events: { open: , lamp: , heating: , adjust: { by: { type: number } }, confirm: , back: }
inputs:
  - keys: only # or the name that `ufsm sensors` shows
    chords:
      - { keys: kpasterisk+kpenter, in: locked, event: open, ordered: true }
      - { keys: kp1, in: menu, event: lamp }
      - { keys: kp2, in: menu, event: heating }
      - { keys: kpplus, in: adjusting, event: adjust, data: { by: 0.5 }, repeat: true }
      - { keys: kpminus, in: adjusting, event: adjust, data: { by: -0.5 }, repeat: true }
      - { keys: kpenter, in: adjusting, event: confirm }
      - { keys: backspace, event: back }
states:
  locked:
  menu: { timeout: { after: 20s, to: locked } }
  adjusting: { timeout: { after: 20s, to: locked } }
transitions:
  - { from: locked, event: open, to: menu }
  - { from: menu, event: lamp, to: locked, do: [{ publish: cmnd/lamp/POWER, payload: TOGGLE, expires: 5s }] }
  - { from: menu, event: heating, to: adjusting }
  - { from: menu, event: back, to: locked }
  - from: adjusting
    event: adjust
    when: data.target + event.by >= 5 && data.target + event.by <= 28
    to: adjusting # entering again restarts the timeout
    do: [{ set: { target: data.target + event.by } }]
  - { from: adjusting, event: confirm, to: locked, do: [{ publish: heating/target, payload: "{{ data.target }}", latest: true }] }
  - { from: adjusting, event: back, to: menu }
