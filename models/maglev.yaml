# A steel ball held a gap h below an electromagnet whose current is i.
#
#   m h'' = m g - k i²/h² + m d,      L i' = v - R i
#
# At rest k i0²/h0² = m g, so for small changes h'' = (2 g/h0) h - (2 g/i0) i + d.
# g = 9.81 m/s², h0 = 10 mm, i0 = 1 A, R = 10 ohm, L = 0.1 H. Lengths are in mm, and d in m/s².
# Only the gap is measured, with noise 0.01 n. With no term in the speed, a static gain cannot
# stabilize the ball (s³ + 100 s² - 1962 s + ... keeps a negative coefficient): use --order 1 or more.
name: maglev
states: [gap, speed, current]
disturbances: [shake, noise]
inputs: [voltage]
performance: [gap, effort]
outputs: [gap]
A:
  - [   0, 1,      0]
  - [1962, 0, -19620]
  - [   0, 0,   -100]
B1: [[0, 0], [1000, 0], [0, 0]]
B2: [[0], [0], [10]]
C1: [[1, 0, 0], [0, 0, 0]]
C2: [[1, 0, 0]]
D12: [[0], [0.2]]
D21: [[0, 0.01]]
