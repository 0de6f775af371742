# A PID for a 4 kg motion stage that is known only by its response, in metres per newton.
#
# The table was made from 1/(4 s²), an antiresonance at 210 Hz (damping 0.03), a resonance at 260 Hz (0.025),
# an amplifier of 1.5 kHz and a delay of 0.3 ms.
plant: {response: stage_response.csv, integrators: 2}
controller: {structure: pid, fixed: {Tf: 0.0005}}
minimize: {hinf: {GS: 1e7/s}}
require:
  - {hinf: S, max: 1.8}
  - {gain_margin: inputs, min: 6 dB}
