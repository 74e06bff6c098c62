# A planar aircraft that hovers on two rotors, which can push but not pull.
# The plant is from Yang et al., "Lyapunov-stable neural control".
version: 1
name: PVTOL
subsystems:
  - name: aircraft
    states: [x, y, a, p, q, w]    # position, roll angle, velocity in the body's frame, roll rate
    inputs: [u1, u2]
    monomials: [x, y, a, p, q, w, p*w, q*w]
    functions: [sin(a), cos(a), p*cos(a), q*sin(a), p*sin(a), q*cos(a)]
    terms:
      x: [p*cos(a), q*sin(a)]
      y: [p*sin(a), q*cos(a)]
      a: [w]
      p: [q*w, sin(a)]
      q: [p*w, cos(a), u1, u2]
      w: [u1, u2]
    operating_point: {u1: 19.6, u2: 19.6}     # each rotor carries half the weight
    input_limits: {u1: [0, 39.2], u2: [0, 39.2]}
    simulator:
      dynamics:
        x: p*cos(a) - q*sin(a)
        y: p*sin(a) + q*cos(a)
        a: w
        p: q*w - 9.8*sin(a)
        q: -p*w - 9.8*cos(a) + (u1 + u2)/4
        w: (u1 - u2)*0.25/0.0475
      samples: 100
      step: 0.01
      input_amplitude: 10
