"""Why a member has no design even without its neighbours."""

from dataclasses import replace

import numpy as np

from ddgas.errors import NotProved, PoorData
from ddgas.model.digits import rounded_down
from ddgas.synthesis.tuning.search import Search
from ddgas.verification.sos.closed_loop import linear_part

_NOT_FOUND = ": no exponentially stabilising controller was found"


def refusal(search: Search) -> NotProved:
    """The error that names the member, the cause and what to try."""
    family, goals = search.family, search.family.goals
    group, box = family.group, family.box(search.member)
    label = group.label(search.member)
    uncertain = bool(box.rad.max() > 1e-6 * np.abs(box.mid).max())
    tolerance = max(1e-9, 3 * linear_part(group, box.rad)[:, : len(group.states)].max())
    if mode := _uncontrollable_mode(search):
        rate, state = mode
        where = f"a mode at {rate:.4g}, mostly in {group.states[state]}, that no input reaches"
        asked = max(family.kappa or 0.0, goals.min_decay_rate or 0.0)
        if rate < -tolerance and asked >= -2 * rate:
            return NotProved(
                f"{label} has {where}, so V cannot decay at {asked:g}. "
                f"Ask for a kappa and min_decay_rate below {rounded_down(-1.99 * rate, 3):g}."
            )
        # Only a growing mode rules out every controller: nonlinear terms may settle a marginal one.
        if rate > tolerance and uncertain:
            return PoorData(
                f"{label}{_NOT_FOUND}: its data shows {where}. It cannot be stabilised unless "
                "noise hides an input's effect. Add an input that acts on it, or excite it more."
            )
        if rate >= -tolerance and not uncertain:
            finding = " cannot be stabilised" if rate > tolerance else _NOT_FOUND
            return NotProved(
                f"{label}{finding}: its data shows {where}. Add an input that acts on it."
            )

    if goals.max_gain is not None:
        free = replace(search, family=replace(family, goals=replace(goals, max_gain=None)))
        if free.run():
            return NotProved(
                f"{label}{_NOT_FOUND} within max_gain = {goals.max_gain:g}, "
                "which caps only the linear part of the control law."
            )
    if uncertain:
        return PoorData(
            f"{label}{_NOT_FOUND}: no one controller suited all the plants that its data allows. "
            f"{_least_known(search, mode and mode[1])} Record more or larger signals, shorten "
            "`monomials`, give `terms`, or tighten the noise bound of that state."
        )
    return NotProved(
        f"{label}{_NOT_FOUND}, though its linear part looks stabilisable. "
        "Rescale its states to like sizes, or leave kappa, pi and min_decay_rate out."
    )


def _least_known(search: Search, stuck: int | None) -> str:
    """The coefficient to blame: the likeliest input of a state that none is seen to reach."""
    group, box = search.family.group, search.family.box(search.member)
    first_input = len(group.dictionary)
    row, column = map(int, np.unravel_index(box.rad.argmax(), box.rad.shape))
    if stuck is not None and group.mask[stuck, first_input:].any():
        clarity = np.abs(box.mid[stuck, first_input:]) / (box.rad[stuck, first_input:] + 1e-300)
        row, column = stuck, first_input + int(clarity.argmax())
    unsigned = ", so even its sign is unknown" * bool(box.may_be_zero()[row, column])
    return (
        f"The coefficient of {group.regressors[column]} in {group.states[row]}' is "
        f"{box.mid[row, column]:.3g} +- {box.rad[row, column]:.3g}{unsigned}."
    )


def _uncontrollable_mode(search: Search) -> tuple[float, int] | None:
    """The slowest uncontrollable mode's real part and main state, by the Hautus test."""
    n = len(search.family.group.states)
    A, B = np.split(search.scaling.seen_linear_part, [n], 1)
    size = max(np.linalg.norm(A, 2), 1e-300)
    B = B / (np.linalg.norm(B, axis=0) + 1e-300)
    for value in sorted(np.linalg.eigvals(A), key=lambda each: -each.real):
        left, singular, _ = np.linalg.svd(np.hstack([(A - value * np.eye(n)) / size, B]))
        if singular[-1] < 1e-8:
            return float(value.real), int(np.abs(left[:, -1]).argmax())
    return None
