"""A caution for data that fits, but leaves too many plants for one controller."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ddgas.identification.estimates import Estimates
from ddgas.identification.model_summary import Coefficient
from ddgas.identification.quality import GroupQuality

_WIDE = 3.0  # the uncertain part of an equation, over its left side


class _Doubt(NamedTuple):
    size: float
    text: str


@np.errstate(all="ignore")
def width_caution(group: GroupQuality) -> str | None:
    """A sentence on the member whose set of plants is widest, if a design is unlikely for it."""
    if group.plants is None:
        return None
    # An ellipsoid can be thin inside a wide box, so the box then says little of the states' terms.
    is_box = not group.plants.ellipsoid.shape[1]
    doubts = [doubt for each in group.estimates for doubt in _unknown_inputs(each)]
    doubts += [doubt for each in group.estimates if is_box for doubt in _wide_equation(each)]
    if not doubts:
        return None
    return (
        f"{max(doubts).text} The data fits, but so many plants fit it that a useful design is "
        "unlikely: `synth` may refuse, or certify very little. Record more or larger signals, use "
        "fewer terms, or give a tighter bound that you know to be true."
    )


def _wide_equation(found: Estimates) -> Iterator[_Doubt]:
    """The equation with the largest sum_c radius_c rms(psi_c) / rms(left side), if that is wide."""
    assert found.radius is not None
    system, evidence = found.task.equations(), found.task.evidence
    terms, left = (np.sqrt((each.mid**2).mean(1)) for each in (system.regressors, system.targets))
    parts = np.nan_to_num(found.radius * terms[:, None] / left[..., None], posinf=0.0)
    spread = parts.sum(-1)
    row, state = map(int, np.unravel_index(spread.argmax(), spread.shape))
    if spread[row, state] > _WIDE:
        place = row, state, int(parts[row, state].argmax())
        term = evidence.column_names(row)[place[2]]
        shown = Coefficient(term, float(found.centre[place]), float(found.radius[place])).text
        yield _Doubt(
            float(spread[row, state]),
            f"{evidence.group.label(int(evidence.members[row]))}: the coefficient of {term} in "
            f"the equation of {evidence.group.states[state]} is {shown}, and the equation is "
            f"uncertain by {spread[row, state]:,.0f} times its own size.",
        )


def _unknown_inputs(found: Estimates) -> Iterator[_Doubt]:
    """The first member for which every coefficient of a term in the inputs may be zero."""
    assert found.radius is not None
    evidence, group = found.task.evidence, found.task.evidence.group
    first_input = len(group.measured) * group.history  # earlier inputs count too
    columns = [c for c, t in enumerate(group.terms) if any(k >= first_input for k in t.signals)]
    if group.mask[:, columns].any():
        may_be_zero = (np.abs(found.centre) <= found.radius)[..., columns].all((1, 2))
        for member in evidence.members[np.flatnonzero(may_be_zero)[:1]].tolist():
            yield _Doubt(np.inf, f"{group.label(member)}: no input's effect can be told from zero.")
