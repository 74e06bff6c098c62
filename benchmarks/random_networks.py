"""Seeded random specs whose answer is known, for the campaign and the property tests."""

from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np

from benchmarks.random_plants import STABILISABLE, UNSTABILISABLE, Unit, number, random_unit
from ddgas.model.arrays import Floats
from ddgas.model.monomials import Monomial, format_monomial, monomials

_NOISES = ("none",) * 6 + ("derivative", "derivative", "state", "energy", "no_derivatives")
_GRAPHS = ("ring", "line", "star", "binary_tree", "full", "random")


@dataclass(frozen=True)
class Case:
    """A spec, and what is known of it.

    `kind` is "stabilisable" (near the origin at least, by decentralised feedback),
    "unstabilisable" (not exponentially, by any smooth feedback), or "incomplete" (the plant has
    a monomial that the dictionary lacks).
    """

    seed: int
    kind: str
    traits: dict[str, Any]
    document: dict[str, Any]
    ceiling: float | None = None  # a radius that no true certificate reaches


def random_case(seed: int) -> Case:
    """The same case for the same seed."""
    draw = Random(seed)
    kind = draw.choices(["stabilisable", "unstabilisable", "incomplete"], [70, 22, 8])[0]
    family = draw.choice(STABILISABLE)
    # On a ring, a mode -a that no input reaches becomes -a + d under a coupling d.
    on_edge = family == "stable_mode" and draw.random() < 0.3
    if kind == "unstabilisable":
        on_edge = draw.random() < 0.35
        family = "stable_mode" if on_edge else UNSTABILISABLE
    traits: dict[str, Any] = {
        "family": family,
        "noise": draw.choice(_NOISES),
        "terms": draw.choice(["none", "none", "unactuated", "all"]),
        "dictionary": draw.choice(["full", "full", "sparse"]),
        "mixed": draw.random() < 0.25,
        "spread": draw.choice([0, 0, 0, 3, 10]),
        "pace": 2.0 ** draw.choice([0, 0, 0, -7, 7]),
        "graph": "ring_mode" if on_edge else draw.choice(_GRAPHS),
    }
    families = [family]
    if traits["graph"] == "random" and draw.random() < 0.6:
        families.append(draw.choice(STABILISABLE))

    units, groups = [], []
    for index, each in enumerate(families):
        least = 1 if each in ("full", "no_input") else 2
        n = max(least, draw.choices([1, 2, 3, 4], [25, 55, 16, 4])[0])
        degree = draw.choice([1, 2, 2, 2, 3, 3, 4 if n < 3 else 2, 5 if n < 2 else 2])
        count = max(2 * on_edge, draw.choice([1, 2, 2, 2, 3, 3, 3, 4, 5, 12]))
        units.append(random_unit(draw, each, n, degree, traits["mixed"], traits["spread"]))
        lacking = kind == "incomplete" and index == 0
        groups.append(_group(draw, units[-1], degree, traits, lacking))
        groups[-1] |= {"name": f"g{index}", "count": count}
        traits.setdefault("states", n)
        traits.setdefault("degree", degree)
    samples = max(group["simulator"]["samples"] for group in groups)
    # A short record is quick to integrate, and the plant has less time to escape.
    step = min(draw.choice([0.01, 0.01, 0.05]), 1 / samples) / traits["pace"]
    for group in groups:
        group["simulator"] |= {"samples": samples, "max_samples": 2 * samples, "step": step}

    document = {"version": 1, "name": f"random{seed}", "seed": seed, "subsystems": groups}
    members = [unit for unit, g in zip(units, groups, strict=True) for _ in range(g["count"])]
    if len(members) > 1:
        document["network"] = _network(draw, members, kind, traits)
    return Case(seed, kind, traits, document)


def _group(
    draw: Random, unit: Unit, degree: int, traits: dict[str, Any], lacking: bool
) -> dict[str, Any]:
    n, pace = len(unit.A), traits["pace"]
    states = [f"x{k + 1}" for k in range(n)]
    inputs = [f"u{k + 1}" for k in range(unit.B.shape[1])]
    rows, B, sizes = unit.polynomials(), unit.basis @ unit.B, np.abs(unit.basis).max(1)

    def named(row: dict[Monomial, float]) -> dict[str, float]:
        return {format_monomial(term, states): c for term, c in row.items()}

    dynamics, terms = {}, {}
    for state, row, gains in zip(states, rows, B, strict=True):
        driven = {name: gain for name, gain in zip(inputs, gains.tolist(), strict=True) if gain}
        # Members differ only in ways that leave the linear part as stabilisable as it was.
        parts = [
            f"{c * pace!r}*{'a*' * (sum(term) > 1)}{format_monomial(term, states)}"
            for term, c in row.items()
        ] + [f"{gain * pace!r}*b*{name}" for name, gain in driven.items()]
        dynamics[state] = " + ".join(parts) or "0"
        if traits["terms"] == "all" or (traits["terms"] == "unactuated" and not driven):
            terms[state] = [*named(row), *driven]
    if lacking:
        term, k = draw.choice(monomials(n, degree + 1, degree + 1)), draw.randrange(n)
        size = draw.choice([0.5, 1e-2, 1e-5]) * pace * sizes[k] / np.prod(sizes**term)
        dynamics[states[k]] += f" + {float(size)!r}*{format_monomial(term, states)}"

    used = [t for t in monomials(n, 1, degree) if sum(t) == 1 or any(t in row for row in rows)]
    dictionary = used if traits["dictionary"] == "sparse" else monomials(n, 1, degree)
    noise, level = traits["noise"], 10 ** draw.uniform(-9, -3)
    samples = (len(dictionary) + len(inputs)) * draw.choice([3, 4, 6]) * (1 + (noise != "none"))
    group = {
        "states": states,
        "inputs": inputs,
        "monomials": [format_monomial(term, states) for term in dictionary],
        "simulator": {
            "parameters": {"a": {"uniform": [0.8, 1.2]}, "b": {"uniform": [0.9, 1.1]}},
            "dynamics": dynamics,
            "samples": samples,
            "initial_state": sizes.tolist(),
            "derivatives": noise != "no_derivatives",
        },
    }
    bounds = {"derivative": pace, "state": 1.0, "energy": pace * samples**0.5}
    if noise in bounds:
        group["noise"] = {noise: (level * bounds[noise] * sizes).tolist()}
    return group | ({"terms": terms} if terms else {})


def _network(
    draw: Random, members: list[Unit], kind: str, traits: dict[str, Any]
) -> dict[str, Any]:
    size, graph, first = len(members), traits["graph"], members[0]

    def in_x(D: Floats, target: Unit, source: Unit) -> Any:
        return (target.basis @ D @ source.inverse * traits["pace"]).tolist()

    if graph == "ring_mode":
        ratios = [1, 1 + 2.0**-20, 1.0625, 3] if kind == "unstabilisable" else [0.5, 0.875]
        D = np.zeros_like(first.A)
        D[0, 0] = -first.A[0, 0] * draw.choice(ratios)
        return {"topology": "ring", "coupling": in_x(D, first, first)}

    pairs = [(j, i) for j in range(size) for i in range(size) if i != j]
    pairs = draw.sample(pairs, min(len(pairs), draw.randint(1, 2 * size)))
    degrees = [np.bincount(ends).max() for ends in zip(*pairs, strict=True)]
    crowding = {"ring": 1, "line": 1, "binary_tree": 2, "star": size - 1, "full": (size - 1) ** 2}
    if traits["family"] == UNSTABILISABLE:
        norm = 0.1
    elif all(unit.B.shape[1] == len(unit.A) for unit in members):
        norm = 10 ** draw.uniform(-3, 1)  # high gain beats any coupling
    else:
        tolerated = min(unit.tolerated_coupling() for unit in (first, members[-1]))
        norm = tolerated * draw.choice([0.001, 0.1, 0.5, 0.9])
    norm /= crowding.get(graph, np.prod(degrees)) ** 0.5

    def coupling(target: Unit, source: Unit) -> Any:
        D = np.array([[number(draw) * (draw.random() < 0.6) for _ in source.A] for _ in target.A])
        D[-1, 0] = number(draw)
        D = np.trunc(D * norm / np.linalg.norm(D, 2) * 2.0**36) / 2.0**36
        if traits["family"] == UNSTABILISABLE and target is first:
            D[0] = 0  # so that the neighbours cannot reach the mode either
        return in_x(D, target, source)

    if graph != "random":
        return {"topology": graph, "coupling": coupling(first, first)}
    return {
        "edges": [
            {"from": j, "to": i, "coupling": coupling(members[i], members[j])} for j, i in pairs
        ]
    }
