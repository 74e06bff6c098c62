# Frequency control of four areas of a power system. Each updates its limited input once a second.
# The plant is from Riverso and Ferrari-Trecate, "Hycon2 Benchmark: Power Network System".
version: 1
name: Hycon2
subsystems:
  - &area
    name: area1
    states: [angle, speed, power, valve]
    inputs: [u]
    monomials: {degree: 1}
    sample_time: 1
    input_limits: {u: [-0.2, 0.2]}
    simulator: &plant
      parameters: {H: 12, R: 0.05, D: 0.7, T: 0.65, ties: 4}    # ties: the sum of P_ij
      dynamics:
        angle: speed
        speed: (-ties*angle - D*speed + power)/(2*H)
        power: (valve - power)/T
        valve: (-speed/R - valve + u)/0.1
      samples: 100
      step: 0.1
      initial_state: 0.01
      input_amplitude: 0.1
  - <<: *area
    name: area2
    input_limits: {u: [-0.1, 0.1]}
    simulator: {<<: *plant, parameters: {H: 10, R: 0.0625, D: 0.9, T: 0.4, ties: 6}}
  - <<: *area
    name: area3
    input_limits: {u: [-0.3, 0.3]}
    simulator: {<<: *plant, parameters: {H: 8, R: 0.08, D: 0.9, T: 0.3, ties: 4}}
  - <<: *area
    name: area4
    input_limits: {u: [-0.1, 0.1]}
    simulator: {<<: *plant, parameters: {H: 8, R: 0.08, D: 0.7, T: 0.6, ties: 2}}
network:
  coupling: [[0, 0, 0, 0], [1, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]    # an angle drives a speed
  edges:                          # the weight is P_ij / (2 H_i), where i is the driven area
    - {from: 1, to: 0, weight: 0.16666666666666666}
    - {from: 0, to: 1, weight: 0.2}
    - {from: 2, to: 1, weight: 0.1}
    - {from: 1, to: 2, weight: 0.125}
    - {from: 3, to: 2, weight: 0.125}
    - {from: 2, to: 3, weight: 0.125}
