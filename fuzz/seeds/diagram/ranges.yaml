inputs: [r]
parameters:
  k: {range: [1.5, 2.5], nominal: 2.25}
  c: {nominal: 0.5, percent: 20}
blocks:
  D: {uncertain: [1, 1]}
plant:
  equations:
    y: 1/(s^2 + c*s + k) * (u + 0.1*(D*u))
controller:
  equations:
    u: g*(r - y)
tune: {g: [0.1, 0.5]}
minimize: {hinf: r -> y}
require:
  - {disk: u, min: 0.3, nominal: true}
