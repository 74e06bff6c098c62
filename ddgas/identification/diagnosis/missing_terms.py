"""Terms that the dictionary, or an equation's `terms`, leaves out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ddgas.identification.diagnosis.case import Case, Finding
from ddgas.identification.diagnosis.selection import select_columns
from ddgas.identification.diagnosis.spec_lines import in_words, line
from ddgas.identification.diagnosis.term_library import library_functions, library_monomials
from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import parse_monomial
from ddgas.model.terms import MonomialTerm, Term, singularity

CONSTANT = MonomialTerm("1", ())
_MOST_VALUES = 5_000_000  # of all the candidates at all the samples


def missing_terms(case: Case, states: Ints) -> Iterator[Finding]:
    """Findings that a few monomials are missing, or a few monomials and functions."""
    group = case.group
    polynomial: list[Term] = [term for term in group.terms if term != CONSTANT]
    polynomial += [MonomialTerm.of(powers, group.states) for powers in library_monomials(group)]
    for candidates in (polynomial, polynomial + library_functions(group)):
        if needed := _regular_terms(case, states, candidates):
            after = case.with_group(with_terms(group, needed))
            price = sum(map(len, needed.values())) * np.log(len(candidates))
            has_functions = after.group.functions != group.functions
            may_mimic = max(map(len, needed.values())) > (2 if has_functions else 4)
            text, remedy = _wording(case, after.group, needed)
            yield Finding("missing_term", text, remedy, after, price, may_mimic)


def _regular_terms(case: Case, states: Ints, candidates: list[Term]) -> dict[int, list[Term]]:
    """`needed_terms`, less those that a spec would refuse as singular at the operating point."""
    while True:
        needed = needed_terms(case, states, candidates)
        chosen = {term for terms in needed.values() for term in terms}
        singular = {
            t
            for t in chosen
            if not isinstance(t, MonomialTerm) and singularity(t, case.point[None])
        }
        if not singular:
            return needed
        candidates = [term for term in candidates if term not in singular]


def needed_terms(case: Case, states: Ints, candidates: Sequence[Term]) -> dict[int, list[Term]]:
    """For the states that need any, the candidates that explain their residual."""
    size = max(1, _MOST_VALUES // case.recording.length)
    some = slice(None, None, -(-len(case.regression) // 1500))
    blocks = [candidates[start : start + size] for start in range(0, len(candidates), size)]
    columns = np.hstack([_defined(case.term_columns(block))[some] for block in blocks])
    chosen = select_columns(case.regression[some], states, columns)
    return {
        state: [candidates[column] for column in np.flatnonzero(row).tolist()]
        for state, row in enumerate(chosen)
        if row.any()
    }


def _defined(columns: Floats) -> Floats:
    return np.where(np.isfinite(columns).all(0), columns, 0.0)


def with_terms(group: SubsystemGroup, needed: dict[int, list[Term]]) -> SubsystemGroup:
    """The group as it is once the lines of `term_lines` are pasted."""
    added = {
        t.name: t for terms in needed.values() for t in terms if t.name not in group.regressors
    }
    monomials = [name for name, t in added.items() if isinstance(t, MonomialTerm) and t.factors]
    wide = replace(
        group,
        dictionary=(*group.dictionary, *(parse_monomial(name, group.states) for name in monomials)),
        functions=(
            *group.functions,
            *(t for t in added.values() if not isinstance(t, MonomialTerm)),
        ),
        unknown_offset=group.unknown_offset or CONSTANT.name in added,
    )
    allowed = []
    for state, row in enumerate(group.mask):
        names = {name for name, is_allowed in zip(group.regressors, row, strict=True) if is_allowed}
        names |= {term.name for term in needed.get(state, [])}
        if state < len(group.measured):
            names |= set(wide.regressors) if row.all() else {CONSTANT.name}
        allowed.append(tuple(name in names for name in wide.regressors))
    return replace(wide, allowed=tuple(allowed))


def term_lines(old: SubsystemGroup, new: SubsystemGroup) -> list[str]:
    """The keys that differ, each in full, so that what was there stays."""
    lines = []
    if new.dictionary != old.dictionary:
        lines.append(line("monomials", new.regressors[: len(new.dictionary)]))
    if new.functions != old.functions:
        lines.append(line("functions", [term.name for term in new.functions]))
    if (restricted := _restrictions(new, old)) != _restrictions(old, old):
        lines.append(line("terms", restricted))
    return lines


def _restrictions(group: SubsystemGroup, old: SubsystemGroup) -> dict[str, list[str]]:
    """The group's `terms` key, for the states that have one in `old`."""
    return {
        state: [
            group.regressors[c] for c in np.flatnonzero(group.mask[k]) if group.terms[c] != CONSTANT
        ]
        for k, state in enumerate(group.measured)
        if not old.mask[k].all()
    }


def _wording(case: Case, new: SubsystemGroup, needed: dict[int, list[Term]]) -> tuple[str, str]:
    group = case.group
    faults = [
        f"the equation of {group.states[state]} needs {in_words([term.name for term in terms])}"
        for state, terms in needed.items()
    ]
    count = len({term.name for terms in needed.values() for term in terms})
    remedy = f"Set {in_words(term_lines(group, new))}."
    if max(map(len, needed.values())) > 2 and group.domain is None:
        # A few terms mimic any smooth function on the logged range, and nowhere else.
        logged = case.recording.states.values[0]
        ranges = np.stack([logged.min(0), logged.max(0)], 1)
        domain = {
            s: [float(f"{end:.3g}") for end in r]
            for s, r in zip(group.measured, ranges, strict=True)
        }
        remedy += (
            " So many terms may only mimic another function on the logged range; unless physics "
            f"backs them, also set {line('domain', domain)}."
        )
    return f"{'A term is' if count == 1 else 'Terms are'} missing: {'; '.join(faults)}.", remedy
