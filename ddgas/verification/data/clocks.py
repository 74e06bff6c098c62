"""What the equations assume of the clocks, and how far linked members' clocks are apart."""

import numpy as np

from ddgas.errors import InputError
from ddgas.model.arrays import Floats, Ints
from ddgas.model.ball import round_up
from ddgas.model.network import Network
from ddgas.model.samples import Recording, Samples
from ddgas.verification.data.evidence import Evidence


def clock_facts(evidence: Evidence) -> dict[str, Floats]:
    """The fields of `Plants` that the assumptions quote. Every machine gives the same bits.

    Under an integral, `step` is the longest one and `time_error` is that of each stamp. In discrete
    time, `step` is the median one and `time_error` is the most that another differs from it.
    """
    recording, step, error = evidence.recording, 0.0, 0.0
    if recording.time is not None and len(steps := steps_of(recording)):
        if evidence.group.discrete:
            step = float(np.median(steps))
            error = float(np.abs(steps - step).max())
        elif evidence.is_integral:
            step, error = float(steps.max()), recording.time_error
    return {
        "step": np.full(recording.count, step),
        "time_error": np.full(recording.count, error),
        "skew": evidence.skew,
    }


def steps_of(recording: Recording) -> Floats:
    """The lengths of the steps within runs."""
    assert recording.time is not None
    return np.diff(recording.time)[np.diff(recording.run) == 0]


def clock_skews(network: Network, samples: Samples) -> Floats:
    """For each member, the longest time between its samples and those of a member that it drives.

    Equal stamps are taken to mean the same instants. Raises InputError if the runs differ.
    """
    skews = np.zeros(network.size)
    if len(samples) == 1:
        return skews
    clock_of, examples = _distinct_clocks(samples)
    graph = network.all_links
    source, target = graph.source, graph.target
    if graph.complete:
        first_users = np.unique(clock_of, return_index=True)[1]
        source, target = (each.ravel() for each in np.meshgrid(first_users, first_users))
    differing = np.flatnonzero(clock_of[source] != clock_of[target])
    source, target = source[differing], target[differing]
    pairs = clock_of[source] * len(examples) + clock_of[target]
    _, firsts, pair_of = np.unique(pairs, return_index=True, return_inverse=True)
    apart = np.zeros(len(firsts))
    for pair, (j, i) in enumerate(zip(source[firsts], target[firsts], strict=True)):
        one, other = examples[clock_of[j]], examples[clock_of[i]]
        if not np.array_equal(one.run, other.run):
            raise InputError(
                f"{network.label(j)} and {network.label(i)} are linked but have different "
                "numbers of samples or of runs. Log them at the same times."
            )
        apart[pair] = 0.0 if network.discrete else _time_apart(one, other)
    np.maximum.at(skews, source, apart[pair_of])
    return skews[first_users][clock_of] if graph.complete else skews


def _distinct_clocks(samples: Samples) -> tuple[Ints, list[Recording]]:
    """The number of each member's clock, and a recording that has each clock."""
    numbers: dict[object, int] = {}
    examples, clocks = {}, []
    for each in samples:
        stamps = None if each.time is None else each.time.tobytes()
        clocks.append(
            numbers.setdefault((each.run.tobytes(), stamps, each.time_error), len(numbers))
        )
        examples[clocks[-1]] = each
    return np.repeat(clocks, [each.count for each in samples]), list(examples.values())


def _time_apart(one: Recording, other: Recording) -> float:
    if one.time is None or other.time is None or np.array_equal(one.time, other.time):
        return 0.0
    return float(round_up(np.abs(one.time - other.time).max() + one.time_error + other.time_error))


def speeds(recording: Recording) -> Floats:
    """An estimate of the largest |x'| near each sample: (members, samples, states).

    It is twice the largest slope, logged or between samples, at that sample and the two beside it.
    """
    assert recording.time is not None
    within = np.flatnonzero((np.diff(recording.run) == 0) & (np.diff(recording.time) > 0))
    x = recording.states.values
    slopes = (
        np.zeros_like(x) if recording.derivatives is None else abs(recording.derivatives.values)
    )
    across = np.abs(x[:, within + 1] - x[:, within]) / np.diff(recording.time)[within, None]
    for end in (within, within + 1):
        slopes[:, end] = np.maximum(slopes[:, end], across)
    padded = np.pad(slopes, [(0, 0), (1, 1), (0, 0)])
    return 2 * np.maximum.reduce([padded[:, :-2], slopes, padded[:, 2:]])
