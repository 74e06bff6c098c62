# A pole balanced on a cart. The force's effect depends on the angle.
# The plant is from Yang et al., "Lyapunov-stable neural control".
version: 1
name: cart-pole
subsystems:
  - name: cart
    states: [x, a, v, w]          # position, angle, and their rates
    inputs: [u]
    monomials: {degree: 1}
    functions:
      - u/(1 + 0.1*sin(a)^2)
      - w^2*sin(a)/(1 + 0.1*sin(a)^2)
      - sin(a)*cos(a)/(1 + 0.1*sin(a)^2)
      - u*cos(a)/(1 + 0.1*sin(a)^2)
      - w^2*sin(a)*cos(a)/(1 + 0.1*sin(a)^2)
      - sin(a)/(1 + 0.1*sin(a)^2)
    terms:
      x: [v]
      a: [w]
      v:
        - u/(1 + 0.1*sin(a)^2)
        - w^2*sin(a)/(1 + 0.1*sin(a)^2)
        - sin(a)*cos(a)/(1 + 0.1*sin(a)^2)
      w:
        - u*cos(a)/(1 + 0.1*sin(a)^2)
        - w^2*sin(a)*cos(a)/(1 + 0.1*sin(a)^2)
        - sin(a)/(1 + 0.1*sin(a)^2)
    input_limits: {u: [-30, 30]}
    simulator:
      dynamics:
        x: v
        a: w
        v: (u + 0.1*sin(a)*(w^2 - 9.8*cos(a)))/(1 + 0.1*sin(a)^2)
        w: (-u*cos(a) - 0.1*w^2*cos(a)*sin(a) + 10.78*sin(a))/(1 + 0.1*sin(a)^2)
      samples: 100
      step: 0.01
      input_amplitude: 30
