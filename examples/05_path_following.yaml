# A car follows a circle. The steering acts through a tangent, and there is a pole at distance 1.
# The plant is from Chang, Roohi and Gao, "Neural Lyapunov Control".
version: 1
name: path following
subsystems:
  - name: car
    states: [distance, heading]   # the errors from the path
    inputs: [steering]
    monomials: {degree: 1}
    functions: [sin(heading), tan(steering), cos(heading)/(1 - distance)]
    terms:
      distance: [sin(heading)]
      heading: [tan(steering), cos(heading)/(1 - distance)]
    operating_point: {steering: 0.16514867741462683}    # atan(1/6) keeps the car on the circle
    input_limits: {steering: [-0.84, 0.84]}
    simulator:
      dynamics:
        distance: 6*sin(heading)
        heading: 6*tan(steering) - cos(heading)/(1 - distance)
      samples: 30
      step: 0.01
      initial_state: 0.2
      input_amplitude: 0.6
