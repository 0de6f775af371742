# The least x + 4y + z with xy ≥ 1, x ≤ 3 and z = 1. By the inequality of the means it is 5, at (2, 0.5, 1).
variables: 3
minimize: {linear: [1, 4, 1]}
positive:
  constant: [[0, 1], [1, 0]]
  linear: {1: [[1, 0], [0, 0]], 2: [[0, 0], [0, 1]]}
negative: {constant: [[-3]], linear: {1: [[1]]}}
equalities: {A: [[0, 0, 1]], b: [1]}
bounds: {lower: [0, 0, -inf], upper: [inf, 10, inf]}
start: [1, 2, 1]
