# A ring of ten unstable subsystems. Certify it with `ddgas synth` and this file's name.
version: 1
name: small
seed: 0                       # the same spec gives the same certificate
require: conditional          # the weakest verdict that exits 0; or global, regional

subsystems:                   # groups; members are numbered from 0, in order, across groups
  - name: unit
    count: 10
    states: [x1, x2]
    inputs: [u1]
    monomials: {degree: 2}    # what the dynamics may hold; or a list: [x1, x2, x1^2]
    # terms: {x1: [x2]}       # all that x1' holds; knowing this earns the verdict "global"
    # noise: {derivative: 0.01}   # a bound on each sample's error; left out, only rounding
    # With any of the next three, the verdict may be only "regional": lower `require` to that.
    # functions: ["sin(x1)"]      # terms that are not monomials
    # input_limits: {u1: [-10, 10]}   # never commanded past, from any certified start
    # sample_time: 0.01           # the controller's output is held for up to this long

    # The true plant. It only produces samples: the design never sees it.
    simulator:
      parameters:
        a: {uniform: [0.9, 1.1]}  # drawn for each member
        b: 1
      dynamics:               # without the coupling
        x1: x2
        x2: a*x1^2 + b*u1
      samples: 20
      step: 0.01
    # For your own logs, with columns t, x1, x2, u1 and, if measured, dx1, dx2,
    # replace `simulator` with:
    # data: {file: "logs/unit{index}.csv"}

network:
  topology: ring              # or full, line, star, binary_tree, grid; or list `edges`
  coupling: [[0.01, 0], [0, 0]]   # D: each neighbour j adds D x_j to x_i'

# synthesis:                  # all optional
#   min_decay_rate: 0.5
#   max_gain: 100
