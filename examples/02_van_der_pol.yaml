# A Van der Pol oscillator with a real actuator: the torque is limited, and is updated at 100 Hz.
# docs/walkthrough.md certifies three of them from CSV logs.
version: 1
name: Van der Pol
subsystems:
  - name: oscillator
    states: [angle, speed]
    inputs: [torque]
    monomials: [angle, speed, angle^2*speed]
    terms: {angle: [speed]}
    input_limits: {torque: [-10, 10]}
    sample_time: 0.01
    simulator:
      dynamics:
        angle: speed
        speed: -angle + (1 - angle^2)*speed + torque
      samples: 100
      step: 0.01
      input_amplitude: 10
synthesis:
  min_decay_rate: 0.5           # left out, ddgas gives up speed for a larger region
