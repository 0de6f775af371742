# A linear axis: a motor drives a carriage through a toothed belt. The figures are plausible, not measured.
#
# All is in metres and newtons, so the rotor counts as a mass. The drive's own current loop is a lag.
#   rotor:     m_rotor · acceleration = force constant · current − belt force
#   belt:      belt force = stiffness · stretch + damping · rate of stretch
#   carriage:  mass · acceleration = belt force − load
# The belt resonates at 73 Hz with the empty carriage, and at 58 Hz with the full one.
name: belt servo
inputs: [target, load]
parameters: {mass: [3, 8], rotor: 4, stiffness: 360000, damping: 90, force_constant: 50}
plant:
  equations:
    current: 1/(0.0003*s + 1) * current_demand
    speed: 1/(rotor*s) * (force_constant*current - belt)
    belt: (damping + stiffness/s) * (speed - carriage_speed)
    carriage_speed: 1/(mass*s) * (belt - load)
    position: 1/s * speed
    carriage: position - 1/(damping*s + stiffness) * belt
controller:
  dt: 0.00025
  delay: 1
  limits: {current_demand: [-8, 8]}
  equations:
    error: 1/(smoothing*s + 1)*target - position
    speed_demand: kp * error
    current_demand: (s^2 + 2*depth*w*s + w^2)/(s^2 + 2*w*s + w^2) * Speed * (speed_demand - speed)
tune:
  kp: {}
  smoothing: [0.001, 0.1]
  w: [300, 10000]
  depth: [0, 1]
  Speed: {structure: pi}
minimize: {name: load, iae: load -> error}
require:
  - {disk: current_demand, min: 0.8}
  - {overshoot: target -> carriage, max: 1}
  - {settling: target -> carriage, max: 0.08}
  - {name: noise, hinf: T, at: current_demand, band: [400 Hz, inf], max: 0.25}
