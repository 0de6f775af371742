variables: 2
minimize:
  generalized_eigenvalue:
    A: {constant: [[1, 0], [0, 1]], linear: {2: [[0, 1], [1, 0]]}}
    B: [{constant: [[2, 0], [0, 1]]}]
positive: {linear: [1, 0], bilinear: [{i: 1, j: 2, matrix: [[1]]}]}
negative: [{constant: -3, linear: [[[1]], {rows: 1, cols: 1, entries: [[1, 1, 2]]}]}]
equalities: {A: [[1, 1]], b: [1]}
bounds: {lower: [0, -inf], upper: [null, 5]}
start: [0.5, 0.5]
