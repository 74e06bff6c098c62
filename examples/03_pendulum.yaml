# An inverted pendulum. The slope of a sine is bounded everywhere, so the verdict is global.
# The plant is from Chang, Roohi and Gao, "Neural Lyapunov Control".
version: 1
name: pendulum
require: global
subsystems:
  - name: pendulum
    states: [angle, speed]      # the angle is zero when the pendulum is upright
    inputs: [torque]
    monomials: {degree: 1}
    functions: [sin(angle)]
    terms: {angle: [speed]}
    simulator:
      dynamics:
        angle: speed
        speed: 19.62*sin(angle) - 8/3*speed + 80/3*torque
      samples: 100
      step: 0.01
      input_amplitude: 6
