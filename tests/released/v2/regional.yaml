version: 1
name: held
subsystems:
- name: unit
  count: 2
  states: [x1, x2]
  inputs: [u]
  monomials: {degree: 1}
  simulator:
    dynamics: {x1: x2, x2: 2*(sin(x1) - sin(p)) - x2 + u}
    samples: 30
    step: 0.01
    parameters:
      p: [0.1, 0.3]
  functions: [sin(x1)]
  terms:
    x1: [x2]
  operating_point:
    x1: [0.1, 0.3]
  input_limits:
    u: [-3, 4]
  domain:
    x2: [-1.5, 2]
  sample_time: 0.1
  noise: {derivative: 0.001}
network:
  topology: ring
  link_terms:
    x2: [sin(x1 - from.x1)]
  simulator:
    link_terms: {x2: -0.2*sin(x1 - from.x1)}
require: regional
