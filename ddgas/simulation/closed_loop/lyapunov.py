"""V = sum of weight_i x_i' P_i x_i along a path, in forms that cannot overflow."""

from typing import NamedTuple

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import by_member
from ddgas.errors import FalseCertificate
from ddgas.model.arrays import Floats, symmetric


class Slope(NamedTuple):
    """-V'/V at a point, and how far each of the given errors in x' could move it."""

    rate: float
    doubts: list[float]


def require_envelope(certificate: NetworkProof) -> None:
    """Raise FalseCertificate unless V is positive and is claimed to fall."""
    try:
        for batch in certificate.designs:
            np.linalg.cholesky(symmetric(batch.P))
        if (certificate.small_gain.weight > 0).all() and certificate.decay_rate > 0:
            return
    except np.linalg.LinAlgError:
        pass
    raise FalseCertificate(
        "the certificate has no envelope: each P, each weight and the decay rate must be "
        "positive. `ddgas verify` names the fault."
    )


class Lyapunov:
    """V as the squared length of y_i = R_i x_i, where R_i' R_i = weight_i P_i."""

    def __init__(self, certificate: NetworkProof) -> None:
        designs, weight = certificate.designs, certificate.small_gain.weight
        roots = [np.linalg.cholesky(symmetric(batch.P)).mT for batch in designs]
        self._root = by_member(designs, roots, certificate.network.graph.width)
        self._stretch = np.linalg.norm(self._root, axis=1) * np.sqrt(weight)[:, None]
        self._root *= np.sqrt(weight)[:, None, None]

    def log(self, x: Floats) -> float:
        """The natural logarithm of V."""
        return 2 * float(np.log(_length(self._mapped(x))))

    def parts(self, x: Floats) -> Floats:
        """weight_i V_i, for each member."""
        return (self._mapped(x) ** 2).sum(1)

    def slope(self, x: Floats, velocity: Floats, *errors: Floats) -> Slope:
        """How fast V falls at x, if x' is `velocity`."""
        y = self._mapped(x)
        length = _length(y)
        gradient = 2 * np.einsum("mij,mi->mj", self._root, y / length)
        doubts = [float(np.vdot(np.abs(gradient), error) / length) for error in errors]
        return Slope(-float(np.vdot(gradient, velocity) / length), doubts)

    def fair_share(self, x: Floats) -> Floats:
        """The size at which each state would hold an equal part of V(x); inf in the padding."""
        return _length(self._mapped(x)) / np.sqrt(x.size) / self._stretch

    def _mapped(self, x: Floats) -> Floats:
        return np.einsum("mij,mj->mi", self._root, x)


def _length(y: Floats) -> np.floating:
    peak = np.abs(y).max()
    return peak * np.linalg.norm(y / peak) if peak else peak
