version: 1
name: disturbed
subsystems:
- name: unit
  count: 2
  states: [x]
  inputs: [u]
  monomials: {degree: 1}
  simulator:
    dynamics: {x: x + u + 0.2}
    samples: 30
    step: 0.05
  offset: unknown
  disturbance: {max: 0.03, rms: 0.02}
  input_limits:
    u: [-2, 2]
network: {topology: ring, coupling: 0.1}
require: practical
