# 2,047 open-loop unstable subsystems in a binary tree.
# From Zaker, Nejati and Lavaei (arXiv 2503.08066); the excitation is ours.
version: 1
name: academic_tree
subsystems:
  - name: academic
    count: 2047
    states: [x1, x2]
    inputs: [u1]
    monomials: {degree: 2}
    simulator:
      dynamics:
        x1: x2
        x2: x1^2 + u1
      samples: 12
      step: 0.01
      initial_state: 10
      input_amplitude: 3e5
network:
  topology: binary_tree
  coupling: [[0.01, 0], [0, 0]]
synthesis:
  kappa: 0.1
  pi: 0.00014535
