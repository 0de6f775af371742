time_unit: min
plant:
  - k*exp(-s)/(s+1)
  - {num: [k], den: [1, 2*k, 1], delay: 0.5, pade: 2, outputs: level}
  - {zeros: [], poles: [-1+2j, [-1, -2]], gain: k}
parameters: {k: [1, 2]}
controller: {structure: pid, pattern: [[1]], fixed: {Tf: 0.1, Kd: [[null]]}, bounds: {Kp: [0, 5], Ki: {min: 0}}}
minimize: {hinf: {S: {bandwidth: 0.05, peak: 2, floor: 0.01}, KS: [0.1], T: {A: -1, B: 1, C: 1}}, band: [0, inf]}
require:
  - {h2: GS, max: 2, plants: [1, 3], from: 1, to: level, name: load}
  - {poles: abscissa, max: -0.01}
  - {disk: inputs, min: 0.5}
