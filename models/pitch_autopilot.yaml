# The short-period motion of a small jet, from 120 to 280 m/s at one height. The figures are plausible, not measured.
#
# Forces and moments grow with the dynamic pressure, so with the square of the speed V:
#   d alpha/dt = q − lift · (alpha + gust)
#   dq/dt      = −spring · (alpha + gust) − friction · q + power · elevator
#   load factor, in g, = V/9.81 · lift · (alpha + gust)
# Angles are in radians, and a positive elevator pitches the nose up.
name: pitch autopilot
inputs: [g_demand, gust]
parameters: {V: [120, 160, 200, 240, 280]}
let:
  pressure: 0.5*0.9*V^2
  lift: 0.014*pressure/V
  spring: 0.00035*pressure
  friction: 0.012*pressure/V
  power: 0.0011*pressure
plant:
  equations:
    elevator: 40^2/(s^2 + 56*s + 40^2) * command
    alpha: 1/s * (q - lift*(alpha + gust))
    q: 1/s * (power*elevator - spring*(alpha + gust) - friction*q)
    g: V/9.81*lift * (alpha + gust)
controller:
  dt: 0.01
  delay: 1
  limits: {command: [-0.35, 0.35]}
  equations:
    command: kf*g_demand + ki/s*(g_demand - g) - kg*g - kq*q
tune:
  kf: {table: {V: [120, 160, 200, 280]}}
  ki: {table: {V: [120, 160, 200, 280]}}
  kg: {table: {V: [120, 160, 200, 280]}}
  kq: {table: {V: [120, 160, 200, 280]}}
minimize: {follow: g_demand -> g, like: 1/(0.2*s + 1)^2}
require:
  - {gain_margin: command, min: 8 dB}
  - {phase_margin: command, min: 50}
  - {poles: damping, below: 20, min: 0.6}
  - {poles: abscissa, max: 0.985}
