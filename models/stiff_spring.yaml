# The mass of soft_spring.yaml with a second spring engaged: k = 3 N/m and c = 1 N s/m.
name: stiff spring
states: [position, speed]
A: [[0, 1], [-3, -1]]
B: [[0], [1]]
C: [[1, 0]]
