# Ten unstable subsystems in a ring, with polynomial dynamics and an ideal actuator.
# Run:  ddgas synth examples/01_first_ring.yaml
version: 1
name: first ring
require: global
subsystems:
  - name: unit
    count: 10
    states: [x1, x2]
    inputs: [u]
    monomials: {degree: 2}      # the terms that the equations may hold; their coefficients are unknown
    terms: {x1: [x2]}           # we do know that x1' holds nothing but x2
    simulator:                  # stands in for your logs: the design sees only its samples
      parameters: {a: {uniform: [0.9, 1.1]}}
      dynamics: {x1: x2, x2: a*x1^2 + u}
      samples: 20
      step: 0.01
network:
  topology: ring
  coupling: [[0, 0], [0.1, 0]]  # each x2' gains 0.1 times the previous member's x1
