name: every goal
time_unit: min
plant: k/((s+1)*(0.5*s+1))
parameters: {k: [1, 1.5]}
controller: {structure: pid, fixed: {Tf: 0.1}, bounds: {Kp: [0, 5]}}
minimize:
  - {name: load, hinf: {GS: 1/s}}
  - {h2: GS, plants: [2]}
require:
  - {name: robustness, hinf: {S: {bandwidth: 0.2, peak: 2, floor: 0.01}, T: s/50}, max: 1}
  - {hinf: KS, band: [5, 50], max: 12}
  - {hinf: Si, max: 2}
  - {hinf: Ti, max: 1.5}
  - {poles: abscissa, max: -0.3}
  - {poles: damping, min: 0.4}
  - {poles: frequency, max: 30}
  - {disk: inputs, min: 0.7}
  - {disk: outputs, min: 0.6}
