"""From a caller's arrays to a recording, by the same rules as logs that are read from files."""

import numpy as np
from numpy.typing import ArrayLike

from ddgas import limits
from ddgas.api.arguments import finite_array
from ddgas.errors import InputError
from ddgas.model.arrays import Floats
from ddgas.model.samples import Recording
from ddgas.sources.logs.precision import measure
from ddgas.sources.logs.sheet import Place, Sheet
from ddgas.sources.logs.source import DataSource
from ddgas.sources.logs.timing import Clock, read_clock

_ROWS = "Samples run down the rows: transpose arrays that have one signal per row."


def record(
    signals: tuple[Floats, Floats, Floats | None],
    t: ArrayLike | None,
    run: ArrayLike | None,
    source: DataSource,
) -> Recording:
    """The result of `as_signals` with its precision and clock, numbered as if it came first."""
    sheet = Sheet(*signals, Place("t"))
    clock = _clock(sheet, t, run, source)
    if clock.rows is not None:
        sheet = sheet.only(clock.rows)
    arrays = sheet.states, sheet.inputs, sheet.derivatives
    measured = measure(*arrays, digits=source.digits, decimals=source.decimals)
    return Recording(0, *measured, clock.time, clock.run, clock.error)


def as_signals(
    x: ArrayLike, u: ArrayLike | None, dx: ArrayLike | None, dx_name: str
) -> tuple[Floats, Floats, Floats | None]:
    """Copies of the arrays as (members, samples, channels); `dx` may be the next states."""
    given = finite_array(x, "x")
    if not 1 <= given.ndim <= 3 or not given.size:
        raise InputError(
            f"x has shape {given.shape}. Give (samples, states), or (members, samples, states)."
        )
    leading = given.shape[: max(1, given.ndim - 1)]
    padded = (1, *leading)[-2:]
    states = given.reshape(*padded, -1)
    if states.shape[2] > limits.STATES:
        raise InputError(
            f"x has shape {given.shape}, which means {states.shape[2]} states, and the limit is "
            f"{limits.STATES}. {_ROWS}"
        )

    inputs = np.zeros((*leading, 0)) if u is None else finite_array(u, "u")
    if leading not in (inputs.shape, inputs.shape[:-1]):
        raise InputError(
            f"u has shape {inputs.shape}, but x has shape {given.shape}. "
            f"Give u as ({', '.join(map(str, leading))}, inputs). {_ROWS}"
        )
    inputs = inputs.reshape(*padded, 1 if inputs.shape == leading else inputs.shape[-1])

    if dx is None:
        return states, inputs, None
    derivatives = finite_array(dx, dx_name)
    if derivatives.shape != given.shape:
        raise InputError(
            f"{dx_name} has shape {derivatives.shape}, but x has shape {given.shape}. "
            "Make them equal."
        )
    return states, inputs, derivatives.reshape(states.shape)


def _clock(sheet: Sheet, t: ArrayLike | None, run: ArrayLike | None, source: DataSource) -> Clock:
    length = sheet.states.shape[1]
    stamps = None if t is None else finite_array(t, "t")
    labels = np.zeros(length) if run is None else finite_array(run, "run")
    for name, values in (("t", stamps), ("run", labels)):
        if values is not None and values.shape != (length,):
            raise InputError(
                f"{name} has shape {values.shape}, but x has {length} samples. Give one value per "
                f"sample; members on different clocks go in different groups. {_ROWS}"
            )
    if stamps is not None and (stuck := (np.diff(stamps) <= 0) & (np.diff(labels) == 0)).any():
        k = int(stuck.argmax())
        raise InputError(
            f"time {'stands still' if stamps[k] == stamps[k + 1] else 'runs backwards'}: "
            f"t[{k}] is {stamps[k]} and t[{k + 1}] is {stamps[k + 1]}. Sort the samples; if a new "
            "experiment starts here, number the experiments in `run`."
        )
    place = Place("the arrays", numbers=range(length))
    runs = None if run is None else list(map(repr, labels.tolist()))
    return read_clock(sheet._replace(place=place, stamps=stamps, runs=runs), source)
