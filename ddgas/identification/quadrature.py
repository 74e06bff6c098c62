"""The integral form: how wrong the trapezoid rule is, and how many steps to integrate over."""

import numpy as np

from ddgas.errors import PoorData
from ddgas.identification.regression import least_squares
from ddgas.model.arrays import Floats
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import evaluate, shifted
from ddgas.model.network import Network
from ddgas.verification.data.equations import Evidence, equations, true_states, window_steps

_SAFETY = 2.0


def choose_window(evidence: Evidence) -> int:
    """Steps per integral: long windows dilute the error in the states, but are fewer."""
    group, first = evidence.group, evidence.part(slice(0, 1))
    if evidence.recording.derivatives is not None:
        return 0
    best, least, window = 1, np.inf, 1
    while len(window_steps(first.recording.run, window)) >= 4 * len(group.regressors):
        system = equations(first, np.zeros((1, len(group.states))), window)
        spread = least_squares(system, group.mask)[1][:, group.mask]
        if (width := np.exp(np.log(spread + 1e-300).mean())) < 0.8 * least:
            best, least = window, width
        # The declared and the estimated errors of a step's mean do not shrink with the window.
        if group.noise.energy is not None or width < 1e-6:
            break
        window *= 2
    return best


def estimate_quadrature(
    network: Network, evidence: list[Evidence], windows: list[int]
) -> list[Floats]:
    """Per recording, a bound (members, states) on the error of the mean of x' over any step.

    The trapezoid rule's leading error is h/12 times the change of x'' across the step. It is
    taken from the fitted model, not from the residual, so that a misfit still shows as one.
    """
    bounds: list[Floats] = [np.zeros((e.recording.count, len(e.group.states))) for e in evidence]
    wanted = [
        bool(w) and e.group.noise.quadrature is None for e, w in zip(evidence, windows, strict=True)
    ]
    if not any(wanted):
        return bounds
    longest = max(e.recording.length for e in evidence)
    bends = np.zeros((network.size, longest, network.graph.width))
    own = []
    for each, window, needed in zip(evidence, windows, wanted, strict=True):
        bend, jerk = _changes(network, each, window, needed)
        bends[each.recording.members, : bend.shape[1], : bend.shape[2]] = bend
        own.append(jerk)
    felt = network.graph.drive(bends)
    for index in np.flatnonzero(wanted):
        recording, jerk = evidence[index].recording, own[index]
        assert recording.time is not None
        step = np.diff(recording.time) * (np.diff(recording.run) == 0)
        total = jerk + np.abs(felt[recording.members, : jerk.shape[1], : jerk.shape[2]])
        bounds[index] = np.nan_to_num(_SAFETY * (total * step[:, None] / 12).max(1, initial=0.0))
    return bounds


def _changes(
    network: Network, evidence: Evidence, window: int, needed: bool
) -> tuple[Floats, Floats]:
    """Across each step: the change of x', and the size of the change of the own part of x''."""
    group, recording = evidence.group, evidence.recording
    system = equations(evidence, np.zeros((recording.count, len(group.states))), window)
    x = true_states(group, recording).mid
    if system.targets.mid.shape[1] <= len(group.regressors):  # refused later, as too short
        return np.zeros_like(x[:, 1:]), np.zeros_like(x[:, 1:])
    plant = least_squares(system, group.mask)[0]
    A, B = np.split(plant, [len(group.dictionary)], -1)
    u = recording.inputs.values - np.array(group.input_offset)
    free, pushed = evaluate(group.dictionary, x) @ A.mT + evidence.drive.mid, u @ B.mT
    start = free[:, :-1] + pushed[:, :-1]
    end = free[:, 1:] + (pushed[:, :-1] if group.hold == "constant" else pushed[:, 1:])
    jacobian = _jacobian(group, A, x)
    jerk = np.abs(jacobian[:, 1:] @ end[..., None] - jacobian[:, :-1] @ start[..., None])[..., 0]
    if needed:
        _require_fast_sampling(network, evidence, jacobian)
    return end - start, jerk


def _jacobian(group: SubsystemGroup, A: Floats, x: Floats) -> Floats:
    columns = []
    for k in range(x.shape[-1]):
        lowered = [shifted(term, k, -min(1, term[k])) for term in group.dictionary]
        columns.append((evaluate(lowered, x) * [term[k] for term in group.dictionary]) @ A.mT)
    return np.stack(columns, -1)


def _require_fast_sampling(network: Network, evidence: Evidence, jacobian: Floats) -> None:
    # Slow samples of a linear plant fit the trapezoid rule exactly, with the wrong A.
    recording = evidence.recording
    assert recording.time is not None
    step = np.median(np.diff(recording.time)[np.diff(recording.run) == 0])
    some = np.nan_to_num(jacobian[:, :: max(1, recording.length // 16)])
    speed = np.abs(np.linalg.eigvals(some)).max((1, 2))
    if speed.max() * step > 1:
        raise PoorData(
            f"{network.label(recording.first + int(speed.argmax()))}: the fitted model has a time "
            f"constant of {1 / speed.max():.2g}, shorter than the sampling step {step:.2g}, so "
            "the quadrature error cannot be estimated. Sample faster, excite the states more, "
            "log derivatives, or declare noise.quadrature."
        )
