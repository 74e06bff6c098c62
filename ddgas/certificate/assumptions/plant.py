"""Version 2: what is assumed of a group's equations and of its closed loop."""

from collections.abc import Iterator, Sequence
from itertools import compress
from math import isfinite

from ddgas.certificate.assumptions.wording import pairs
from ddgas.model.arrays import Floats
from ddgas.model.group import Ranges, SubsystemGroup


def of_model(group: SubsystemGroup, points: Floats) -> Iterator[str]:
    """The premises on the equations. `points` has the operating points of all the like groups."""
    if group.history > 1:
        yield (
            f"the last {group.history} values of {', '.join(group.measured)}, and the inputs "
            "between them, fix the next value; they form the state"
        )
    yield f"F(x) holds only {', '.join(group.regressors[: len(group.dictionary)])}"
    if group.functions:
        names = ", ".join(term.name for term in group.functions)
        yield f"G(x, u) holds only {names}, each less its value at the operating point"
    for state, allowed in zip(group.measured, group.allowed, strict=False):
        if not all(allowed):
            kept = ", ".join(compress(group.regressors, allowed)) or "its coupling"
            yield (
                f"the next {state} holds only {kept}"
                if group.discrete
                else (f"{state}' holds only {kept}")
            )
    yield from _of_operating_point(group, points)
    if group.domain is not None:
        yield (
            f"these equations hold on the samples and wherever "
            f"{_ranges(group.states, group.domain)}; from a certified start the state stays there"
        )
    elif not group.is_ideal:
        yield "these equations hold in the whole certified region, also where the log never went"
    if group.disturbance is not None:
        most = _per_equation(group, group.disturbance.max)
        yield f"the size of the disturbance w is at most {most}, in the log and in closed loop"
    if group.disturbance is not None and group.disturbance.rms is not None:
        rms = _per_equation(group, group.disturbance.rms)
        instants = " (at its samples, if it holds derivatives)" * (not group.discrete)
        used = f"the part of the log that is used{instants}"
        yield f"over {used}, the root mean square of w was at most {rms}"


def _per_equation(group: SubsystemGroup, bounds: Sequence[float]) -> str:
    each = zip(group.measured, bounds, strict=False)
    return ", ".join(f"{float(bound)} in the equation of {state}" for state, bound in each)


def _of_operating_point(group: SubsystemGroup, points: Floats) -> Iterator[str]:
    if (points != points[0]).any():
        where = "each subsystem's `operating_point`"
    else:
        where = pairs(group.states + group.inputs, points[0].tolist()) if points.any() else "zero"
    if group.unknown_offset:
        yield (
            f"x and u are deviations from a target at {where}, which need not be an equilibrium: "
            "each equation has an unknown constant that does not drift"
        )
    elif points.any():
        yield f"x and u are deviations from an equilibrium at {where}"
    else:
        yield "x = 0, u = 0 is an equilibrium"


def of_closed_loop(group: SubsystemGroup) -> Iterator[str]:
    """The premises on the actuator, and on how often the controller runs."""
    if group.sample_time is not None:
        yield (
            "each controller takes its first sample at the start, and holds each input for any "
            f"time up to {group.sample_time}; the subsystems need not be in step"
        )
    elif not group.discrete:
        yield "the whole state is fed back continuously, with no sampling and no hold"
    if group.history > 1:
        yield "the controller starts with the true earlier outputs and inputs"
    if group.input_limits is not None:
        yield (
            f"the actuator delivers every input with {_ranges(group.inputs, group.input_limits)}; "
            "from a certified start the controller asks for no more"
        )
    elif group.inputs:
        yield "the actuator has no limit on u"


def _ranges(names: Sequence[str], ranges: Ranges) -> str:
    """`-1.0 <= x1 <= 1.0 and x2 <= 3.0`; open ends are left out."""
    bounded = [
        f"{float(low)} <= " * isfinite(low) + name + f" <= {float(high)}" * isfinite(high)
        for name, (low, high) in zip(names, ranges, strict=True)
        if isfinite(low) or isfinite(high)
    ]
    return " and ".join(bounded) or "any value"
