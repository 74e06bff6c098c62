"""Linked members must be sampled together: each one's samples stand in the other's equations."""

from collections.abc import Sequence
from math import isclose

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Ints
from ddgas.model.network import Network
from ddgas.model.samples import Recording
from ddgas.sources.logs.dates import SECOND
from ddgas.sources.logs.recording import LoggedRecording
from ddgas.sources.logs.timing import Clock, Origin


def check_clocks(network: Network, samples: Sequence[Recording]) -> None:
    """Raise InputError unless linked members have the same runs and sample times.

    Stamps may differ by their errors where the proof covers that: in continuous time the checker
    widens the neighbour's state, and in discrete time the effect is part of a `disturbance`.
    """
    clocks = [Clock(r.time, r.run, origin=_origin(r)) for r in samples]
    numbers: dict[object, int] = {}
    kinds = [numbers.setdefault(clock.identity(), len(numbers)) for clock in clocks]
    if len(numbers) < 2:
        return
    owner = np.repeat(np.arange(len(samples)), [recording.count for recording in samples])
    kind = np.array(kinds)[owner]
    position = np.repeat(np.arange(len(network.groups)), [g.count for g in network.groups])
    graph = network.all_links
    sources, targets = graph.source, graph.target
    if graph.complete:
        sources, targets = _extreme_pairs(samples, graph.size)
    links = np.flatnonzero(kind[sources] != kind[targets])
    pairs = kind[sources[links]] * len(numbers) + kind[targets[links]]
    pairs = pairs * len(network.groups) + position[targets[links]]
    for link in np.sort(links[np.unique(pairs, return_index=True)[1]]):
        i, j = int(sources[link]), int(targets[link])
        one, other = samples[owner[i]], samples[owner[j]]
        covered = not network.discrete or network.group_of(j).disturbance is not None
        if found := _difference(one, other, covered):
            sample, cause = found
            raise InputError(
                f"{network.label(i)}{_where(one, i, sample)} drives "
                f"{network.label(j)}{_where(other, j, sample)}, but {cause}. "
                "Linked subsystems must be logged at the same instants, in the same runs."
            )


def _extreme_pairs(samples: Sequence[Recording], size: int) -> tuple[Ints, Ints]:
    """Links that stand for a complete graph: to everyone, from the first member and from those
    whose clocks are somewhere the earliest, since agreeing within an error is not transitive.
    """
    drivers = [0]
    latest = [r.time + r.time_error for r in samples if r.time is not None]
    if len(latest) == len(samples) and len({len(time) for time in latest}) == 1:
        drivers += [samples[k].first for k in np.unique(np.argmin(latest, axis=0))]
    return np.repeat(drivers, size), np.tile(np.arange(size), len(drivers))


def _origin(recording: Recording) -> Origin:
    return recording.origin if isinstance(recording, LoggedRecording) else Origin()


def _difference(one: Recording, other: Recording, covered: bool) -> tuple[int | None, str] | None:
    """The first sample at which two clocks differ, if one can be named, and how they do."""
    a, b = _origin(one), _origin(other)
    if (one.time is None) != (other.time is None):
        return None, "only one of them has sample times (give the other `time` or `step`)"
    if a.kind != b.kind:
        return 0, f"one is stamped with {a.kind} and the other with {b.kind}"
    shared = min(one.length, other.length)
    apart = one.run[:shared] != other.run[:shared]
    if one.time is not None and other.time is not None:
        skew = np.abs(one.time[:shared] - other.time[:shared])
        allowed = one.time_error + other.time_error if covered else 0.0
        apart |= skew > allowed
    if apart.any():
        k = int(apart.argmax())
        if one.run[k] != other.run[k] or one.time is None or other.time is None:
            return k, "a new run starts there in only one of them"
        s, t = float(one.time[k]), float(other.time[k])
        hint = " (if they share one grid, give both its `step`)" if isclose(s, t) else ""
        if covered and not hint and skew.max() < np.abs(np.diff(one.time)).min(initial=np.inf) / 4:
            hint = (
                f" (if their clocks are off by that much, add time_error: {0.55 * skew.max():.2g})"
            )
        return k, f"they are sampled at times {s} and {t}{hint}"
    if one.length != other.length:
        return shared, f"they have {one.length} and {other.length} samples"
    for run, (start, rival) in enumerate(zip(a.starts, b.starts, strict=False)):
        if start != rival:
            k = int(np.searchsorted(one.run, run))
            return k, f"their stamps are {abs(start - rival) / SECOND:.9g} s apart"
    if a.labels and b.labels and a.labels != b.labels:
        return None, f"their runs are {', '.join(a.labels[:8])} and {', '.join(b.labels[:8])}"
    return None


def _where(recording: Recording, member: int, sample: int | None) -> str:
    if not isinstance(recording, LoggedRecording):
        return ""
    return f" in {recording.where(member, recording.length if sample is None else sample)}"
