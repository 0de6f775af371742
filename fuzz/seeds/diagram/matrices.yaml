inputs: [r]
parameters: {a: 2}
blocks:
  F: {zeros: [-a], poles: [-3], gain: k}
  N: {num: [1], den: [1, a], delay: 0.1}
plant: {A: [[-a]], B1: [[1]], B2: [[k]], C1: [[1]], C2: [[1]], D12: 1}
controller:
  equations:
    e, f: F*[r - y, N*y]
    u: k*e - f
tune: {k: [0, 1]}
minimize: [{hinf: {w -> z1: 1/(s+1), w -> u: 0.1}}, {h2: w -> y}]
require: [{hinf: S, at: u, band: [0, 1], max: 2}, {follow: r -> y, like: 1/(s+1), max: 1}]
