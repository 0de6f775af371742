format: 1
name: "input_delay"
time_unit: "ms"
A:
  - [-1.0]
B:
  - [1.0]
C:
  - [2.0]
D:
  - [0.0]
delay: [0.5]
