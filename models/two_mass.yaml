# Two carts joined by a spring and a damper. The motor pushes the first; the load is the second.
#
#   m1 x1'' = -k (x1 - x2) - c (x1' - x2') + u
#   m2 x2'' =  k (x1 - x2) + c (x1' - x2') + d
#
# m1 = m2 = 1 kg, k = 1 N/m, c = 0.02 N s/m. The pair drifts freely (a double pole at 0) and rings at
# sqrt(2 k/m) = 1.41 rad/s. Only the first cart is measured, its speed with noise 0.1 n.
# The aim is to hold the load still against the push d, with little force: z = (x2, 0.5 u).
name: two-mass
states: [x1, x2, v1, v2]
disturbances: [push, noise]
inputs: [force]
performance: [load, effort]
outputs: [position, speed]
A:
  - [ 0,  0,  1,     0   ]
  - [ 0,  0,  0,     1   ]
  - [-1,  1, -0.02,  0.02]
  - [ 1, -1,  0.02, -0.02]
B1: [[0, 0], [0, 0], [0, 0], [1, 0]]
B2: [[0], [0], [1], [0]]
C1: [[0, 1, 0, 0], [0, 0, 0, 0]]
C2: [[1, 0, 0, 0], [0, 0, 1, 0]]
D12: [[0], [0.5]]
D21: [[0, 0], [0, 0.1]]
