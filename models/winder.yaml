# A winder's speed loop. The motor drives a roll through a shaft, and the roll's inertia grows fivefold as it fills.
#
#   motor:  Jm d(motor)/dt = torque - shaft
#   shaft:  shaft = (k/s + c) (motor - roll)
#   roll:   J d(roll)/dt = shaft - load
#
# The shaft's resonance, at sqrt(k/Jm + k/J), lies anywhere from 350 to 560 rad/s. Units are SI.
inputs: [r, load]
parameters:
  J: {range: [0.01, 0.05]}
  k: {nominal: 1300, percent: 20}
  Jm: 0.01
  c: 0.08
plant:
  equations:
    motor: 1/(Jm*s) * (1/(0.0015*s + 1)*torque - shaft)
    shaft: (c*s + k)/s * (motor - roll)
    roll: 1/(J*s) * (shaft - load)
controller:
  equations:
    demand: kp*(b*r - motor) + ki/s*(r - motor)
    torque: (s^2 + 2*depth*wn*s + wn^2)/(s^2 + 1.4*wn*s + wn^2) * demand
tune:
  kp: [0.1, 20]
  ki: [1, 2000]
  b: [0, 1]
  wn: [200, 1500]
  depth: [0, 0.7]
minimize: {hinf: {load -> roll: 1/s}}
require:
  - {disk: torque, min: 0.7}
  - {overshoot: r -> roll, max: 5}
