"""Refusing terms that no data could identify, or that no controller could be proved for."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import SubsystemGroup
from ddgas.model.links import LinkKind
from ddgas.model.network import Network
from ddgas.model.terms import Term, evaluate_all, singularity
from ddgas.sources.spec.mistakes import Key, Mistake

_SCALES = (1.0, 30.0, 1e3, 0.03)  # an identity holds at every scale, and a likeness does not
_IDENTICAL = 1e-11
_ROUNDING = 1e-14
_SMOOTH = "Give an `operating_point` at which it is smooth, or remove the term."


def check_functions(groups: Sequence[SubsystemGroup]) -> None:
    """Refuse a function that is singular at an operating point, or a copy of other terms."""
    alike: dict[object, list[int]] = {}
    for position, group in enumerate(groups):
        if group.functions:
            shape = group.states, group.inputs, group.dictionary, group.functions, group.allowed
            alike.setdefault(shape, []).append(position)
    for positions in alike.values():
        points = [groups[position].operating_point.rows for position in positions]
        starts = np.cumsum([0, *map(len, points)])
        for index, term in enumerate(groups[positions[0]].functions):
            if found := singularity(term, np.concatenate(points)):
                k = int(np.searchsorted(starts, found[0], side="right")) - 1
                member = f" of member {found[0] - starts[k]}" * (len(points[k]) > 1)
                message = _singular(term, f"the operating point{member}", found[1])
                raise Mistake(("subsystems", positions[k], "functions", index), message)
        _check_copies(groups[positions[0]], ("subsystems", positions[0], "functions"))


def _check_copies(group: SubsystemGroup, key: Key) -> None:
    for index, term in enumerate(group.functions):
        if group.regressors.count(term.name) > 1:
            home = "inputs" if term.name in group.inputs else "monomials"
            raise Mistake((*key, index), f"{term.name} is a copy of one of the {home}. Remove it.")
        if term.is_linear:
            raise Mistake((*key, index), f"{term.name} is a plain state. Move it to `monomials`.")
    first = group.input_columns.stop
    for allowed in dict.fromkeys(group.allowed):
        columns = [c for c in range(first + len(group.functions)) if allowed[c]]
        terms, start = [group.terms[c] for c in columns], sum(c < first for c in columns)
        if copy := _first_copy(terms, start, group.operating_point.rows[0]):
            raise Mistake((*key, columns[copy[0]] - first), copy[1])


def check_link_terms(kind: LinkKind, network: Network, ends: tuple[Ints, Ints], key: Key) -> None:
    """The same for the terms of links, whose `ends` are their sources and their targets."""
    (source, target), states = ends, network.state_points
    points = np.hstack([states[target, : len(kind.driven)], states[source, : len(kind.driver)]])
    for term in kind.terms:
        if term.is_linear:
            continue
        if found := singularity(term, points):
            link = f"the link from {source[found[0]]} to {target[found[0]]}"
            raise Mistake(key, _singular(term, f"the operating point of {link}", found[1]))
    for state, allowed in zip(kind.driven, kind.allowed, strict=True):
        terms = tuple(term for term, stands in zip(kind.terms, allowed, strict=True) if stands)
        if copy := _first_copy(terms, 0, points[0]):
            raise Mistake((*key, state), copy[1])


@lru_cache(maxsize=4096)
@np.errstate(all="ignore")
def same_function(one: Term, other: Term, signals: int) -> bool:
    """Whether two formulas are spellings of one function, as x*u and u*x are."""
    if one.signals != other.signals:
        return False
    for centre in (0.37, 3.7, 370.0, -3.7):  # the first about which both are defined
        point = centre * np.linspace(1.0, 0.5, signals)
        values = _probe((one, other), point, 0.1 * abs(centre))
        if len(values) > 4:
            return bool(np.abs(np.diff(values)).max() <= _IDENTICAL * np.abs(values).max())
    return False


def _singular(term: Term, where: str, cause: str) -> str:
    return f"{term.name} is singular at {where}: {cause}. {_SMOOTH}"


@np.errstate(all="ignore")
def _first_copy(terms: Sequence[Term], start: int, point: Floats) -> tuple[int, str] | None:
    """The first term from `start` on that is a combination of earlier ones, and what to say."""
    for position in range(start, len(terms)):
        originals = _combination(terms[: position + 1], point)
        if originals is None:
            continue
        name = terms[position].name
        if not originals:
            return position, f"{name} is constant. Remove it; for a constant, `offset: unknown`."
        return position, (
            f"{name} is a copy of {' and '.join(originals)}, up to constant factors, so no data "
            "could tell their coefficients apart. Remove it."
        )
    return None


def _combination(terms: Sequence[Term], point: Floats) -> list[str] | None:
    """The names of the terms that the last is a linear combination of; None if it is not one."""
    originals: list[str] | None = None
    for scale in _SCALES:
        values = _probe(terms, point, scale)
        if len(values) < 2 * len(terms):
            continue
        sizes = np.abs(values).max(axis=0)
        if sizes[-1] <= _ROUNDING:
            originals = originals or []
            continue
        values = values / np.where(sizes > 0, sizes, 1.0)
        factors = np.linalg.lstsq(values[:, :-1], values[:, -1], rcond=None)[0]
        if np.abs(values[:, :-1] @ factors - values[:, -1]).max() > _IDENTICAL / min(scale, 1.0):
            return None
        used = np.flatnonzero(np.abs(factors) > 1e-6).tolist()
        originals = originals or [terms[k].name for k in used]
    return originals


def _probe(terms: Sequence[Term], point: Floats, scale: float) -> Floats:
    """The terms' values (probes, terms) within `scale` of a point, wherever all are defined."""
    shape = (4 * len(terms) + 16, len(point))
    deviation = scale * np.random.default_rng(0).uniform(-1.0, 1.0, shape)
    values = evaluate_all(terms, deviation, point)
    return values[np.isfinite(values).all(axis=1)]
