# 1,000 rigid spacecraft, each driven by all the others.
# From Zaker, Nejati and Lavaei (arXiv 2503.08066); the inertias and the excitation are ours.
version: 1
name: spacecraft_full
subsystems:
  - name: spacecraft
    count: 1000
    states: [x1, x2, x3]
    inputs: [u1, u2, u3]
    monomials: {degree: 2}
    simulator:
      parameters:
        J1: {uniform: [180, 220]}
        J2: {uniform: [225, 275]}
        J3: {uniform: [270, 330]}
      dynamics:
        x1: (J2 - J3)/J1*x2*x3 + u1/J1
        x2: (J3 - J1)/J2*x1*x3 + u2/J2
        x3: (J1 - J2)/J3*x1*x2 + u3/J3
      samples: 100
      step: 0.01
      input_amplitude: 1e5
network:
  topology: full
  coupling: [[0, 0, -1e-4], [-1e-4, 0, 0], [0, -1e-4, 0]]
synthesis:
  kappa: 0.1
  pi: 0.71578
