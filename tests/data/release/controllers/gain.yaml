feedback: negative
K: [[2]]
