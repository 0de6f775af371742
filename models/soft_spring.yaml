# A unit mass on a spring and a damper, x'' = -k x - c x' + u, with k = 1 N/m and c = 1 N s/m.
# stiff_spring.yaml is the same mass once a second spring engages.
name: soft spring
states: [position, speed]
A: [[0, 1], [-1, -1]]
B: [[0], [1]]
C: [[1, 0]]
