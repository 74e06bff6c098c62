"""Short mantissas, so that the identities the checker needs hold exactly in doubles."""

import numpy as np

from ddgas.model.arrays import Floats, diagonal, symmetric

# L' metric L then lies on a grid of 2^-47, which leaves five bits for sums.
_SURFACE_BITS = 16
_METRIC_BITS = 15
_DAMPING_BITS = 20
_DUST = 1e-6


def on_grid(values: Floats, bits: int) -> Floats:
    """The nearest multiples of 2^-bits."""
    return np.ldexp(np.round(np.ldexp(values, bits)), -bits) + 0.0


def _unit(P: Floats) -> Floats:
    """Powers of two that scale the states so that P's diagonal is near 1."""
    return np.exp2(np.round(np.log2(diagonal(P)) / 2))


def split_exactly(P: Floats, actuated: tuple[int, ...]) -> tuple[Floats, Floats]:
    """A matrix near P, and L, such that it is exactly block diagonal in y = (I + L) x."""
    unit = _unit(P)
    units = unit[:, :, None] * unit[:, None, :]
    scaled, surface = symmetric(P) / units, np.zeros_like(P)
    s = np.array(actuated, dtype=int)
    rest = np.setdiff1d(np.arange(P.shape[-1]), s)
    ss, sr, rr = (np.s_[:, i[:, None], j] for i, j in ((s, s), (s, rest), (rest, rest)))
    slope = np.linalg.solve(scaled[ss], scaled[sr]) if s.size else scaled[sr]
    metric = np.zeros_like(P)
    metric[ss], metric[rr] = scaled[ss], symmetric(scaled[rr] - scaled[sr].mT @ slope)
    # What the solver leaves of a zero would put terms in V' that nothing can dominate.
    sizes = np.sqrt(np.abs(diagonal(metric)))
    metric[np.abs(metric) < _DUST * sizes[:, :, None] * sizes[:, None, :]] = 0.0
    surface[sr] = on_grid(slope, _SURFACE_BITS)
    short = on_grid(metric, 2 * _SURFACE_BITS + _METRIC_BITS)
    short[ss] = on_grid(metric[ss], _METRIC_BITS)
    metric = np.where(surface.any((1, 2), keepdims=True), short, metric)
    forward = np.eye(P.shape[-1]) + surface
    return forward.mT @ metric @ forward * units, surface * unit[:, None, :] / unit[:, :, None]


def shorten_damping(H: Floats, P: Floats, actuated: tuple[int, ...]) -> Floats:
    """A matrix near H whose product with the L of `split_exactly` is exact."""
    unit = _unit(P)[:, None, list(actuated)]
    row = np.exp2(np.ceil(np.log2(np.abs(H / unit).max(-1, keepdims=True) + 1e-300)))
    return on_grid(H / unit / row, _DAMPING_BITS) * row * unit
