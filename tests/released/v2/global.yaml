version: 1
name: cancelling
subsystems:
- name: unit
  count: 2
  states: [x]
  inputs: [u]
  monomials: {degree: 1}
  simulator:
    dynamics: {x: 30*sin(x) + u}
    samples: 30
    step: 0.01
  functions: [sin(x)]
network:
  topology: ring
  coupling: unknown
  simulator: {coupling: 0.3}
synthesis: {max_gain: 5}
require: global
