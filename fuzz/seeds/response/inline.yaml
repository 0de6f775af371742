frequency: Hz
integrators: 1
delay: [0.1, 0]
dt: 0.01
response: {frequencies: [1, 2], real: [[[1, 2], [3, 4]]], imaginary: [[[0, 1], [2, 3]]]}
