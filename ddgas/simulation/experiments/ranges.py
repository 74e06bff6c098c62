"""Where an experiment may put the starts and the inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import Ranges
from ddgas.model.terms import Term
from ddgas.simulation.experiments.plant import Plant

_ANY_INPUT = 2.0**22  # more than any amplitude that the pilot tries
_CLEARANCE = 1.25  # a function must be smooth this much further out than the range goes
_HALVINGS = 60


@dataclass(frozen=True)
class Range:
    """A centre, and the lowest and highest value, of each signal: all (members, signals)."""

    centre: Floats
    low: Floats
    high: Floats

    def place(self, size: Floats, unit: Floats) -> Floats:
        """centre + size * unit, for a `unit` signal in [-1, 1], with each side cut to the range."""
        if np.isinf(self.low).all() and np.isinf(self.high).all():
            return self.centre + size * unit
        room = np.where(unit < 0, self.centre - self.low, self.high - self.centre)
        return np.clip(self.centre + np.minimum(size, room) * unit, self.low, self.high)

    def reach(self, size: Floats | float) -> Floats:
        """The farthest from the centre that `place` goes."""
        return np.minimum(size, np.maximum(self.centre - self.low, self.high - self.centre))

    def take(self, rows: Ints, signals: int) -> "Range":
        """The first signals of some rows."""
        return Range(*(each[rows, :signals] for each in (self.centre, self.low, self.high)))

    def within(self, reach: Floats) -> "Range":
        """The part that is within `reach` of the centre."""
        low, high = self.centre - reach, self.centre + reach
        return replace(self, low=np.maximum(self.low, low), high=np.minimum(self.high, high))


@dataclass(frozen=True)
class Allowed:
    """Starts within `domain` and inputs within `input_limits`, where the functions are smooth."""

    starts: Range
    inputs: Range
    start_size: Floats  # `initial_state`, (members, width)

    @classmethod
    def of(cls, plant: Plant) -> "Allowed":
        """The ranges of all of a plant's members."""
        groups = [part.group for part in plant.parts]
        starts = _range(plant, plant.state_offset, [group.domain for group in groups])
        inputs = _range(plant, plant.input_offset, [group.input_limits for group in groups])
        sizes = [part.simulation.initial_state * part.group.history for part in plant.parts]
        allowed = cls(starts, inputs, plant.padded(sizes, plant.graph.width))
        return _where_smooth(plant, allowed) if any(g.functions for g in groups) else allowed


def _range(plant: Plant, point: Floats, ranges: Sequence[Ranges | None]) -> Range:
    low, high = (
        plant.padded([[pair[end] for pair in each or ()] for each in ranges], point.shape[1], fill)
        for end, fill in enumerate((-np.inf, np.inf))
    )
    # With an unknown offset, the operating point's inputs need not be inside their limits.
    with np.errstate(invalid="ignore"):
        inside = np.where(np.isfinite(low), low + 1 + np.abs(low), high - 1 - np.abs(high))
        inside = np.where(np.isfinite(high - low), (low + high) / 2, inside)
    return Range(np.where((low < point) & (point < high), point, inside), low, high)


def _where_smooth(plant: Plant, allowed: Allowed) -> Allowed:
    """Narrow the starts, and then the inputs, until no function has a pole or an edge in them."""
    width = plant.graph.width
    centre = np.hstack([allowed.starts.centre, allowed.inputs.centre])
    wanted = np.hstack([allowed.starts.reach(allowed.start_size), allowed.inputs.reach(_ANY_INPUT)])
    reach = wanted.copy()
    for functions, rows, n, m in plant.functions:
        block = np.ix_(rows, np.r_[:n, width : width + m])
        own = reach[block]
        for term in functions:
            states = [k for k in term.signals if k < n]
            own[:, :n] = _narrowed(term, centre[block], own * (np.arange(n + m) < n), states)[:, :n]
            own = _narrowed(term, centre[block], own, [k for k in term.signals if k >= n])
        reach[block] = own
    reach[reach == wanted] = np.inf
    starts, inputs = np.hsplit(reach, [width])
    return replace(
        allowed, starts=allowed.starts.within(starts), inputs=allowed.inputs.within(inputs)
    )


def _narrowed(term: Term, centre: Floats, reach: Floats, signals: list[int]) -> Floats:
    """`reach` (members, signals), halved along `signals` until the term's slopes are finite."""
    reach, rows = reach.copy(), np.arange(len(reach))
    for _ in range(_HALVINGS if signals else 0):
        boxes = np.hstack([_CLEARANCE * reach[rows], centre[rows]])
        distinct, which = np.unique(boxes, axis=0, return_inverse=True)
        steepest = term.slopes(*np.hsplit(distinct, 2)).magnitude().max(axis=1)
        rows = rows[~np.isfinite(steepest[which.ravel()])]
        if not len(rows):
            break
        reach[rows[:, None], signals] /= 2
    return reach
