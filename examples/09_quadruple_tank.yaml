# Four water tanks and two pumps. The outflow of a tank grows as the root of its level.
# The plant is Johansson's quadruple-tank process (2000); the limits on the pumps are ours.
version: 1
name: quadruple tank
subsystems:
  - name: tanks
    states: [h1, h2, h3, h4]      # levels in cm
    inputs: [v1, v2]              # pump voltages
    monomials: {degree: 1}
    functions: [sqrt(h1), sqrt(h2), sqrt(h3), sqrt(h4)]
    terms:
      h1: [sqrt(h1), sqrt(h3), v1]
      h2: [sqrt(h2), sqrt(h4), v2]
      h3: [sqrt(h3), v2]
      h4: [sqrt(h4), v1]
    operating_point:              # the levels at which 3 V on each pump balances the outflows
      states: [12.2629675195507, 12.783158403008969, 1.6339411322567796, 1.4090447025337363]
      inputs: [3, 3]
    input_limits: {v1: [0, 10], v2: [0, 10]}
    simulator:
      dynamics:
        h1: (-0.071*sqrt(1962*h1) + 0.071*sqrt(1962*h3) + 0.7*3.33*v1)/28
        h2: (-0.057*sqrt(1962*h2) + 0.057*sqrt(1962*h4) + 0.6*3.35*v2)/32
        h3: (-0.071*sqrt(1962*h3) + 0.4*3.35*v2)/28
        h4: (-0.057*sqrt(1962*h4) + 0.3*3.33*v1)/32
      samples: 100
      step: 1
      input_amplitude: 2
