"""The boxes of polynomial plants, judged in rational arithmetic."""

import random
from fractions import Fraction

from tests.oracle.polynomial import counterexample
from tests.true_plant import TruePlant


def outside_box(plant, certificate):
    """The members whose true [A B] is not in their stored box."""
    return [
        member
        for member, entry in enumerate(certificate["subsystems"])
        if any(
            abs(true - Fraction(centre)) > Fraction(radius)
            for rows in zip(plant.coefficients(member), *_box(entry), strict=True)
            for true, centre, radius in zip(*rows, strict=True)
        )
    ]


def corner(spec, certificate, seed, keep_premise):
    """A plant at a random corner of every box; with `keep_premise`, absent terms stay zero."""
    plant, draw = TruePlant(spec), random.Random(seed)
    for member, entry in enumerate(certificate["subsystems"]):
        group = spec.network.group_of(member)
        rows = [
            [Fraction(c) + draw.choice([-1, 1]) * Fraction(r) for c, r in zip(*row, strict=True)]
            for row in zip(*_box(entry), strict=True)
        ]
        for row, allowed in zip(rows, group.allowed, strict=True):
            row[:] = [c * on for c, on in zip(row, allowed, strict=True)]
        if keep_premise and certificate["verdict"] == "conditional":
            for state, term in certificate["forms"][entry["proof"]["form"]]["absent"]:
                rows[group.states.index(state)][group.regressors.index(term)] = 0
        plant.replace(member, rows)
    return plant


def broken_in_the_boxes(spec, certificate, points):
    """Words on a true plant outside its box, or on a corner where the claim fails; or None."""
    if members := outside_box(TruePlant(spec), certificate):
        return f"the true plant of member {members[0]} is outside its box"
    for seed in range(2):
        extreme = corner(spec, certificate, seed, keep_premise=seed == 0)
        if found := counterexample(extreme, certificate, points // 3, seed + 1):
            return f"at a corner of the boxes, {found}"
    return None


def _box(entry):
    return entry["plant"]["centre"], entry["plant"]["radius"]
