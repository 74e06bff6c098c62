"""The decrease of V in each time domain, in the variables Xi = inverse(P) and Y = K Xi.

These are the forms of ddgas.verification.time after a congruence, which makes them affine.
"""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.lmi import Affine, block, he, stack
from ddgas.verification.time.held import WIRTINGER

_ROOM = 0.995  # the checker's inequality is strict


@dataclass(frozen=True, eq=False)
class Decrease:
    """The condition is Q - He(Z'[A B] Phi) - Z' Pi Z - Phi' N Phi >= 0."""

    Q: Affine
    Z: Floats
    Phi: Affine


def continuous(Xi: Affine, Y: Affine, kappa: float) -> Decrease:
    """Q = -kappa Xi, Z = I and Phi = [Xi; Y]."""
    return Decrease(-kappa * Xi, np.eye(Xi.shape[0]), stack([Xi, Y]))


def discrete(Xi: Affine, Y: Affine, kappa: float) -> Decrease:
    """Q = diag((1 - kappa) Xi, Xi), Z = [0 I] and Phi = [Xi 0; Y 0]."""
    n = Xi.shape[0]
    Q = block([[(1 - kappa) * Xi], [None, Xi]])
    return Decrease(Q, np.eye(n, 2 * n, n), stack([Xi, Y]) @ np.eye(n, 2 * n))


def held(Xi: Affine, Y: Affine, kappa: float, S: Affine, K: Floats, hold: float) -> Decrease:
    """Q = diag(-kappa Xi, (pi^2 / 4) S, S), Z = [I 0 a K'] and Phi = [Xi 0 0; Y a S 0].

    Here a^4 = `hold` is h^2 exp(kappa h), and R = inverse(a^2 S). K enters Z as a constant, so
    the condition is exact only if Y = K Xi.
    """
    (m, n), a = K.shape, hold**0.25
    Q = block([[-kappa * Xi], [None, _ROOM * WIRTINGER * S], [None, None, _ROOM * S]])
    error = np.eye(n + m, m, -n) @ (a * S) @ np.eye(m, n + 2 * m, n)
    Z = np.hstack([np.eye(n), np.zeros((n, m)), a * K.T])
    return Decrease(Q, Z, stack([Xi, Y]) @ np.eye(n, n + 2 * m) + error)


def held_descriptor(
    X: Affine, G: Affine, Y: Affine, kappa: float, S: Affine, hold: float
) -> Decrease:
    """A stricter form of `held` that needs no guess at K, by the descriptor method.

    Put x = G v, x' = G w, K = Y inverse(G) and X = G'PG, and add 2 (v + e w)'(f - G w), which is
    zero. Then K x' = Y w is affine. With a as in `held`, e = a^2 / 2, and Z = [I eI 0 0],

        Q = [ -kappa X    G - X      0           0    ]
            [             e He(G)    0           -aY' ]     Phi = [ G  0  0   0 ]
            [                        (pi^2/4) S  0    ]           [ Y  0  aS  0 ]
            [                                    S    ]
    """
    (m, n), a, e = Y.shape, hold**0.25, hold**0.5 / 2
    Q = block(
        [
            [-kappa * X],
            [G.T - X, e * he(G)],
            [None, None, _ROOM * WIRTINGER * S],
            [None, -a * Y, None, _ROOM * S],
        ]
    )
    size = 2 * (n + m)
    error = np.eye(n + m, m, -n) @ (a * S) @ np.eye(m, size, 2 * n)
    Z = np.eye(n, size) + e * np.eye(n, size, n)
    return Decrease(Q, Z, stack([G, Y]) @ np.eye(n, size) + error)
