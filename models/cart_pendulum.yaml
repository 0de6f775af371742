# A point mass m on a rod of length l, upright on a cart of mass M. Lagrange's equations, for small angles a:
#
#   (M + m) x'' + m l a'' = u - b x' + d          (d pushes the point mass sideways)
#       m x''   + m l a'' = m g a + d
#
# M = 1 kg, m = 0.2 kg, l = 0.5 m, b = 0.1 N s/m, g = 9.81 m/s². The left sides are the mass matrix E.
# Every state is measured, the angle with noise 0.01 n. z = (x, a, 0.1 u).
name: cart-pendulum
states: [position, angle, speed, rate]
disturbances: [push, noise]
inputs: [force]
performance: [position, angle, effort]
outputs: [position, angle, speed, rate]
E:
  - [1, 0, 0,   0  ]
  - [0, 1, 0,   0  ]
  - [0, 0, 1.2, 0.1]
  - [0, 0, 0.2, 0.1]
A:
  - [0, 0,      1,   0]
  - [0, 0,      0,   1]
  - [0, 0,     -0.1, 0]
  - [0, 1.962,  0,   0]
B1: [[0, 0], [0, 0], [1, 0], [1, 0]]
B2: [[0], [0], [1], [0]]
C1: [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0]]
C2: [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
D12: [[0], [0], [0.1]]
D21: [[0, 0], [0, 0.01], [0, 0], [0, 0]]
