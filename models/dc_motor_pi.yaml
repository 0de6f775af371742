# A PI speed controller for the motor: the least error under a load at its input, while the loop
# stays robust (S) and rolls off above 100 rad/s (T), far below a sample rate of 1 kHz.
plant: dc_motor.yaml
controller: {structure: pi}
minimize: {hinf: {GS: 1/s}}
require:
  - {name: robustness, hinf: S, max: 1.3}
  - {name: roll-off, hinf: {T: s/100}, max: 1}
