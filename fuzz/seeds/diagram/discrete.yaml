inputs: [r]
plant: {dt: 1, equations: {y: 0.5/(z-0.5)*u}}
controller: {equations: {e: r - y, u: k*z/(z-1)*e}}
tune: {k: {}}
minimize: {iae: r -> e}
require: [{settling: r -> y, within: 5, max: 9}, {peak: r -> u, size: 2, max: 3}, {rise: r -> y, max: 9}]
