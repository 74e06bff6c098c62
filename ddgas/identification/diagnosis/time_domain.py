"""Data in discrete time under a spec in continuous time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ddgas.certificate.plants import Plants
from ddgas.errors import Misfit
from ddgas.identification.diagnosis.case import Case, Finding
from ddgas.identification.diagnosis.regression import rms
from ddgas.identification.diagnosis.whiteness import fall
from ddgas.model.arrays import Floats, Ints
from ddgas.model.network import Network
from ddgas.model.samples import Recording, Samples

_SET_DISCRETE = "Set `time: discrete` at the top of the spec."
NEXT_STATES = (
    "The derivatives are next states: each row's equals the state in the row after it. "
    + _SET_DISCRETE
)
_CLEAR_FALL = 3.0
_FEWEST_PAIRS = 6
_COARSE = 0.01  # a quadrature error above this share of x' could hide a map
_VERY_COARSE = 0.1
_CERTAIN = 0.02  # chance, or a true derivative, never comes this close to the next state


@np.errstate(all="ignore")
def next_states_error(network: Network, samples: Sequence[Recording]) -> Misfit | None:
    """The error if next states stand for derivatives, which a linear plant would fit exactly."""
    if network.discrete:
        return None
    for recording in samples:
        if recording.derivatives is None:
            continue
        if (members := np.flatnonzero(distance_to_next_states(recording) < _CERTAIN)).size:
            label = network.label(recording.first + int(members[0]))
            message = f"{label}: the data contradicts the spec. {NEXT_STATES}"
            return Misfit(message, {"causes": ["next_states"], "diagnosis": NEXT_STATES})
    return None


def distance_to_next_states(recording: Recording) -> Floats:
    """Per member, the largest over the states of |dx(k) - x(k+1)| / |x(k+1) - x(k)|, in rms.

    It is infinite where dx is not even close to x(k+1) for the spread of the state.
    """
    pairs = np.flatnonzero(np.diff(recording.run) == 0)
    if recording.derivatives is None or len(pairs) < _FEWEST_PAIRS:
        return np.full(recording.count, np.inf)
    now, then = recording.states.values[:, pairs], recording.states.values[:, pairs + 1]
    gap = np.sqrt(((recording.derivatives.values[:, pairs] - then) ** 2).mean(1))
    change = np.sqrt(((then - now) ** 2).mean(1))
    return np.where(gap < 0.25 * then.std(1), gap / change, np.inf).max(1)


def holds_next_states(case: Case) -> bool:
    """Whether the derivatives are next states, perhaps noisy ones."""
    return not case.group.discrete and bool(distance_to_next_states(case.recording)[0] < 0.9)


def discrete_steps(case: Case, states: Ints) -> Iterator[Finding]:
    """The finding that each row is a map of the one before, and no differential equation fits."""
    if not case.is_integral or case.window > 1 or case.recording.time is None:
        return
    steps = np.diff(case.recording.time)[case.regression.samples]
    if np.ptp(steps) > 1e-6 * steps.max():  # then the stamps are the likelier fault
        return
    groups = tuple(replace(group, discrete=True) for group in case.network.groups)
    after = replace(case, quadrature=0 * case.quadrature, time_unit=float(steps[0]))
    after = after.reread(replace(case.network, groups=groups), case.samples)
    # A map with these terms also fits a finely sampled flow about as well as the flow does.
    if min(fall(case.regression, after.regression, k) for k in states) > _CLEAR_FALL:
        text = "The data is in discrete time: each row is a function of the row before it."
        yield Finding("discrete_time", text, _SET_DISCRETE, after, price=15.0)


def quadrature_warnings(
    network: Network, samples: Samples, plants: Mapping[int, Plants]
) -> list[str]:
    """A warning if the estimated quadrature error is large enough to hide a map, or a wrong model.

    `plants` are by their group's first member. The first member of each recording is looked at.
    """
    shares = {}
    for recording in samples:
        first = network.group_of(recording.first).first
        if not network.discrete and recording.derivatives is None and first in plants:
            error = plants[first].quadrature[recording.first - first]
            shares[recording.first] = float(
                np.nan_to_num(error / _rms_slope(recording), posinf=0.0).max()
            )
    member = max(shares, key=shares.__getitem__, default=None)
    if member is None or shares[member] < _COARSE:
        return []
    case = Case.of(network, samples, member)
    states, label = np.flatnonzero(~case.regression.fitting), network.label(member)
    if states.size and any(
        each.after.regression.fitting.all() for each in discrete_steps(case, states)
    ):
        return [
            f"{label}: the data fits a differential equation only within the estimated quadrature "
            f"error, but it fits a map exactly. {_SET_DISCRETE}"
        ]
    return [
        f"{label}: the samples are so far apart that the estimated quadrature error is "
        f"{shares[member]:.0%} of the derivative's rms, which could hide a wrong model. Sample "
        "faster, or use `time: discrete` if the rows are steps of a map."
    ] * (shares[member] > _VERY_COARSE)


def _rms_slope(recording: Recording) -> Floats:
    assert recording.time is not None
    slopes = np.diff(recording.states.values[0], axis=0) / np.diff(recording.time)[:, None]
    return rms(slopes[np.diff(recording.run) == 0])
