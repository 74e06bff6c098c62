# 1,000 open-loop unstable subsystems, of which the first drives all the others.
# From Zaker, Nejati and Lavaei (arXiv 2503.08066); the excitation is ours.
version: 1
name: academic_star
subsystems:
  - name: academic
    count: 1000
    states: [x1, x2]
    inputs: [u1]
    monomials: {degree: 2}
    simulator:
      dynamics:
        x1: x2
        x2: x1^2 + u1
      samples: 10
      step: 0.01
      initial_state: 10
      input_amplitude: 3e5
network:
  topology: star
  coupling: [[0.01, 0], [0, 0]]
synthesis:
  kappa: 1
  pi: 0.0001661
