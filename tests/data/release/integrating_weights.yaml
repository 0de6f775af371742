plant: [[1/(s+1), 0.3/(s+2)], [0, 2/(2*s+1)]]
controller: {structure: pi}
minimize: {hinf: {S: [[1/s, 0.2/s], [0, 2/s]], KS: 0.3}}
require: [{hinf: {S: {bandwidth: 0.1, peak: 2}, T: s/20}, max: 1}]
