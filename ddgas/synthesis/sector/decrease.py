"""The decrease of V in each time domain, in the variables Xi = inverse(P) and Y = K Xi.

These are the forms of ddgas.verification.time after a congruence, which makes them affine.
"""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.synthesis.lmi import Affine, block, stack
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
