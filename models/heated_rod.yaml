# An insulated rod in eight equal cells. By Fourier's law, heat flows between neighbours in proportion
# to their difference in temperature. With the diffusivity over the squared cell length as 1 per minute:
#
#   T[j]' = T[j-1] - 2 T[j] + T[j+1] + 0.05 T[j]          (an end cell has one neighbour)
#
# The last term is a reaction that releases more heat as the rod warms, so the rod runs away.
# Each end can be heated or cooled, cells 2 and 7 are measured, and a stray heat flow enters cell 4.
# z = (T[5], 0.5 u). A is written in the sparse form: [row, column, value].
name: heated-rod
time_unit: min
disturbances: [stray_heat]
inputs: [left, right]
performance: [middle, left_effort, right_effort]
outputs: [cell_2, cell_7]
A:
  rows: 8
  cols: 8
  entries: [
    [1, 1, -0.95], [1, 2, 1],
    [2, 1, 1], [2, 2, -1.95], [2, 3, 1],
    [3, 2, 1], [3, 3, -1.95], [3, 4, 1],
    [4, 3, 1], [4, 4, -1.95], [4, 5, 1],
    [5, 4, 1], [5, 5, -1.95], [5, 6, 1],
    [6, 5, 1], [6, 6, -1.95], [6, 7, 1],
    [7, 6, 1], [7, 7, -1.95], [7, 8, 1],
    [8, 7, 1], [8, 8, -0.95]]
B1: {rows: 8, cols: 1, entries: [[4, 1, 1]]}
B2: {rows: 8, cols: 2, entries: [[1, 1, 1], [8, 2, 1]]}
C1: {rows: 3, cols: 8, entries: [[1, 5, 1]]}
C2: {rows: 2, cols: 8, entries: [[1, 2, 1], [2, 7, 1]]}
D12: [[0, 0], [0.5, 0], [0, 0.5]]
