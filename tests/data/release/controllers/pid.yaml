feedback: negative
time_unit: min
pid: {Kp: 1.5, Ki: 1, Kd: 0.75, Tf: 0.5}
