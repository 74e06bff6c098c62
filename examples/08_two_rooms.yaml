# Two heated rooms that share a wall, in discrete time. Each is to be kept at 19 degrees.
# The plant is from the benchmarks of FOSSIL; the limits and the domain are ours.
version: 1
name: two rooms
time: discrete
subsystems:
  - name: room
    count: 2
    states: [T]
    inputs: [valve]
    monomials: {degree: 1}
    functions: [T*valve]          # a warmer room takes less heat from the radiator
    operating_point:              # a row for each room: the second loses more heat
      states: [[19], [19]]
      inputs: [[0.154320987654321], [0.2469135802469136]]
    input_limits: {valve: [0, 1]}
    domain: {T: [15, 23]}         # the temperatures at which we trust the model
    simulator:
      parameters: {loss: [0.005, 0.008]}
      dynamics:                   # the next T, with the other room at 19 degrees
        T: T + 5*(0.05*(19 - T) + loss*(15 - T) + 0.0036*(55 - T)*valve)
      samples: 30
      input_amplitude: 0.15
synthesis:
  min_decay_rate: 0.1             # twice as fast as the rooms cool on their own
network:
  topology: line
  two_way: true
  coupling: 0.25                  # times the other room's deviation from 19 degrees
