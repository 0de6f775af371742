# A unit mass on a spring and a damper, each of them uncertain:
#
#   x'' = -k (1 + 0.1 d1) x - c (1 + 0.3 d2) x' + u,   k = 4 N/m, c = 1 N s/m, |d1| and |d2| at most 1
#
# The errors are pulled out as w = diag(d1, d2) z, with z = (x, x'). The map from w to z has rank one, so
# μ = (0.4 + 0.3 ω) / |4 - ω² + jω|.
name: uncertain spring
states: [position, speed]
disturbances: [spring error, damper error]
performance: [stretch, rate]
A: [[0, 1], [-4, -1]]
B1: [[0, 0], [-0.4, -0.3]]
B2: [[0], [1]]
C1: [[1, 0], [0, 1]]
C2: [[0, 1]]
