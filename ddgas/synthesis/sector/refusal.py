"""When no sector design is found: which limit binds, and what value would do."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ddgas.errors import NotProved
from ddgas.model.digits import rounded_down, rounded_up
from ddgas.model.group import Ranges, SubsystemGroup
from ddgas.synthesis.composition.compose import Composed
from ddgas.synthesis.sector.blame import no_design, not_found
from ddgas.synthesis.sector.clusters import NoDesign
from ddgas.synthesis.sector.effort import OutOfEffort, RationedSolver
from ddgas.synthesis.sector.network import NetworkDesign
from ddgas.synthesis.solvers import Solver

_EASES = (4.0, 64.0, 4096.0)
_CLOSE = 1.2
_EFFORT = 500.0  # for each limit: a few seconds


@dataclass(frozen=True)
class Relaxed:
    """A task with one limit eased, how a spec would say so, and the same for programs."""

    task: NetworkDesign
    line: str
    details: dict[str, object]


def design_or_refuse(task: NetworkDesign) -> Composed:
    """The task's designs; a refusal gives values that were tried and do certify."""
    member, details = None, {}
    try:
        return task.run()
    except NoDesign as error:
        member, cause = error.member, not_found(task.network, error.member)
    except NotProved as error:
        cause, details = str(error), error.details
    # The values below are tried by the plain search, so it has the last word here too.
    if plain := _attempt(task):
        return plain
    offers = {
        key: found for key, ease in _limits(task) if (found := _least_eased(ease, task.solver))
    }
    if not offers:
        raise NotProved(cause, details) if member is None else no_design(task, member)
    for each in offers.values():
        details |= each.details
    binding = " or ".join(f"`{key}`" for key in offers)
    lines = "; or ".join(each.line for each in offers.values())
    raise NotProved(
        f"{cause} What binds is {binding}. It certifies with {lines}.",
        details | {"binding": list(offers)},
    )


def _attempt(task: NetworkDesign) -> Composed | None:
    try:
        return replace(task, thorough=False).run()
    except (NoDesign, NotProved):
        return None


def _least_eased(ease: Callable[[float], Relaxed], solver: Solver) -> Relaxed | None:
    """Nearly the least easing that certifies, or the least that was found in the time allowed."""
    rationed, best = RationedSolver(solver, _EFFORT), None

    def certifies(factor: float) -> bool:
        return _attempt(replace(ease(factor).task, solver=rationed)) is not None

    with suppress(OutOfEffort):
        best = next(filter(certifies, _EASES), None)
        low = max(each for each in (1.0, *_EASES) if each < (best or 2.0))
        while best and best > _CLOSE * low:
            middle = float(np.sqrt(low * best))
            low, best = (low, middle) if certifies(middle) else (middle, best)
    return ease(best) if best else None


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
