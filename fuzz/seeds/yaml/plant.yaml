name: seed
Ts: 0.5
A: [0.5 1; 0 -2.5D-01]
E: [[2, 1], [0, 1]]
Bw: &column [1, 0]
Bu: *column
C1: {rows: 1, cols: 2, entries: [[1, 2, 1.0]]}
C2: |
  1 0 % a comment
  0 ...
  1
D: 0
states: [x, v]
