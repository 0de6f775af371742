# An active suspension: a quarter of a car's body (height xb) on a wheel (xw) on the road (xr).
#
#   mb xb'' = -ks (xb - xw) - cs (xb' - xw') + f
#   mw xw'' =  ks (xb - xw) + cs (xb' - xw') - f - kt (xw - xr)
#
# mb = 250 kg, mw = 40 kg, ks = 16000 N/m, cs = 1000 N s/m, kt = 160000 N/m, and f = 1000 u (u in kN).
# With the states xb - xw, xb', xw - xr and xw', the road enters through its vertical speed w = xr'.
# z weighs comfort (0.1 xb''), suspension travel (10 (xb - xw)), road holding (20 (xw - xr)) and 0.2 u.
name: quarter-car
states: [travel, body_speed, tyre_deflection, wheel_speed]
disturbances: [road_speed]
inputs: [force]
performance: [comfort, stroke, grip, effort]
outputs: [travel, body_speed]
A:
  - [  0,  1,     0,  -1]
  - [-64, -4,     0,   4]
  - [  0,  0,     0,   1]
  - [400, 25, -4000, -25]
B1: [[0], [0], [-1], [0]]
B2: [[0], [4], [0], [-25]]
C1:
  - [-6.4, -0.4,  0, 0.4]
  - [10,    0,    0, 0  ]
  - [ 0,    0,   20, 0  ]
  - [ 0,    0,    0, 0  ]
C2: [[1, 0, 0, 0], [0, 1, 0, 0]]
D12: [[0.4], [0], [0], [0.2]]
