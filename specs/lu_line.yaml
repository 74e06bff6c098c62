# 2,000 chaotic Lu systems in a line.
# From Zaker, Nejati and Lavaei (arXiv 2503.08066); the excitation is ours.
version: 1
name: lu_line
subsystems:
  - name: lu
    count: 2000
    states: [x1, x2, x3]
    inputs: [u1]
    monomials: [x1, x2, x3, x1*x3, x1*x2, x2*x3]
    simulator:
      dynamics:
        x1: -36*x1 + 36*x2
        x2: 28*x2 - x1*x3 + u1
        x3: -20*x3 + x1*x2
      samples: 150
      step: 1e-4
      initial_state: 1000
      input_amplitude: 3e6
network:
  topology: line
  coupling: -1e-3
synthesis:
  kappa: 1e-4
  pi: 0.1304
