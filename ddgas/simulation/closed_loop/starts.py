"""Where a run starts."""

from math import sqrt

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.model.digits import rounded_down

_HALF_WIDTHS = 1e-100, 1e100
_BEYOND_BAND = 3.0  # a disturbed run starts this far out, so that it can be seen to settle


def draw_start(
    certificate: NetworkProof, half_width: float | None, seed: int
) -> tuple[Floats, float]:
    """Deviations (members, width), each uniform within a half-width, and that half-width."""
    if half_width is None:
        half_width = _default_half_width(certificate)
    elif not _HALF_WIDTHS[0] <= half_width <= _HALF_WIDTHS[1]:
        raise InputError(f"--start is {half_width:g}. Give a half-width from 1e-100 to 1e100.")
    network = certificate.network
    x = np.random.default_rng(seed).uniform(-1, 1, (network.size, network.graph.width)) * half_width
    for group in network.groups:
        x[group.first : group.first + group.count, len(group.states) :] = 0.0
    return x, half_width


def _default_half_width(certificate: NetworkProof) -> float:
    """1, or more to be outside the band, or less so that even the corners are within the radius."""
    wanted = 1.0
    if (settling := certificate.settling) is not None:
        groups = certificate.network.groups
        bands = (settling.within[g.first : g.first + g.count, : len(g.measured)] for g in groups)
        wanted = max(wanted, rounded_down(_BEYOND_BAND * max(band.max() for band in bands), 2))
    if certificate.radius is None or certificate.radius <= 0:
        return wanted
    return min(wanted, rounded_down(certificate.radius / sqrt(certificate.network.graph.width), 2))
