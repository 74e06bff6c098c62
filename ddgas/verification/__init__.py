"""The checker: derives a certificate's claim from its samples, with no solver and no tolerance.

docs/theorem.md states what it proves. Read in this order: ball, matrices, polynomials, equations,
plants, binding, closed_loop, domination, gram, local, network, verdict, chain.
"""
