scenarios:
  - name: it is strained while any reading is high, and until all are low
    steps:
      - { reading: 40, input: load }
      - { reading: 55, input: temperature }
      - expect: { state: normal, data: { load: 40, celsius: 55 } }
      - { reading: 95, input: memory }
      - expect: { state: strained }
      - { reading: 85, input: memory }
      - expect: { state: strained }
      - { reading: 60, input: memory }
      - expect: { state: normal }
