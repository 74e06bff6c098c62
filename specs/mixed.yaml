# 1,000 subsystems of four kinds, on an irregular graph with hubs and cycles.
# benchmarks/make_mixed.py writes the edges.
version: 1
name: mixed
subsystems:
  - name: spacecraft
    count: 300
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
      samples: 40
      step: 0.002
  - name: lu
    count: 300
    states: [x1, x2, x3]
    inputs: [u1]
    monomials: [x1, x2, x3, x1*x3, x1*x2, x2*x3]
    simulator:
      parameters:
        a: {uniform: [34, 38]}
        b: {uniform: [19, 21]}
        c: {uniform: [26, 30]}
      dynamics:
        x1: a*(x2 - x1)
        x2: c*x2 - x1*x3 + u1
        x3: -b*x3 + x1*x2
      samples: 40
      step: 0.002
  - name: academic
    count: 250
    states: [x1, x2]
    inputs: [u1]
    monomials: {degree: 2}
    simulator:
      parameters:
        a: {uniform: [0.9, 1.1]}
      dynamics:
        x1: x2
        x2: a*x1^2 + u1
      samples: 40
      step: 0.002
  - name: damper              # no input, and stable on its own
    count: 150
    states: [x1, x2]
    monomials: {degree: 1}
    simulator:
      parameters:
        d: {uniform: [6, 10]}
        w: {uniform: [2, 4]}
      dynamics:
        x1: -d*x1 + w*x2
        x2: -w*x1 - d*x2
      samples: 40
      step: 0.002
network:
  couplings:                  # named by the numbers of states at the two ends
    from3to3: [[0, 0, -1], [-1, 0, 0], [0, -1, 0]]
    from3to2: [[0.5, 0, 0], [0, 0, 1]]
    from2to3: [[1, 0], [0, 0.5], [0.5, 0]]
    from2to2: [[0.5, 0], [0, 1]]
  edges: {file: mixed_edges.csv}
