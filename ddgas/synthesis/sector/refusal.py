"""When no sector design is found: which limit binds, and what value would do."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ddgas.errors import NotProved, PoorData
from ddgas.model.digits import rounded_down, rounded_up
from ddgas.model.group import Ranges, SubsystemGroup
from ddgas.synthesis.composition.compose import Composed
from ddgas.synthesis.sector.clusters import NoDesign
from ddgas.synthesis.sector.network import NetworkDesign

_EASES = (2.0, 8.0, 64.0, 4096.0)
_HALVINGS = 3


@dataclass(frozen=True)
class Relaxed:
    """A task with one limit eased, how a spec would say so, and the same for programs."""

    task: NetworkDesign
    line: str
    details: dict[str, object]


def design_or_refuse(task: NetworkDesign) -> Composed:
    """The task's designs; a refusal gives values that were tried and do certify."""
    try:
        return task.run()
    except NoDesign as error:
        failure = _no_design(task, error.member)
    except NotProved as error:
        failure = error
        # Designs that were pushed to their own best may compose worse than plain ones.
        if plain := _attempt(task):
            return plain
    offers = {key: found for key, ease in _limits(task) if (found := _least_eased(ease))}
    if not offers:
        raise failure
    details = failure.details | {"binding": list(offers)}
    for each in offers.values():
        details |= each.details
    binding = " or ".join(f"`{key}`" for key in offers)
    lines = "; or ".join(each.line for each in offers.values())
    cause = str(failure).partition(" within its limits.")
    raise NotProved(
        f"{cause[0]}{cause[1]} What binds is {binding}. It certifies with {lines}.", details
    )


def _attempt(task: NetworkDesign) -> Composed | None:
    try:
        return replace(task, thorough=False).run()
    except (NoDesign, NotProved):
        return None


def _least_eased(ease: Callable[[float], Relaxed]) -> Relaxed | None:
    """Nearly the least easing that certifies, if the largest does."""
    if not _attempt(ease(_EASES[-1]).task):
        return None
    high = next(each for each in _EASES if each == _EASES[-1] or _attempt(ease(each).task))
    low = max(each for each in (1.0, *_EASES) if each < high)
    for _ in range(_HALVINGS):
        middle = float(np.sqrt(low * high))
        low, high = (low, middle) if _attempt(ease(middle).task) else (middle, high)
    return ease(high)


def _limits(task: NetworkDesign) -> Iterator[tuple[str, Callable[[float], Relaxed]]]:
    """Each limit that the spec sets, with a function that eases it by a factor."""
    goals, groups = task.goals, task.network.groups

    def slower(factor: float) -> Relaxed:
        rate = rounded_down((goals.min_decay_rate or 0.0) / factor, 2)
        eased = replace(task, goals=replace(goals, min_decay_rate=rate))
        return Relaxed(eased, f"min_decay_rate: {rate:g}", {"achievable_decay_rate": rate})

    def stronger(factor: float) -> Relaxed:
        gain = rounded_up((goals.max_gain or 0.0) * factor, 2)
        eased = replace(task, goals=replace(goals, max_gain=gain))
        return Relaxed(eased, f"max_gain: {gain:g}", {"needed_gain": gain})

    yield from [("min_decay_rate", slower)] * (goals.min_decay_rate is not None)
    yield from [("max_gain", stronger)] * (goals.max_gain is not None)
    # With no disturbance, a small enough region fits within any limits and any domain.
    for key in ("sample_time", *("input_limits", "domain") * task.network.is_disturbed):
        if any(getattr(group, key) is not None for group in groups):
            yield key, _easing(task, key)


def _easing(task: NetworkDesign, key: str) -> Callable[[float], Relaxed]:
    def ease(factor: float) -> Relaxed:
        groups = tuple(_eased(group, key, factor) for group in task.network.groups)
        values = {g.name: _as_in_a_spec(g, key) for g in groups if getattr(g, key) is not None}
        lines = [
            f"{key}: {value}" + f" in {name}" * (len(groups) > 1) for name, value in values.items()
        ]
        line = ", ".join(lines[:4]).replace("'", "").replace("None", "null") + ", and so on" * (
            len(lines) > 4
        )
        network = replace(task.network, groups=groups)
        return Relaxed(replace(task, network=network), line, {f"needed_{key}": values})

    return ease


def _eased(group: SubsystemGroup, key: str, factor: float) -> SubsystemGroup:
    n, points = len(group.states), group.operating_point.rows
    if key == "sample_time" and group.sample_time:
        return replace(group, sample_time=rounded_down(group.sample_time / factor, 2))
    if key == "input_limits" and group.input_limits:
        return replace(group, input_limits=_widened(group.input_limits, points[:, n:], factor))
    if key == "domain" and group.domain:
        return replace(group, domain=_widened(group.domain, points[:, :n], factor))
    return group


def _widened(ranges: Ranges, points: np.ndarray, factor: float) -> Ranges:
    """Ranges in which every point has `factor` times as much room as the nearest had."""
    widened = []
    for (low, high), values in zip(ranges, points.T, strict=True):
        room = factor * max(
            min(values.min() - low, high - values.max()), 1e-3 * min(high - low, 1.0)
        )
        ends = rounded_down(values.min() - room, 3), rounded_up(values.max() + room, 3)
        widened.append((min(low, ends[0]), max(high, ends[1])))
    return tuple(widened)


def _as_in_a_spec(group: SubsystemGroup, key: str) -> object:
    if key == "sample_time":
        return group.sample_time
    names = group.measured if key == "domain" else group.inputs
    return {
        name: [end if np.isfinite(end) else None for end in ends]
        for name, ends in zip(names, getattr(group, key), strict=False)
        if np.isfinite(ends).any()
    }


def _no_design(task: NetworkDesign, member: int) -> NotProved:
    """The refusal for a member, which blames the data if a coefficient that matters is unsure."""
    position = task.network.position_of(member)
    group, extent = task.network.groups[position], task.logged[position].extent
    plants = task.plants[position][member - group.first : member - group.first + 1]
    what = (
        "controller that keeps the disturbed state bounded"
        if group.is_disturbed
        else "exponentially stabilising controller"
    )
    found = (
        f"{group.label(member)}: no {what} was found for all the plants that its data "
        "allows, within its limits."
    )
    linear = [c for c, term in enumerate(group.terms) if term.is_linear]
    units = extent[[group.terms[c].signals[0] for c in linear]] / extent[: len(group.states), None]
    centre, radius = plants.centre[0][:, linear], plants.radius[0][:, linear]
    drift = np.abs(centre - np.eye(*centre.shape) * group.discrete)
    if not linear or (radius * units).max() < 1e-4 * (drift * units).max():
        return NotProved(
            f"{found} Its data is precise, so look for an unstable mode that no input reaches, or "
            "for a term that has no finite slope at the operating point."
        )
    row, column = np.unravel_index((radius * units).argmax(), units.shape)
    unsigned = ", so even its sign is unknown" * bool(
        abs(centre[row, column]) <= radius[row, column]
    )
    return PoorData(
        f"{found} The coefficient of {group.regressors[linear[column]]} in the equation of "
        f"{group.states[row]} is {centre[row, column]:.3g} +- {radius[row, column]:.3g}{unsigned}. "
        "Record more or larger signals, use fewer terms, or give a tighter bound that you know to "
        "be true."
    )
