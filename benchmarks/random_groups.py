"""Random groups with limits, holds, functions, history, offsets and disturbances.

Each is z' = A z + B v + nonlinear(z, v), with a stabilisable (A, B), or its Euler map. It is
logged as x = scale * z + x0 and u = v + u0.
"""

import re
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from benchmarks.random_plants import UNSTABILISABLE, linear_part, number
from ddgas.model.arrays import Floats

# {a} and {b} are states, and {u} is an input. The first six have bounded slopes.
_FUNCTIONS = (
    *("sin({a})", "cos({a})", "tanh(2*{a})", "atan({a})", "sin({a})", "sin({a} - {b})"),
    *("sqrt({a} + 4)", "exp({a}/2)", "log({a} + 4)", "{a}/(1 + ({a})^2)", "1/(3 - {a})"),
    *("{a}*{u}", "{u}*cos({a})", "{b}*sin({a})", "tanh({u})"),
)


@dataclass(frozen=True)
class Setting:
    """What the groups of one network have in common."""

    discrete: bool
    pace: float  # multiplies the right side; in discrete time it is the length of the Euler step
    scale: list[float]  # of each state
    noise: str


@dataclass(frozen=True)
class Shape:
    """What one group is like. `features` holds keys of the spec, such as "domain"."""

    name: str
    count: int
    family: str
    states: int
    features: frozenset[str]


class _Equations:
    """The true right side as it is built up, and the terms that the spec must list for it."""

    def __init__(self, shape: Shape, setting: Setting, inputs: int) -> None:
        self.states = [f"x{k + 1}" for k in range(shape.states)]
        self.inputs = [f"u{k + 1}" for k in range(inputs)]
        self.scale = dict(zip(self.states, setting.scale, strict=False))
        self.pace = setting.pace
        self.parts: dict[str, list[str]] = {x: [x] * setting.discrete for x in self.states}
        self.terms: dict[str, list[str]] = {x: [x] * setting.discrete for x in self.states}

    def add(self, state: str, coefficient: float, formula: str, term: str | None = None) -> None:
        if coefficient:
            size = float(coefficient * self.pace * self.scale[state])
            self.parts[state].append(f"{size!r}*{formula}")
            self.terms[state] += [term] * (term is not None and term not in self.terms[state])

    def deviation(self, signal: str) -> str:
        base = signal.partition("_lag")[0]
        return f"({signal} - p_{base})" + (f"/{self.scale[base]}" if base in self.scale else "")

    def scaled(self, state: str) -> str:
        return state if self.scale[state] == 1 else f"{1 / self.scale[state]}*{state}"


def random_group(draw: Random, shape: Shape, setting: Setting) -> dict[str, Any]:
    """A group of a spec. Its simulator still lacks `samples` and `step`."""
    A, B = _linear_part(draw, shape)
    equations = _Equations(shape, setting, B.shape[1])
    states, inputs = equations.states, equations.inputs
    for state, row, gains in zip(states, A, B, strict=True):
        for signal, coefficient in zip(states + inputs, [*row, *gains], strict=True):
            unlike = "b*" * (signal in inputs)
            equations.add(state, coefficient, unlike + equations.deviation(signal), signal)
    # The first equation of these families decides the answer, so nothing is added to it.
    free = states[shape.family in (UNSTABILISABLE, "stable_mode") :]
    actuated = [x for x, gains in zip(states, B, strict=True) if gains.any()] or free
    rows = actuated if draw.random() < 0.6 else free
    group: dict[str, Any] = {"name": shape.name, "count": shape.count}
    group |= {"states": states, "inputs": inputs, "monomials": list(states)}
    if "history" in shape.features:
        group["history"] = _add_history(draw, equations, free)
    if draw.random() < 0.3:
        group["monomials"].append(_add_monomial(draw, equations, draw.choice(rows)))
    if "functions" in shape.features:
        group["functions"] = _add_functions(draw, equations, rows)
    if "offset" in shape.features:
        group["offset"] = "unknown"
        for state in states:
            equations.add(state, number(draw) * (0.05 if state in actuated else 0.002), "a")
    if draw.random() < (0.7 if len(states) > 2 else 0.4):
        group["terms"] = equations.terms

    point = _operating_point(draw, equations, shape)
    parameters = {"a": {"uniform": [0.8, 1.2]}, "b": {"uniform": [0.9, 1.1]}}
    group["operating_point"] = point
    group["simulator"] = {
        "parameters": parameters | {f"p_{name}": value for name, value in point.items()},
        "dynamics": {x: " + ".join(parts) or "0" for x, parts in equations.parts.items()},
        "initial_state": setting.scale[: len(states)],
        "derivatives": setting.noise != "no_derivatives",
    } | ({"input_amplitude": draw.choice([1.5, 3])} if inputs else {})
    return group | _constraints(draw, equations, shape) | _error_bounds(draw, shape, setting)


def _linear_part(draw: Random, shape: Shape) -> tuple[Floats, Floats]:
    """Past three states, two parts of which the first drives the second, each with an input."""
    n = shape.states
    if n <= 3 or shape.family in ("full", "no_input"):
        A, B = linear_part(draw, shape.family, n)
        return A / max(1, n / 3), B
    first = draw.randint(max(2, n - 3), 3)
    (A1, B1), (A2, B2) = (
        linear_part(draw, shape.family, first),
        linear_part(draw, "matched", n - first),
    )
    A = block_diag(A1, A2)
    A[-1, draw.randrange(first)] = number(draw)
    return A, block_diag(B1, B2)


def _add_history(draw: Random, equations: _Equations, rows: list[str]) -> int:
    history = draw.choice([2, 2, 3]) if len(equations.states) == 1 else 2
    for state in rows:
        for signal in [state, *equations.inputs[:1]]:
            earlier = f"{signal}_lag{draw.randrange(1, history)}"
            equations.add(state, number(draw, 0.1, 0.4), equations.deviation(earlier), earlier)
    return history


def _add_monomial(draw: Random, equations: _Equations, state: str) -> str:
    factors = sorted(draw.choices(equations.states, k=draw.choice([2, 2, 3])))
    name = "*".join(
        x + f"^{factors.count(x)}" * (factors.count(x) > 1) for x in dict.fromkeys(factors)
    )
    formula = "*".join(map(equations.deviation, factors))
    equations.add(state, number(draw, 0.1, 1), f"a*{formula}", name)
    return name


def _add_functions(draw: Random, equations: _Equations, rows: list[str]) -> list[str]:
    states, inputs = equations.states, equations.inputs
    library = [
        form
        for form in (_FUNCTIONS[:6] if draw.random() < 0.3 else _FUNCTIONS)
        if (inputs or "{u}" not in form) and (len(states) > 1 or "{b}" not in form)
    ]
    functions = []
    for form in dict.fromkeys(draw.sample(library, draw.choice([1, 1, 2]))):
        a, b = map(equations.scaled, (draw.sample(states, len(states)) * 2)[:2])
        functions.append(form.format(a=a, b=b, u=draw.choice(inputs or [""])))
        at_rest = re.sub(r"\b[xu]\d\b", r"p_\g<0>", functions[-1])
        size = number(draw, 0.1, 0.4 if "{u}" in form or not inputs else 1.5)
        formula = f"a*({functions[-1]} - ({at_rest}))"
        equations.add(draw.choice(rows), size, formula, functions[-1])
    return functions


def _operating_point(draw: Random, equations: _Equations, shape: Shape) -> dict[str, Any]:
    """Zero, one point for all the members, or one for each."""
    kind = draw.choice(["zero", "shared", "own"])

    def value(signal: str) -> float:
        return number(draw, 0, 0.25) * equations.scale.get(signal, 1) * (kind != "zero")

    return {
        signal: [value(signal) for _ in range(shape.count)] if kind == "own" else value(signal)
        for signal in equations.states + equations.inputs
    }


def _constraints(draw: Random, equations: _Equations, shape: Shape) -> dict[str, Any]:
    def ranges(names: list[str], least: float, most: float) -> dict[str, list[float | None]]:
        def side(name: str, sign: int) -> float | None:
            size = round(least * (most / least) ** draw.random(), 3)
            return sign * size * equations.scale.get(name, 1)

        return {
            name: [side(name, -1) if draw.random() < 0.85 else None, side(name, 1)]
            for name in draw.sample(names, draw.choice([len(names), draw.randint(1, len(names))]))
        }

    keys: dict[str, Any] = {}
    if "input_limits" in shape.features and equations.inputs:
        keys["input_limits"] = ranges(equations.inputs, 0.6, 20)
    if "domain" in shape.features:
        keys["domain"] = ranges(equations.states, 0.5, 3)
    if "sample_time" in shape.features and equations.inputs:
        keys["sample_time"] = round(10 ** draw.uniform(-2.2, -0.8), 4) / equations.pace
    return keys


def _error_bounds(draw: Random, shape: Shape, setting: Setting) -> dict[str, Any]:
    scale, keys = np.array(setting.scale[: shape.states]), {}
    if "disturbance" in shape.features:
        largest = 10 ** draw.uniform(-4, -1.7) * setting.pace * scale
        keys["disturbance"] = {"max": largest.tolist()}
        if draw.random() < 0.5:
            keys["disturbance"]["rms"] = (largest * draw.choice([0.3, 0.7])).tolist()
    per_unit = {"derivative": setting.pace, "state": 0.1, "energy": 5 * setting.pace}
    if setting.noise in per_unit:
        bound = 10 ** draw.uniform(-6, -2.3) * per_unit[setting.noise] * scale
        keys["noise"] = {setting.noise: bound.tolist()}
    return keys
