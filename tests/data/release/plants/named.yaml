format: 1
name: "sprung mass"
time_unit: "min"
states: ["position", "speed"]
disturbances: ["push", "noise"]
inputs: ["force"]
performance: ["error", "effort"]
outputs: ["gauge"]
A:
  - [0.0, 1.0]
  - [-2.0, -0.3]
B1:
  - [0.0, 0.0]
  - [0.7, 0.0]
B2:
  - [0.0]
  - [1.0]
C1:
  - [1.0, 0.0]
  - [0.0, 0.0]
C2:
  - [0.2, 1.0]
D11:
  - [0.01, 0.0]
  - [0.0, 0.0]
D12:
  - [0.0]
  - [0.5]
D21:
  - [0.0, 0.1]
D22:
  - [0.05]
