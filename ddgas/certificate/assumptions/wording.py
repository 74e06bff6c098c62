"""Phrases that both versions use. A change here changes the format."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.designs import Designs


def absent_terms(certificate: NetworkProof) -> list[str]:
    """The sentences that a `conditional` verdict adds."""
    if certificate.verdict != "conditional":
        return []
    return [
        f"{who}: beyond the radius only, these terms, which the data cannot tell from zero, "
        f"are absent: {terms}."
        for who, terms in premises(certificate.designs)
    ]


def premises(designs: tuple[Designs, ...]) -> list[tuple[str, str]]:
    """The terms that the proofs set aside: for whom, and which, by equation."""
    alike: dict[tuple[int, str], list[Designs]] = {}
    for batch in (each for each in designs if each.form.absent):
        group, by_state = batch.group, defaultdict(list)
        for state, column in batch.form.absent:
            by_state[group.states[state]].append(group.regressors[column])
        terms = "; ".join(f"{', '.join(names)} in {state}'" for state, names in by_state.items())
        alike.setdefault((group.first, terms), []).append(batch)
    return [(_members(alike[key]), key[1]) for key in sorted(alike)]


def _members(batches: list[Designs]) -> str:
    """`unit` for a whole group, and `unit[0, 3-7]` for a part of it."""
    group = batches[0].group
    rows = np.sort(np.concatenate([batch.members for batch in batches])) - group.first
    if len(rows) == group.count:
        return group.name
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    spans = (f"{run[0]}" + f"-{run[-1]}" * (len(run) > 1) for run in runs)
    return f"{group.name}[{', '.join(spans)}]"


def pairs(names: Sequence[str], values: Sequence[float], style: str = "") -> str:
    """`x1 = 0.5, x2 = 0.1`."""
    return ", ".join(f"{n} = {float(v):{style}}" for n, v in zip(names, values, strict=True))
