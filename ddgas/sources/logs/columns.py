"""Logs with one column, or one variable, for each signal."""

from typing import NamedTuple

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.sources.logs.finder import Finder
from ddgas.sources.logs.numbering import without_numbering
from ddgas.sources.logs.opening import Log
from ddgas.sources.logs.sheet import Sheet, needs_last_input
from ddgas.sources.logs.signals import RUN, TIME, Signals
from ddgas.sources.logs.table import Table


class Plan(NamedTuple):
    """The columns to read: states, inputs and any derivatives for each member in turn."""

    signals: list[int]
    time: int | None
    run: int | None


def plan_columns(log: Log, signals: Signals, members: range, wide: bool) -> Plan:
    """Find every signal of some members, each in a column of its own."""
    group = signals.group
    finder = Finder(log, signals, wide)
    own = [[finder.require(signal, index) for signal in signals.own] for index in members]
    rates = [[finder.find(signal, index) for signal in signals.derivatives] for index in members]
    if any(column is not None for row in rates for column in row):
        for index, columns, row in zip(members, own, rates, strict=True):
            for signal, column in zip(signals.derivatives, row, strict=True):
                if column is None:
                    advice = f"Log all the {signals.left_sides} or none. "
                    raise finder.missing(signal, index, advice)
                columns.append(column)
    time, run = finder.find(TIME, members[0]), finder.find(RUN, members[0])
    if time is None and group.discrete:
        time = finder.unusual_clock()
    integrated = not group.discrete and len(own[0]) == len(signals.own)
    if integrated and time is None and signals.source.step is None:
        # Only here: a log that is read without such a column must keep its samples.
        time = finder.clock_with_unit()
        if time is None:
            advice = f"With no d{group.states[0]} logged, time stamps or a `step` are needed. "
            raise finder.missing(TIME, members[0], advice)
    return Plan([column for columns in own for column in columns], time, run)


def read_columns(log: Log, plan: Plan, signals: Signals, members: int) -> Sheet:
    """The planned columns of a log."""
    n, own = len(signals.states), len(signals.own)
    layout = np.reshape(plan.signals, (members, -1))
    inputs = layout[:, n:own].ravel().tolist()
    others = np.delete(layout, np.s_[n:own], axis=1).ravel().tolist()
    has_derivatives = layout.shape[1] > own
    if isinstance(log, Table):
        log = without_numbering(log, layout[:, :n].ravel().tolist(), signals.source.header)
        log.check_no_totals()
        log.check_not_cut_off(others + inputs * needs_last_input(signals.group, has_derivatives))
    stamps: Floats | list[str] | None = None
    if plan.time is not None and log.is_numeric(plan.time):
        values = log.numbers([*others, plan.time])
        values, stamps = values[:, :-1], values[:, -1].copy()
    else:
        values = log.numbers(others)
        stamps = None if plan.time is None else _dated(log, plan.time)
    u = _inputs(log, inputs, others[0], len(values))
    values, u = (_by_member(array, members) for array in (values, u))
    return Sheet(
        values[..., :n],
        u,
        values[..., n:] if has_derivatives else None,
        log.place(),
        stamps,
        "" if plan.time is None else log.title(plan.time),
        None if plan.run is None else log.texts(plan.run),
    )


def _inputs(log: Log, columns: list[int], state: int, length: int) -> Floats:
    """The inputs (samples, columns), which may stop one sample before the `length` states."""
    if not columns:
        return np.zeros((length, 0))
    if isinstance(log, Table):
        return log.numbers(columns, length - log.lacks_last(columns))
    values = log.numbers(columns)
    return values if len(values) == length - 1 else log.numbers([state, *columns])[:, 1:]


def _by_member(values: Floats, members: int) -> Floats:
    """(samples, members * signals) as (members, samples, signals)."""
    return values.reshape(len(values), members, values.shape[1] // members).swapaxes(0, 1)


def _dated(log: Log, time: int) -> list[str]:
    """Text stamps; times of day get the date from a column of that name."""
    stamps = log.texts(time)
    date = log.names.find("date", str(log.path))
    if date is None or not stamps or ":" not in stamps[0][:3]:
        return stamps
    return [f"{day} {stamp}" for day, stamp in zip(log.texts(date), stamps, strict=False)]
