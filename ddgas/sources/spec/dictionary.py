"""A group's `monomials`, `functions` and `terms`: what its equations may hold."""

from collections.abc import Sequence
from functools import lru_cache
from math import comb

from ddgas import limits
from ddgas.model.messages import show
from ddgas.model.monomials import Monomial, format_monomial, monomials, parse_monomial
from ddgas.model.terms import Term, parse_term
from ddgas.sources.spec.mistakes import Key, Mistake
from ddgas.sources.spec.per_name import check_names
from ddgas.sources.spec.schema import DegreeModel, GroupModel
from ddgas.sources.spec.term_checks import same_function

Names = tuple[str, ...]


def read_monomials(model: GroupModel, states: Names, key: Key) -> tuple[Monomial, ...]:
    """The monomials in `states`. With a history they include every state, which the delays need."""
    size = len(states)
    if model.monomials is None:
        if not model.functions and "history" not in model.model_fields_set:
            raise Mistake(key, "this key is required. Add `monomials: {degree: 2}`.")
        return monomials(size, 1, 1)
    if isinstance(model.monomials, DegreeModel):
        _check_degree(size, model.monomials.degree, key)
        return monomials(size, 1, model.monomials.degree)
    found: list[Monomial] = []
    for index, text in enumerate(model.monomials):
        term = _listed_monomial(text, states, tuple(model.inputs or ()), (*key, index))
        _check_degree(size, sum(term), (*key, index))
        if term in found:
            raise Mistake((*key, index), f"{show(text)} is listed twice. Remove one.")
        found.append(term)
    linear = monomials(size, 1, 1) if model.history > 1 else ()
    return tuple(dict.fromkeys([*linear, *found]))


def read_functions(texts: Sequence[str], signals: Names, key: Key) -> tuple[Term, ...]:
    """The terms that these formulas in `signals` stand for."""
    found: list[Term] = []
    for index, text in enumerate(texts):
        try:
            term = _parsed(text, signals)
        except ValueError as error:
            raise Mistake((*key, index), str(error)) from None
        if term in found:
            raise Mistake((*key, index), f"{show(text)} is listed twice. Remove one.")
        found.append(term)
    return tuple(found)


def allowed_entries(
    model: GroupModel,
    states: Names,
    dictionary: tuple[Monomial, ...],
    functions: tuple[Term, ...],
    key: Key,
) -> tuple[tuple[bool, ...], ...]:
    """Which entries of Theta (states, terms) are unknown. The rows of earlier values have none."""
    inputs, terms = tuple(model.inputs or ()), model.terms or {}
    check_names(terms, model.states, "state", key)
    columns: list[Monomial | str | Term] = [*dictionary, *inputs, *functions]
    constant = (True,) * (model.offset is not None)
    rows = dict.fromkeys(model.states, (True,) * len(columns) + constant)
    for state, texts in terms.items():
        chosen = set()
        for index, text in enumerate(texts):
            if constant and text.strip() == "1":
                continue
            at = (*key, state, index)
            column = _column(text, states, inputs, (dictionary, functions), at)
            if column in chosen:
                raise Mistake(at, f"{show(text)} is listed twice. Remove one.")
            chosen.add(column)
        rows[state] = tuple(column in chosen for column in columns) + constant
    delay = (False,) * (len(columns) + len(constant))
    return tuple(rows.get(state, delay) for state in states)


def _column(
    text: str,
    states: Names,
    inputs: Names,
    known: tuple[tuple[Monomial, ...], tuple[Term, ...]],
    key: Key,
) -> Monomial | str | Term:
    """The input, monomial or function that an entry of `terms` names, in any spelling."""
    dictionary, functions = known
    if text.strip() in inputs:
        return text.strip()
    monomial, formula = _monomial(text, states), _formula(text, states + inputs)
    if monomial is not None and monomial in dictionary:
        return monomial
    if formula is not None:
        if formula in functions:
            return formula
        for function in functions:
            if same_function(formula, function, len(states + inputs)):
                return function
    if monomial is not None:
        raise Mistake(
            key,
            f"{format_monomial(monomial, states)} is not in the dictionary. "
            "Add it to `monomials`, or remove it here.",
        )
    if _needs_functions(text, formula, states):
        raise Mistake(key, f"{show(text)} is not in `functions`. Add it there, or remove it here.")
    raise _not_a_monomial(text, states, inputs, key)


def _listed_monomial(text: str, states: Names, inputs: Names, key: Key) -> Monomial:
    if text in inputs:
        raise Mistake(key, f"{text} is an input, and those are implied. Remove it.")
    if (monomial := _monomial(text, states)) is not None:
        return monomial
    if _needs_functions(text, _formula(text, states + inputs), states):
        raise Mistake(
            key,
            f"{show(text)} is not a product of powers of states. "
            f'Move it to `functions: ["{text}"]`.',
        )
    raise _not_a_monomial(text, states, (), key)


def _needs_functions(text: str, formula: Term | None, states: Names) -> bool:
    """Whether it is a formula, and more than a monomial with a coefficient in front."""
    coefficient, _, rest = text.lstrip("+- ").partition("*")
    is_number = coefficient.strip().replace(".", "", 1).isdigit()
    bare = rest if is_number else text.lstrip("+- ")
    return formula is not None and bool(formula.signals) and _monomial(bare, states) is None


def _not_a_monomial(text: str, states: Names, others: Names, key: Key) -> Mistake:
    return Mistake(
        key,
        f"{show(text)} is not a product of powers of states. Write terms like "
        f"{states[0]}^2*{states[-1]}, with no coefficient; the names are "
        f"{', '.join(states + others)}.",
    )


# Networks of many groups repeat the same texts.
@lru_cache(maxsize=4096)
def _parsed(text: str, signals: Names) -> Term:
    return parse_term(text, signals)


@lru_cache(maxsize=4096)
def _formula(text: str, signals: Names) -> Term | None:
    try:
        return _parsed(text, signals)
    except ValueError:
        return None


@lru_cache(maxsize=4096)
def _monomial(text: str, states: Names) -> Monomial | None:
    try:
        return parse_monomial(text, states)
    except ValueError:
        return None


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
