plant: 1/(s-1)
require: [{poles: abscissa, max: -3}, {poles: frequency, max: 1.5}]
