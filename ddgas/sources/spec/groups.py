"""A group's section, to what the design may know of it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ddgas import limits
from ddgas.model.arrays import Floats
from ddgas.model.group import (
    Disturbance,
    Noise,
    OperatingPoint,
    Ranges,
    SubsystemGroup,
    with_history,
)
from ddgas.model.messages import show
from ddgas.sources.spec.dictionary import allowed_entries, read_functions, read_monomials
from ddgas.sources.spec.mistakes import Key, Mistake
from ddgas.sources.spec.operating_point import read_operating_point
from ddgas.sources.spec.per_name import OPEN, per_name, range_per_name
from ddgas.sources.spec.schema import DisturbanceModel, GroupModel, NoiseModel


def build_group(
    model: GroupModel, first: int, key: Key, *, discrete: bool, base: Path
) -> SubsystemGroup:
    """The group whose first member is number `first`; its files are looked for under `base`."""
    _check_time_domain(model, discrete, key)
    outputs, inputs = tuple(model.states), tuple(model.inputs or ())
    states = _state_names(outputs, inputs, model.history, key)
    dictionary = read_monomials(model, states, (*key, "monomials"))
    functions = read_functions(model.functions or (), states + inputs, (*key, "functions"))
    point = read_operating_point(model, base, (*key, "operating_point"))
    x, u = point[:, : len(outputs)], point[:, len(outputs) :]
    input_limits = range_per_name(model.input_limits, inputs, "input", (*key, "input_limits"))
    domain = range_per_name(model.domain, outputs, "state", (*key, "domain"))
    _check_inside(x, domain, outputs, (*key, "domain"))
    if model.offset is None:  # otherwise the design finds the inputs that hold the target
        _check_inside(u, input_limits, inputs, (*key, "input_limits"))
    if model.history > 1:
        point = np.hstack([x] * model.history + [u] * model.history)
        domain = domain and domain * model.history + (OPEN,) * (len(inputs) * (model.history - 1))
    return SubsystemGroup(
        name=model.name,
        first=first,
        count=model.count,
        states=states,
        inputs=inputs,
        dictionary=dictionary,
        allowed=allowed_entries(model, states, dictionary, functions, (*key, "terms")),
        operating_point=OperatingPoint(point),
        noise=_noise(model.noise, outputs, len(states), (*key, "noise")),
        hold=model.hold,
        functions=functions,
        unknown_offset=model.offset is not None,
        disturbance=_disturbance(model.disturbance, outputs, len(states), (*key, "disturbance")),
        discrete=discrete,
        history=model.history,
        input_limits=input_limits,
        domain=domain,
        sample_time=model.sample_time,
        every=model.data.every if model.data else 1,
        span=(span[0], span[1]) if (span := model.data and model.data.span) else None,
    )


def _check_time_domain(model: GroupModel, discrete: bool, key: Key) -> None:
    if not discrete:
        if model.history > 1:
            raise Mistake(
                (*key, "history"),
                "earlier samples can stand in for states only in discrete time. "
                "Add `time: discrete` at the top level, or remove `history`.",
            )
        return
    continuous_only: dict[Key, bool] = {
        ("sample_time",): model.sample_time is not None,
        ("hold",): model.hold != "constant",
        ("noise", "quadrature"): model.noise is not None and model.noise.quadrature is not None,
    }
    for place, given in continuous_only.items():
        if given:
            raise Mistake(
                (*key, *place),
                "this is for continuous time. In discrete time each row of the log is one step, "
                "and the controller acts once in each. Remove it, or remove `time: discrete`.",
            )


def _state_names(
    outputs: tuple[str, ...], inputs: tuple[str, ...], history: int, key: Key
) -> tuple[str, ...]:
    for position, name in enumerate(outputs + inputs):
        if name in (outputs + inputs)[:position]:
            section = "states" if position < len(outputs) else "inputs"
            raise Mistake((*key, section), f"{show(name)} is used twice. Rename one.")
    states = with_history(outputs, inputs, history)
    if len(states) > limits.STATES:
        raise Mistake(
            (*key, "history"),
            f"with the earlier outputs and inputs there are {len(states)} states, over the limit "
            f"of {limits.STATES}. Lower `history`.",
        )
    if taken := [name for name in states[len(outputs) :] if name in outputs + inputs]:
        raise Mistake(
            (*key, "history"),
            f"it names an earlier value {taken[0]}, and so is one of your signals. Rename that.",
        )
    return states


def _check_inside(point: Floats, ranges: Ranges | None, names: Sequence[str], key: Key) -> None:
    """Feedback must be able to move both ways from the operating point (rows, names)."""
    for values, (low, high), name in zip(point.T, ranges or (), names, strict=False):
        outside = (values <= low) | (values >= high)
        if outside.any():
            row = int(np.argmax(outside))
            whose = f" of member {row}" if len(point) > 1 else ""
            raise Mistake(
                (*key, name),
                f"the operating point{whose} has {name} = {values[row]:g}, which is not strictly "
                f"inside [{low:g}, {high:g}]. Both are in the log's units: give an "
                "`operating_point` inside the range, or widen the range.",
            )


def _padded(values: Sequence[float], size: int) -> tuple[float, ...]:
    """Values for the measured states, then zeros for the earlier values of a history."""
    return (*values, *[0.0] * (size - len(values)))


def _noise(model: NoiseModel | None, outputs: Sequence[str], size: int, key: Key) -> Noise:
    if model is None:
        return Noise()

    def bounds(name: str) -> tuple[float, ...] | None:
        value = getattr(model, name)
        if value is None:
            return None
        return _padded(per_name(value, outputs, "state", (*key, name)), size)

    energy, n = None, len(outputs)
    rows = model.energy if isinstance(model.energy, list) else []
    if matrix := [row for row in rows if isinstance(row, list)]:
        if len(matrix) != n or any(len(row) != n for row in matrix):
            raise Mistake((*key, "energy"), f"the matrix has the wrong size. Give {n} x {n}.")
        energy = tuple(_padded(row, size) for row in matrix + [[]] * (size - n))
    elif diagonal := bounds("energy"):
        energy = tuple(tuple(d * (i == j) for j in range(size)) for i, d in enumerate(diagonal))
    return Noise(bounds("derivative"), bounds("state"), energy, bounds("quadrature"))


def _disturbance(
    model: DisturbanceModel | None, outputs: Sequence[str], size: int, key: Key
) -> Disturbance | None:
    if model is None:
        return None
    peak = per_name(model.max, outputs, "state", (*key, "max"))
    if model.rms is None:
        return Disturbance(_padded(peak, size))
    given = model.rms
    if isinstance(given, Mapping):  # a state that is left out is bounded by its `max` alone
        given = dict(zip(outputs, peak, strict=True)) | given
    rms = per_name(given, outputs, "state", (*key, "rms"))
    for name, most, mean in zip(outputs, peak, rms, strict=True):
        if most == 0 < mean:
            raise Mistake(
                (*key, "max"),
                f"{name} has an `rms` of {mean:g} but a `max` of 0. Give it a `max` too.",
            )
    return Disturbance(_padded(peak, size), _padded(rms, size))
