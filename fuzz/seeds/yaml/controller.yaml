feedback: negative
pid: {Kp: 1, Ki: 0.5}
controller: {A: [[0]], B: [[1]], C: [[0.5]], D: [[1]]}
