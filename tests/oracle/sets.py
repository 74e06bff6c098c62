"""Claims about the certified sets themselves, which need no plant. They are decided precisely."""

import numpy as np

from tests.oracle.formulas import MP, precise
from tests.oracle.polynomial import is_positive_definite

_MEMBERS = 12  # checked in a large network, where each takes a millisecond or more
_OVERSTATED = 1.02  # a region that is wider than this misleads
_ROUNDING = 1e-14  # allowed in a figure that is only reported


def broken_in_a_set(claim, rng):
    """Words on a radius, region, domain, linear limit or bound on V that is false; or None."""
    bounds = claim.certificate["bounds"]
    if MP.mpf(claim.overshoot) ** 2 * bounds["lower"] < bounds["upper"]:
        return "the overshoot is below sqrt(upper / lower)"
    if (claim.certificate["verdict"] == "practical") != (claim.settles is not None):
        return "settles_within and the verdict `practical` do not come together"
    if not claim.is_regional and np.isfinite(claim.domain).any():
        return "any start is allowed, although there is a domain"
    for member in rng.permutation(len(claim.entries))[:_MEMBERS].tolist():
        if fault := _in_member(claim, member):
            return f"{fault} in member {member}"
    return None


def _in_member(claim, i):
    P, bounds = claim.precise_P(i), claim.certificate["bounds"]
    one = precise(np.eye(len(P)))
    if not _is_below(one * bounds["lower"], P * claim.weight[i]):
        return "V is below its lower bound"
    if not _is_below(P * claim.weight[i], one * bounds["upper"]):
        return "V is above its upper bound"
    if not claim.is_regional:
        return None
    if not _is_below(P * claim.radius * claim.radius, one * claim.level[i]):
        return "the ball of the radius is not inside the level set"
    # Over x'Px <= level, the largest value of c'x is sqrt(level c' inv(P) c).
    shape = np.array(MP.inverse(MP.matrix(P.tolist())).tolist()) * claim.level[i]
    extent = np.diag(shape) ** 0.5
    if claim.region is not None:
        shares = claim.region[i, : len(P)] / extent
        if not all(1 - _ROUNDING <= share <= _OVERSTATED for share in shares):
            return "the region is not the box around the level set"
    if not _is_inside(extent, claim.state_point[i], claim.domain, i):
        return "the level set is not inside the domain"
    entry = claim.entries[i]
    if entry["inputs"] and entry["controller"]["terms"] == entry["states"]:
        K = precise(entry["controller"]["gains"])
        if not _is_inside(np.diag(K @ shape @ K.T) ** 0.5, claim.input_point[i], claim.limits, i):
            return "an input passes its limit on the level set"
    return None


def _is_inside(extent, point, sides, member):
    rows = zip(extent, point, sides[0][member], sides[1][member], strict=False)
    return all(low <= centre - half and centre + half <= high for half, centre, low, high in rows)


def _is_below(small, large):
    """Whether large - small is positive semidefinite, to 400 bits."""
    gap = large - small + np.diag(np.diag(large)) * MP.mpf(2) ** -400
    return is_positive_definite(gap.tolist(), number=MP.mpf)
