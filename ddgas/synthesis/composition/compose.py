"""From local designs to the network's Lyapunov function, its bounds, rate and region."""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.certificate.content import Bounds, Settling, SmallGain
from ddgas.certificate.designs import Designs, by_member
from ddgas.model.arrays import Floats
from ddgas.model.digits import rounded_down, rounded_up
from ddgas.model.goals import Goals
from ddgas.model.graph import Graph
from ddgas.synthesis.composition.gains import Gains, directed_gains, paper_gains
from ddgas.synthesis.composition.levels import invariant_levels, settling_levels, widths
from ddgas.synthesis.composition.loops import find_loops
from ddgas.synthesis.composition.weights import find_weights
from ddgas.verification.matrices import whitener

_DIGITS = 5
_ROOM = 1e-6  # the checker's inequalities are strict


@dataclass(frozen=True, eq=False)
class Composed:
    """A passed small-gain test. The designs' levels now bound an invariant set."""

    designs: tuple[Designs, ...]
    small_gain: SmallGain
    decay_rate: float
    radius: float | None
    bounds: Bounds
    region: Floats | None = None  # (M, width), with a radius
    settling: Settling | None = None  # if some design has a `forcing`


def extreme_eigenvalues(designs: tuple[Designs, ...]) -> tuple[Floats, Floats]:
    """lambda_min and lambda_max of every P_i; the first stays accurate when P_i is badly scaled."""
    inverses = (whitener(batch.P) for batch in designs)
    least = [1 / np.linalg.eigvalsh(root @ root.mT)[:, -1] for root in inverses]
    most = [np.linalg.eigvalsh(batch.P)[:, -1] for batch in designs]
    return by_member(designs, least), by_member(designs, most)


@np.errstate(all="ignore")
def compose(
    graph: Graph, designs: tuple[Designs, ...], goals: Goals, amplitude: Floats | None = None
) -> Composed | Gains:
    """The composition, or the gains that fail the test.

    `amplitude` (M,) is the size that each sqrt(V_i) is expected to have; by default all alike.
    """
    least, most = extreme_eigenvalues(designs)
    least_rate = rounded_up(goals.min_decay_rate or 0.0, _DIGITS) * (1 + 2 * _ROOM)
    weights: Floats | None
    if goals.composition == "column_sum":
        kappa = by_member(designs, [batch.kappa for batch in designs])
        pi = by_member(designs, [batch.Pi[:, 0, 0] for batch in designs])
        gains, ones = paper_gains(graph, kappa, pi, least), np.ones(graph.size)
        weights = ones if gains.decay_rate(ones) > least_rate + 1e-9 * kappa.min() else None
    else:
        expected = np.ones(graph.size) if amplitude is None else amplitude
        gains = directed_gains(graph, designs, expected[graph.source])
        weights = find_weights(gains, least_rate)
        # Share each Pi by the amplitudes in the worst loop; weights can absorb links outside it.
        for outside in (1e-1, 1e-3, 1e-7):
            if weights is not None or not (loops := find_loops(gains, least_rate)).culprits().any():
                break
            in_loop = np.sqrt(loops.level + 1e-6)[graph.source]
            gains = directed_gains(graph, designs, in_loop * np.where(loops.inner, 1.0, outside))
            weights = find_weights(gains, least_rate)
    if weights is None:
        return gains

    settled = settling_levels(gains, designs)
    radius = region = settling = None
    if settled is None:
        return gains
    if not all(batch.form.is_global for batch in designs):
        if (invariant := invariant_levels(gains, designs, most, settled)) is None:
            return gains
        radius, levels = invariant
        designs = tuple(replace(batch, level=levels[batch.members]) for batch in designs)
        region = widths(designs, levels, graph.width)
    if any(batch.group.is_disturbed for batch in designs):
        settling = Settling(settled, widths(designs, settled, graph.width))
    lower = rounded_down((weights * least).min() * (1 - 1e-4), _DIGITS)
    upper = rounded_up((weights * most).max() * (1 + _ROOM), _DIGITS)
    return Composed(
        designs=designs,
        small_gain=SmallGain(goals.composition, weights, gains.rho, gains.share),
        decay_rate=rounded_down(gains.decay_rate(weights) * (1 - _ROOM), _DIGITS),
        radius=None if radius is None else rounded_down(radius, _DIGITS),
        bounds=Bounds(lower, upper, rounded_up(np.sqrt(upper / lower) * (1 + _ROOM), _DIGITS)),
        region=region,
        settling=settling,
    )
