name: counter
initial: counting
data: { n: 0 }
events: { press, finish }
states: { counting, finished }
transitions:
  - { from: counting, event: press, do: { set: { n: data.n + 1 } } }
  - { from: counting, event: finish, to: finished }
