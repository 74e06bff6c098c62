"""A group's section, to what the design may know of it."""

from collections.abc import Iterable, Mapping, Sequence
from math import comb

import numpy as np

from ddgas import limits
from ddgas.model.group import Noise, OperatingPoint, SubsystemGroup
from ddgas.model.messages import show, suggest
from ddgas.model.monomials import Monomial, format_monomial, monomials, parse_monomial
from ddgas.sources.spec.mistakes import Key, Mistake
from ddgas.sources.spec.schema import DegreeModel, GroupModel, NoiseModel

PerName = float | Sequence[float] | Mapping[str, float]


def build_group(model: GroupModel, first: int, key: Key) -> SubsystemGroup:
    """The group whose first member is number `first`."""
    states, inputs = tuple(model.states), tuple(model.inputs or ())
    for position, name in enumerate(states + inputs):
        if name in (states + inputs)[:position]:
            section = "states" if position < len(states) else "inputs"
            raise Mistake((*key, section), f"{show(name)} is used twice. Rename one.")
    dictionary = _dictionary(model, (*key, "monomials"))
    state_offset, input_offset = _operating_point(model, (*key, "operating_point"))
    return SubsystemGroup(
        name=model.name,
        first=first,
        count=model.count,
        states=states,
        inputs=inputs,
        dictionary=dictionary,
        allowed=_allowed(model, dictionary, (*key, "terms")),
        operating_point=OperatingPoint(np.array([state_offset + input_offset], dtype=float)),
        noise=_noise(model.noise, states, (*key, "noise")) if model.noise else Noise(),
        hold=model.hold,
    )


def per_name(
    value: PerName, names: Sequence[str], what: str, key: Key, default: float | None = 0.0
) -> tuple[float, ...]:
    """One number for each name, from a number, a list, or a map that `default` completes."""
    if isinstance(value, Mapping):
        check_names(value, names, what, key, complete=default is None)
        return tuple(value.get(name, default or 0.0) for name in names)
    if not isinstance(value, Sequence):
        return (value,) * len(names)
    if len(value) != len(names):
        raise Mistake(
            key,
            f"found {len(value)} values, but the group has {len(names)} ({', '.join(names)}). "
            f"Give one number, or one for each {what}.",
        )
    return tuple(value)


def check_names(
    given: Iterable[str], names: Sequence[str], what: str, key: Key, complete: bool = False
) -> None:
    """Refuse keys that are not among `names` and, if `complete`, names that have no key."""
    for name in given:
        if name not in names:
            raise Mistake((*key, name), f"the group has no such {what}. {suggest(name, names)}")
    if complete and (missing := [name for name in names if name not in given]):
        raise Mistake(key, f"nothing is given for {', '.join(missing)}. Add each {what}.")


def _dictionary(model: GroupModel, key: Key) -> tuple[Monomial, ...]:
    size = len(model.states)
    if isinstance(model.monomials, DegreeModel):
        _check_degree(size, model.monomials.degree, key)
        return monomials(size, 1, model.monomials.degree)
    found: list[Monomial] = []
    for index, text in enumerate(model.monomials):
        if text in (model.inputs or ()):
            raise Mistake((*key, index), f"{text} is an input, and those are implied. Remove it.")
        term = _monomial(text, model.states, (*key, index))
        _check_degree(size, sum(term), (*key, index))
        if term in found:
            raise Mistake((*key, index), f"{show(text)} is listed twice. Remove one.")
        found.append(term)
    return tuple(found)


def _monomial(text: str, states: Sequence[str], key: Key, others: Sequence[str] = ()) -> Monomial:
    try:
        return parse_monomial(text, states)
    except ValueError:
        names = ", ".join([*states, *others])
        raise Mistake(
            key,
            f"{show(text)} is not a product of powers of states. Write terms like "
            f"{states[0]}^2*{states[-1]}, with no coefficient; the names are {names}.",
        ) from None


def _check_degree(states: int, degree: int, key: Key) -> None:
    if degree > limits.DEGREE:
        raise Mistake(key, f"degree {degree} is over the limit of {limits.DEGREE}. Lower it.")
    count = comb(states + degree, degree) - 1
    if count > limits.MONOMIALS:
        raise Mistake(
            key,
            f"{states} states have {count:,} monomials up to degree {degree}, over the limit of "
            f"{limits.MONOMIALS:,}. Lower the degree, or split the subsystem.",
        )


def _allowed(
    model: GroupModel, dictionary: tuple[Monomial, ...], key: Key
) -> tuple[tuple[bool, ...], ...]:
    inputs, terms = model.inputs or [], model.terms or {}
    check_names(terms, model.states, "state", key)
    regressors: list[Monomial | str] = [*dictionary, *inputs]
    rows = dict.fromkeys(model.states, (True,) * len(regressors))
    for state, texts in terms.items():
        chosen = set()
        for index, text in enumerate(texts):
            at = (*key, state, index)
            term = text if text in inputs else _monomial(text, model.states, at, inputs)
            if not isinstance(term, str) and term not in dictionary:
                raise Mistake(
                    at,
                    f"{format_monomial(term, model.states)} is not in the dictionary. "
                    "Add it to `monomials`, or remove it here.",
                )
            if term in chosen:
                raise Mistake(at, f"{show(text)} is listed twice. Remove one.")
            chosen.add(term)
        rows[state] = tuple(regressor in chosen for regressor in regressors)
    return tuple(rows.values())


def _operating_point(model: GroupModel, key: Key) -> tuple[tuple[float, ...], tuple[float, ...]]:
    point, states, inputs = model.operating_point or {}, model.states, model.inputs or []
    names = [*states, *inputs]
    if all(name not in names and name in ("states", "inputs") for name in point):
        return (
            per_name(point.get("states", 0.0), states, "state", (*key, "states")),
            per_name(point.get("inputs", 0.0), inputs, "input", (*key, "inputs")),
        )
    check_names(point, [*names, "states", "inputs"], "state or input", key)
    flat = {}
    for name, value in point.items():
        if name not in names or not isinstance(value, float):
            raise Mistake(
                (*key, name),
                "write either {states: ..., inputs: ...} or one number for each name.",
            )
        flat[name] = value
    values = per_name(flat, names, "state or input", key)
    return values[: len(states)], values[len(states) :]


def _noise(model: NoiseModel, states: Sequence[str], key: Key) -> Noise:
    def bounds(name: str) -> tuple[float, ...] | None:
        value = getattr(model, name)
        return None if value is None else per_name(value, states, "state", (*key, name))

    size = len(states)
    energy = None
    rows = model.energy if isinstance(model.energy, list) else []
    if matrix := [tuple(row) for row in rows if isinstance(row, list)]:
        if len(matrix) != size or any(len(row) != size for row in matrix):
            raise Mistake((*key, "energy"), f"the matrix has the wrong size. Give {size} x {size}.")
        energy = tuple(matrix)
    elif diagonal := bounds("energy"):
        energy = tuple(tuple(d * (i == j) for j in range(size)) for i, d in enumerate(diagonal))
    return Noise(bounds("derivative"), bounds("state"), energy, bounds("quadrature"))
