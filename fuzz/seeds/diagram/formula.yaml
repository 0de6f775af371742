plant: {tf: exp(-0.5*s)/(s+1), inputs: [u], outputs: [y]}
controller: k + i/s
tune: {k: {start: 1}, i: [0, null]}
maximize: {phase_margin: inputs}
require: [{gain_margin: u, min: 6 dB}, {poles: damping, below: 5, min: 0.1}]
