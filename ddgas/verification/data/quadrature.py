"""An estimate of the trapezoid rule's error, which both the fit and the checker derive.

Over a step of length h, the rule's leading error in the mean of x' is h/12 times the change of x''.
x'' is taken from the least-squares model and not from the residual, so that a misfit still shows
as one. This is an estimate and no proof, and the certificate's assumptions say so.
"""

from dataclasses import dataclass

import numpy as np

from ddgas.model.arrays import Floats, Ints, Rows
from ddgas.model.network import Network
from ddgas.model.terms import Term, evaluate_all
from ddgas.verification.data.clocks import steps_of
from ddgas.verification.data.continuous import signals_at_step_ends
from ddgas.verification.data.equations import equations
from ddgas.verification.data.evidence import Evidence
from ddgas.verification.data.least_squares import least_squares

_SAFETY = 2.0
_PROBES = 16  # samples at which the model's time constants are looked at


@dataclass(frozen=True, eq=False)
class Estimate(Rows):
    """For every member of the network; zero for those that need no estimate."""

    bound: Floats  # (M, width): on the error of the mean of x' over any step
    slope: Floats  # (M, width): the largest |x'|
    speed: Floats  # (M,): the step over the model's shortest time constant; trusted up to 1


def needs_estimate(evidence: Evidence) -> bool:
    """Whether the members have an integral form and no declared bound on its error."""
    return evidence.is_integral and evidence.group.noise.quadrature is None


@np.errstate(all="ignore")
def estimate_quadrature(network: Network, parts: list[Evidence], windows: Ints) -> Estimate:
    """The estimate, from all the members' evidence. `windows` (M,) is constant on each part."""
    size, width = network.size, network.graph.width
    estimate = Estimate(np.zeros((size, width)), np.zeros((size, width)), np.zeros(size))
    if not any(map(needs_estimate, parts)):
        return estimate
    # x' at the start and at the end of each step, and the bound on each disturbance.
    slopes = np.zeros((2, size, max(part.recording.length for part in parts) - 1, width))
    shaking, models = np.zeros((size, width)), []
    for part in parts:
        n, steps = len(part.group.states), part.recording.length - 1
        models.append(_model(part, int(windows[part.members[0]])))
        slopes[:, part.members, :steps, :n] = _slopes(part, models[-1])
        shaking[part.members, :n] = part.group.disturbance.max if part.group.disturbance else 0.0
    known_links = np.abs(network.graph.drive(slopes[1] - slopes[0]))
    shaken_links = _through_known_links(network, shaking)

    for part, model in zip(parts, models, strict=True):
        if not (needs_estimate(part) and len(steps_of(part.recording))):
            continue
        members, n, recording = part.members, len(part.group.states), part.recording
        assert recording.time is not None
        h = (np.diff(recording.time) * (np.diff(recording.run) == 0))[:, None]
        change, shaken, jacobian = _second_derivative(part, model, slopes[:, :, : len(h)], shaking)
        change = np.abs(change) + known_links[members, : len(h), :n]
        # A disturbance need not be smooth. It moves a state's mean by up to h/4 times its bound.
        error = h / 12 * change + h / 4 * (shaken + shaken_links[members, None, :n])
        estimate.bound[members, :n] = np.nan_to_num(_SAFETY * error.max(1, initial=0.0))
        estimate.slope[members, :n] = np.abs(slopes[0, members, :, :n]).max(1, initial=0.0)
        probes = np.nan_to_num(jacobian[:, :: max(1, recording.length // _PROBES)])
        rates = np.abs(np.linalg.eigvals(probes)).max((1, 2), initial=0.0)
        estimate.speed[members] = rates * np.median(steps_of(recording))
    return estimate


def _through_known_links(network: Network, sizes: Floats) -> Floats:
    graph = network.graph
    return graph.into_targets(
        (np.abs(graph.couplings)[graph.kind] @ sizes[graph.source, :, None])[..., 0]
    )


def _model(part: Evidence, window: int) -> Floats:
    """The least-squares plant; zero if there are too few equations, which is refused elsewhere."""
    system = equations(part, np.zeros((len(part.members), len(part.group.states))), window)
    if system.is_short:
        return np.zeros((len(part.members), *part.mask.shape))
    return least_squares(system, part.mask)[0]


def _slopes(part: Evidence, model: Floats) -> Floats:
    """The model's x' at the start and at the end of each step: (2, members, steps, states)."""
    terms = part.group.terms
    Theta, linked = model[..., : len(terms)], part.drive.mid
    for links, C in zip(part.links, part.of_links(model), strict=True):
        values = evaluate_all(links.kind.terms, links.signals(part.signals).mid, links.points)
        linked = linked + (values @ C.mT).sum(1)
    start = evaluate_all(terms, part.signals.mid[:, :-1], part.points) @ Theta.mT
    end = evaluate_all(terms, signals_at_step_ends(part).mid, part.points) @ Theta.mT
    return np.stack([start + linked[:, :-1], end + linked[:, 1:]])


def _second_derivative(
    part: Evidence, model: Floats, slopes: Floats, shaking: Floats
) -> tuple[Floats, Floats, Floats]:
    """By the chain rule, over the member's own terms and its learned links.

    Returned per step are the change of x'' across it and |Jacobian| times the disturbances' bounds,
    each (members, steps, states), and the Jacobian in the member's own states at its start.
    """
    group, recording, n = part.group, part.recording, len(part.group.states)
    assert recording.time is not None
    ends = np.stack([part.signals.mid[:, :-1], signals_at_step_ends(part).mid])
    jacobian = _jacobian(group.terms, model[..., : len(group.terms)], ends, part.points)
    input_slopes = (ends[1] - ends[0])[..., n:] / np.diff(recording.time)[:, None]
    second = jacobian[..., n:] @ np.nan_to_num(input_slopes, posinf=0, neginf=0)[..., None]
    own, shaken = jacobian[..., :n], 0.0
    for links, C in zip(part.links, part.of_links(model), strict=True):
        at_samples = _jacobian(links.kind.terms, C, links.signals(part.signals).mid, links.points)
        both = np.stack([at_samples[:, :, :-1], at_samples[:, :, 1:]])
        driver, width = both[..., n:], len(links.kind.driver)
        own = own + both[..., :n].sum(2)
        second = second + (driver @ slopes[:, links.sources, :, :width, None]).sum(2)
        if shaking.any():
            shaken += (np.abs(driver[0]) @ shaking[links.sources, None, :width, None]).sum(1)
    second = second + own @ slopes[:, part.members, :, :n, None]
    shaken += np.abs(own[0]) @ shaking[part.members, None, :n, None]
    return (second[1] - second[0])[..., 0], shaken[..., 0], own[0]


def _jacobian(
    terms: tuple[Term, ...], coefficients: Floats, signals: Floats, points: Floats
) -> Floats:
    """Of coefficients (..., states, terms) @ terms, at signals (..., samples, signals).

    The result is (..., samples, states, signals).
    """
    jacobian = np.zeros((signals.shape[-1], *signals.shape[:-1], coefficients.shape[-2]))
    for column, term in enumerate(terms):
        gradient = term.gradient(signals, points)
        for j in term.signals:
            jacobian[j] += gradient[..., j, None] * coefficients[..., None, :, column]
    return np.moveaxis(jacobian, 0, -1)
