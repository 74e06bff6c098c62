# No derivatives, an energy bound, a subsystem with no input, and rectangular couplings.
version: 1
name: pair
require: regional
subsystems:
  - name: driven
    states: [x1, x2]
    inputs: [u]
    monomials: {degree: 2}
    simulator:
      dynamics: {x1: x2, x2: -x1 + x1*x2 + u}
      samples: 150
      step: 0.02
      input_amplitude: 10
      derivatives: false
  - name: passive
    states: [z]
    monomials: {degree: 1}
    noise: {energy: 0.01}
    simulator: {dynamics: {z: -2*z}, samples: 150, step: 0.02}
network:
  edges:
    - {from: 0, to: 1, coupling: [[0.5, 0]]}
    - {from: 1, to: 0, coupling: [[0], [0.5]]}
