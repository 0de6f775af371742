# A DC motor, from its voltage v to its speed w. Kirchhoff's law and Newton's:
#
#   L i' = v - R i - k w,      J w' = k i - b w
#
# R = 2 ohm, L = 0.01 H, k = 0.05 N m/A, J = 1e-4 kg m², b = 1e-4 N m s.
# It is a plain system, with no w and z: dc_motor_pi.yaml states a job for it.
name: dc-motor
states: [current, speed]
inputs: [voltage]
outputs: [speed]
A: [[-200, -5], [500, -1]]
B: [[100], [0]]
C: [[0, 1]]
D: 0
