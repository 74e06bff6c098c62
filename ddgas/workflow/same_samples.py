"""Whether stored samples are those that a spec gives, on this machine or on another."""

from collections.abc import Iterator

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.model.samples import BETWEEN_PROCESSORS, Recording, Samples, Signal
from ddgas.sources.spec import Simulation, Spec

_MEAN_OF_ROWS = 2.0**-48  # processors may add the rows of a mean input in another order
_BOUNDS = 1e-12  # a rounding bound holds a power of ten, whose last bit varies with the library


def sample_difference(stored: Samples, fresh: Samples, spec: Spec) -> str | None:
    """The first difference, in the user's words; None if there is none.

    Logged values must be equal. Simulated ones may differ as the sines of two processors do.
    """
    for old, new in _aligned(stored, fresh):
        position = spec.network.position_of(new.first)
        group, who = spec.network.groups[position], spec.network.label(new.first)
        if old.length != new.length:
            return f"{who} has {new.length} samples, not {old.length}"
        if (old.derivatives is None) != (new.derivatives is None):
            return f"the derivatives of {who} are in only one of the two"
        if not _same_clock(old, new):
            return f"the time stamps or the runs of {who} differ"
        simulated = isinstance(spec.sources[position], Simulation)
        for name in ("states", "inputs", "derivatives"):
            averaged = name == "inputs" and group.every > 1
            # Twice, so that a state that was resynchronised passes after its noise is added back.
            share = 2 * BETWEEN_PROCESSORS if simulated else _MEAN_OF_ROWS * averaged
            before, now = getattr(old, name), getattr(new, name)
            if now is None:
                continue
            if differing := _first_differing(before.values, now.values, share):
                member = new.first + differing[0]
                place = new.where(member, differing[1])
                return f"the {name} of {spec.network.label(member)} differ at {place}"
            if not _same_precision(before, now):
                return f"the precision of the {name} of {who} differs"
    return None


def _aligned(stored: Samples, fresh: Samples) -> Iterator[tuple[Recording, Recording]]:
    """Pairs of recordings of the same members, however the two sides are cut."""
    i = j = 0
    while i < len(stored) and j < len(fresh):
        old, new = stored[i], fresh[j]
        start, stop = max(old.first, new.first), min(old.members.stop, new.members.stop)
        yield _of_members(old, start, stop), _of_members(new, start, stop)
        i, j = i + (old.members.stop == stop), j + (new.members.stop == stop)


def _of_members(recording: Recording, start: int, stop: int) -> Recording:
    if stop - start == recording.count:
        return recording
    return recording.part(start - recording.first, stop - recording.first)


def _same_clock(old: Recording, new: Recording) -> bool:
    if old.time is None or new.time is None:
        same_stamps = old.time is new.time
    else:
        same_stamps = np.array_equal(old.time, new.time)
    same_error = abs(old.time_error - new.time_error) <= _BOUNDS * new.time_error
    return same_stamps and same_error and np.array_equal(old.run, new.run)


def _first_differing(old: Floats, new: Floats, share: float) -> list[int]:
    """The member and the sample of the earliest value that is off by this share of its signal."""
    if np.array_equal(old, new):
        return []
    differs = ~(np.abs(old - new) <= share * np.abs(new).max(1, keepdims=True))
    return [int(k) for k in np.argwhere(differs.any(-1).T)[:1].ravel()[::-1]]


def _same_precision(old: Signal, new: Signal) -> bool:
    pairs = ((old.relative, new.relative), (old.absolute, new.absolute))
    return all(np.array_equal(a, b) or np.allclose(a, b, _BOUNDS, 0.0) for a, b in pairs)
