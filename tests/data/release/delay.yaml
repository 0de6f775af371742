plant: k*exp(-0.5*s)/(3*s+1)
parameters: {k: [1, 2]}
controller: {structure: pi}
minimize: {hinf: {GS: 1/s}}
require: [{hinf: S, max: 1.6}, {poles: abscissa, max: -0.1}]
