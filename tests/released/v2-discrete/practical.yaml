version: 1
name: history
subsystems:
- name: unit
  count: 1
  states: [y]
  inputs: [u]
  monomials: {degree: 1}
  simulator:
    dynamics: {y: 1.2*y - 0.3*y_lag1 + u + 0.4*u_lag1 + 0.1}
    samples: 30
    step: 0.01
  history: 2
  offset: unknown
  disturbance: {max: 0.03, rms: 0.02}
time: discrete
require: practical
