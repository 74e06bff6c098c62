# A Gram matrix, an operating point, noise with binding samples, and a complete graph.
version: 1
name: jets
subsystems:
  - name: jet
    count: 2
    states: [x1, x2]
    inputs: [u]
    monomials: [x1, x2, x1^2, x1^3]
    terms: {x1: [x2, x1^2, x1^3]}
    noise: {derivative: 0.001}
    operating_point: {inputs: [2]}
    simulator:
      dynamics: {x1: -x2 - 1.5*x1^2 - 0.5*x1^3, x2: x1 - (u - 2)}
      samples: 30
      step: 0.05
      input_amplitude: 20
network: {topology: full, coupling: 0.1}
