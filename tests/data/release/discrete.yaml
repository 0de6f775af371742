dt: 0.1
plant: 0.1/(z-0.9)/z
controller: {structure: pid}
minimize: {hinf: {GS: 0.1/(z-1)}}
require: [{hinf: S, max: 1.4}, {hinf: KS, max: 5, band: [1, 20]}, {poles: abscissa, max: 0.95}]
