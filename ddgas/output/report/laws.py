"""A member's control law, for reading."""

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.model.samples import Samples
from ddgas.model.terms import MonomialTerm, evaluate_all
from ddgas.output.report.logged import member_deviations


@np.errstate(all="ignore")
def control_laws(certificate: NetworkProof, member: int, samples: Samples | None) -> list[str]:
    """A line per input, to four digits.

    The terms are in the order of their largest |gain * term| over the logged states, so that a
    line that is cut short keeps those that matter. Without samples they are in the stored order.
    """
    batch, row = certificate.locate(member)
    group, gains = batch.group, batch.gains[row]
    effects = np.zeros(gains.shape)
    if samples is not None:
        x = member_deviations(certificate.network, samples, member)
        point = certificate.network.state_points[member, : len(group.states)]
        effects = np.abs(gains) * np.abs(evaluate_all(batch.terms, x, point)).max(0)
    names = [_as_factor(term.name) for term in batch.terms]
    laws = []
    for name, own, effect in zip(group.inputs, gains, effects, strict=True):
        order = [k for k in np.argsort(-effect, kind="stable") if own[k]]
        parts = [f"{'+' if own[k] > 0 else '-'} {abs(own[k]):.4g}*{names[k]}" for k in order]
        laws.append(f"{name} = {' '.join(parts).removeprefix('+ ') or 0}".replace("= - ", "= -"))
    return laws


def law_origin(certificate: NetworkProof, member: int) -> str:
    """What a member's law is measured from; empty if that goes without saying."""
    batch, _ = certificate.locate(member)
    group = batch.group
    point = zip(group.states + group.inputs, group.points(np.array([member]))[0], strict=True)
    lagged = group.states[len(group.measured) :]
    away = [f"{name} = {value:.6g}" for name, value in point if value and name not in lagged]
    parts = [f"in deviations from {', '.join(away)}"] * bool(away)
    if not all(isinstance(term, MonomialTerm) for term in batch.terms):
        parts.append("each function less its value at the operating point")
    return ", ".join(parts)


def _as_factor(term: str) -> str:
    """A term in brackets if it is a sum.

    >>> _as_factor("sin(a - b)"), _as_factor("1 - cos(a)")
    ('sin(a - b)', '(1 - cos(a))')
    """
    depth = 0
    for character in term:
        depth += (character == "(") - (character == ")")
        if character in "+-" and not depth:
            return f"({term})"
    return term
