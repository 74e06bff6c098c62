version: 1
name: discrete
subsystems:
- name: unit
  count: 2
  states: [x]
  inputs: [u]
  monomials: {degree: 2}
  simulator:
    dynamics: {x: 1.1*x + 0.2*x^2 + u + 0.3*x*u}
    samples: 30
    step: 0.01
  functions: [x*u]
network: {topology: ring, coupling: 0.05}
time: discrete
require: regional
