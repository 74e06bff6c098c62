"""A group's entry: its signals, terms, error bounds and constraints."""

from dataclasses import asdict
from math import comb, inf, isfinite
from typing import Any

import msgspec
import numpy as np

from ddgas import limits
from ddgas.certificate import schema
from ddgas.certificate.entries.arrays import shaped
from ddgas.model.group import (
    Disturbance,
    Noise,
    OperatingPoint,
    Ranges,
    SubsystemGroup,
    with_history,
)
from ddgas.model.monomials import format_monomial, parse_monomial
from ddgas.model.terms import parse_term


def write_group(group: SubsystemGroup) -> schema.GroupEntry:
    """The entry."""
    points = [write_point(group, row) for row in group.operating_point.rows.tolist()]
    shared = group.operating_point.is_shared
    return schema.GroupEntry(
        name=group.name,
        count=group.count,
        states=group.states,
        inputs=group.inputs,
        monomials=list(group.regressors[: len(group.dictionary)]),
        terms=[[group.regressors[c] for c in np.flatnonzero(row)] for row in group.mask],
        operating_point=points[0] if shared else points,
        noise=schema.NoiseEntry(**asdict(group.noise)),
        hold=group.hold,
        functions=[term.name for term in group.functions],
        offset="unknown" if group.unknown_offset else None,
        disturbance=schema.DisturbanceEntry(**asdict(group.disturbance))
        if group.disturbance
        else None,
        history=group.history,
        input_limits=_write_ranges(group.input_limits),
        domain=_write_ranges(group.domain),
        sample_time=group.sample_time,
        every=group.every,
        span=None if group.span is None else _write_range(group.span),
    )


def write_point(group: SubsystemGroup, row: list[float]) -> schema.OperatingPoint:
    """One row of an operating point."""
    n = len(group.states)
    return schema.OperatingPoint(tuple(row[:n]), tuple(row[n:]))


def read_group(entry: schema.GroupEntry, first: int, discrete: bool) -> SubsystemGroup:
    """The group whose first member is number `first`."""
    try:
        group = _group(entry, first, discrete)
        _require_consistent(group)
    except ValueError as error:
        raise ValueError(f"group {entry.name!r}: {error}") from error
    return group


def _group(entry: schema.GroupEntry, first: int, discrete: bool) -> SubsystemGroup:
    n, signals = len(entry.states), entry.states + entry.inputs
    if len(set(signals)) < len(signals) or not all(name.isidentifier() for name in signals):
        raise ValueError("its states and inputs must be distinct identifiers")
    dictionary = tuple(parse_monomial(term, entry.states) for term in entry.monomials)
    degree = max(map(sum, dictionary))
    if degree > limits.DEGREE or comb(n + degree, n) - 1 > limits.MONOMIALS:
        raise ValueError("its dictionary is past the limits")
    functions = tuple(parse_term(text, signals) for text in entry.functions)
    names = [format_monomial(term, entry.states) for term in dictionary] + list(entry.inputs)
    names += [term.name for term in functions] + ["1"] * (entry.offset is not None)
    if len(set(names)) < len(names):
        raise ValueError("its dictionary repeats a term")
    if len(entry.terms) != n or any(set(row) - set(names) for row in entry.terms):
        raise ValueError("`terms` must list terms of the dictionary, and inputs, for each state")
    disturbance = entry.disturbance
    return SubsystemGroup(
        name=entry.name,
        first=first,
        count=entry.count,
        states=entry.states,
        inputs=entry.inputs,
        dictionary=dictionary,
        allowed=tuple(tuple(name in row for name in names) for row in entry.terms),
        operating_point=_point(entry),
        noise=Noise(**msgspec.structs.asdict(entry.noise)),
        hold=entry.hold,
        functions=functions,
        unknown_offset=entry.offset is not None,
        disturbance=Disturbance(disturbance.max, disturbance.rms) if disturbance else None,
        discrete=discrete,
        history=entry.history,
        input_limits=_ranges(entry.input_limits, len(entry.inputs), "input_limits"),
        domain=_ranges(entry.domain, n, "domain"),
        sample_time=entry.sample_time,
        every=entry.every,
        span=None if entry.span is None else _range(entry.span),
    )


def _require_consistent(group: SubsystemGroup) -> None:
    n, outputs = len(group.states), len(group.measured)
    bounds: dict[str, Any] = vars(group.noise) | (
        vars(group.disturbance) if group.disturbance else {}
    )
    for name, values in bounds.items():
        if values is not None:
            columns = (max(1, len(values[0])),) if name == "energy" and values else ()
            if shaped(values, (n, *columns), name)[outputs:].any():
                raise ValueError(f"{name} has a bound on an earlier value, which is only a delay")
    if group.discrete and group.sample_time is not None:
        raise ValueError("`sample_time` is for continuous time")
    if group.unknown_offset and not group.mask[:outputs, -1].all():
        raise ValueError("with an unknown offset, every measured equation holds the term 1")
    if group.history == 1:
        return
    if not group.discrete or group.states != with_history(
        group.measured, group.inputs, group.history
    ):
        raise ValueError("its states are not those of its `history` in discrete time")
    if group.mask[outputs:].any() or not set(group.states) <= set(group.regressors):
        raise ValueError("with `history`, every state is a term, and no delay is unknown")
    points = group.operating_point.rows
    if (points[:, outputs:n] != points[:, list(group.delayed)]).any():
        raise ValueError("its operating point differs between a signal and its earlier values")


def _point(entry: schema.GroupEntry) -> OperatingPoint:
    given = entry.operating_point
    if isinstance(given, list) and len(given) != entry.count:
        raise ValueError("operating_point must be one point, or one for each member")
    points = given if isinstance(given, list) else [given]
    parts = (
        shaped([getattr(p, name) for p in points], (len(points), size), f"operating_point.{name}")
        for name, size in (("states", len(entry.states)), ("inputs", len(entry.inputs)))
    )
    return OperatingPoint(np.hstack(list(parts)))


def _write_range(ends: tuple[float, float]) -> schema.Range:
    return (ends[0] if isfinite(ends[0]) else None, ends[1] if isfinite(ends[1]) else None)


def _write_ranges(ranges: Ranges | None) -> list[schema.Range] | None:
    return None if ranges is None else [_write_range(ends) for ends in ranges]


def _range(ends: schema.Range) -> tuple[float, float]:
    return (-inf if ends[0] is None else ends[0], inf if ends[1] is None else ends[1])


def _ranges(entries: list[schema.Range] | None, size: int, name: str) -> Ranges | None:
    if entries is not None and len(entries) != size:
        raise ValueError(f"{name} must hold {size} ranges")
    return None if entries is None else tuple(map(_range, entries))
