"""Claims about single states: the decay of V, the invariance of the set, and the input limits.

A random search in doubles proposes the worst states. Only high precision condemns one.
"""

import numpy as np

from tests.oracle.formulas import like, precise

FAULTS = (
    "V does not fall at the claimed rate",
    "the state can leave the certified set",
    "an input passes its limit",
)
_ROUNDS = 7
_KEPT = 3  # of the worst states for each claim
_NEGLIGIBLE = 1e-60  # far above the rounding of 512 bits, and far below that of a double


def broken_at_a_state(loop, points):
    """Words on a certified state at which a claim fails, or None."""
    claim = loop.claim
    count = max(12, min(3 * points, 400_000 // claim.real.size))
    slowest = loop.slowest()
    slowest *= claim.room(slowest)
    sizes = np.array([1, -1, 0.03, -0.03])[:, None, None]
    x = claim.clip(np.concatenate([slowest * sizes, loop.random_states(count)]))
    for step in 0.6 ** np.arange(_ROUNDS):
        excess = np.nan_to_num(_excess(loop, x), nan=np.inf)
        best = np.argsort(-excess, axis=1)[:, :_KEPT][np.isfinite(excess).any(1)]
        suspects, x = x[best[:, 0]], _varied(loop, x[np.unique(best)], count // 2, step)
    extremes = [slowest * 1e-30]
    if not claim.is_regional:
        extremes.append(loop.random_states(2) * np.array([1e8, 1e30])[:, None, None])
    x = claim.clip(precise(np.concatenate([suspects, *extremes])))
    for fault, excess in zip(FAULTS, _excess(loop, x), strict=True):
        for state, amount in zip(x, excess, strict=True):
            if not amount <= _NEGLIGIBLE:
                return f"{fault}, by {float(amount):.3g}, at {claim.show(state)}"
    return None


def _varied(loop, parents, count, step):
    """The parents, and random steps from them; each moves some of the members."""
    claim, rng = loop.claim, loop.rng
    x = parents[rng.integers(len(parents), size=count)]
    moves = np.einsum("mij,rmj->rmi", claim.axes, rng.normal(size=x.shape))
    values = claim.values(x)
    floor = 0.01 * (values @ claim.weight)[:, None] / claim.weight / len(claim.weight)
    lengths = step * np.sqrt(values + floor) * (rng.random(values.shape) < 0.7)
    x = (x + moves * lengths[..., None] / 2) * (1 + step * rng.random((count, 1, 1)) / 2)
    return np.concatenate([parents, claim.clip(x)])


def _excess(loop, x):
    """By how much each of the FAULTS occurs, as an array (faults, states); relative, if it can."""
    claim = loop.claim
    u = claim.control(x)
    after, values = loop.plant.change(x, u), claim.values(x)
    weight, rate = like(x, claim.weight), like(x, claim.rate)
    if claim.discrete:
        change = claim.values(after) - values
    else:
        change = 2 * (claim.gradient(x) * after).sum(-1)
    decay = (change @ weight) / (values @ weight) / rate + 1
    return np.array([decay, _escape(loop, x, after, values), claim.beyond_limits(u)])


def _escape(loop, x, after, values):
    """How fast the worst disturbance takes some member out of its level set."""
    claim = loop.claim
    if not claim.is_regional:
        return np.full(len(x), -np.inf)
    level = like(x, claim.level)
    if claim.discrete:
        signs = np.sign(claim.gradient(after + loop.push(x, 0)).astype(float))
        return (claim.values(after + loop.push(x, signs)) / level - 1).max(-1)
    gradient = claim.gradient(x)
    outward = (gradient * (after + loop.push(x, np.sign(gradient.astype(float))))).sum(-1) / level
    return np.where(values / level > 1 - 1e-9, outward, -np.inf).max(-1)
