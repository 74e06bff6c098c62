"""Seeded random specs that combine the four families of features, so one case tests several."""

from random import Random
from typing import Any

import numpy as np

from benchmarks.random_groups import Setting, Shape, random_group
from benchmarks.random_networks import Case
from benchmarks.random_plants import UNSTABILISABLE, number

# A case belongs to a family if it has any of these features.
FAMILIES = {
    "limits and holds": ("input_limits", "sample_time", "domain"),
    "functions": ("functions",),
    "learned links": ("unknown_coupling", "link_terms"),
    "hardware": ("discrete", "history", "offset", "disturbance"),
}
_SHARE = 0.69  # of the cases that have each family
_NOISES = ("none",) * 6 + ("derivative", "derivative", "state", "energy", "no_derivatives")
_PLANTS = ("full", "full", "matched", "matched", "matched", "stable_mode", "no_input")
_LINK_TERMS = ("sin({a} - {b})", "cos({a} - {b})", "tanh({b})", "({b})^2", "{a}*{b}", "exp({b}/2)")


def combined_case(seed: int) -> Case:
    """The same case for the same seed."""
    draw = Random(f"combined {seed}")
    if draw.random() < 0.03:
        return _scalar_case(seed, draw)
    kind = "unstabilisable" if draw.random() < 0.08 else "stabilisable"
    features = _features(draw)
    setting = _setting(draw, features)
    linked = bool(features & set(FAMILIES["learned links"])) or draw.random() < 0.5
    shapes = [_shape(draw, "g0", features, kind, setting)]
    if linked and draw.random() < 0.2:  # a second group, which may be of the paper's plain kind
        kept = {each for each in sorted(features) if draw.random() < 0.4}
        shapes.append(_shape(draw, "g1", kept, "stabilisable", setting))
    groups = [random_group(draw, shape, setting) for shape in _counted(draw, shapes, linked)]
    document: dict[str, Any] = {"version": 1, "name": f"combined{seed}", "seed": seed}
    document |= {"time": "discrete" if setting.discrete else "continuous", "subsystems": groups}
    if linked:
        document["network"] = _network(draw, groups, features, setting, kind)
    _set_experiment(draw, groups, setting)
    if draw.random() < 0.15:
        rate = {"min_decay_rate": draw.choice([0.03, 0.2]) * setting.pace}
        document["synthesis"] = draw.choice([rate, rate, {"max_gain": 50}])
    # A group with no input has no limits and no hold.
    absent = {"input_limits", "sample_time"} - {key for group in groups for key in group}
    traits = {"features": sorted(features - absent), "states": shapes[0].states}
    return Case(seed, kind, traits | {"family": shapes[0].family, "noise": setting.noise}, document)


def _features(draw: Random) -> set[str]:
    features = set()
    if draw.random() < _SHARE:
        time = draw.choices([[], ["discrete"], ["discrete", "history"]], [45, 35, 20])[0]
        upsets = [["disturbance"], ["offset"], ["disturbance", "offset"]] + [[], []] * bool(time)
        features |= {*time, *draw.choice(upsets)}
    if draw.random() < _SHARE:
        odds = {"input_limits": 0.8, "sample_time": 0.8 * ("discrete" not in features)}
        chosen = {key for key, odd in (odds | {"domain": 0.35}).items() if draw.random() < odd}
        features |= chosen or {"input_limits"}
    if draw.random() < _SHARE:
        features.add("functions")
    if draw.random() < _SHARE:
        linear, nonlinear = ["unknown_coupling"], ["link_terms"]
        features |= set(draw.choices([linear, nonlinear, linear + nonlinear], [45, 45, 10])[0])
    return features


def _setting(draw: Random, features: set[str]) -> Setting:
    discrete = "discrete" in features
    pace = draw.choice([0.125, 0.25]) if discrete else draw.choice([1, 1, 1, 1 / 32, 32])
    spread = draw.choice([0, 0, 0, 4])
    scale = [2.0 ** draw.randint(-spread, spread) for _ in range(6)]
    return Setting(discrete, pace, scale, draw.choice(_NOISES))


def _shape(draw: Random, name: str, features: set[str], kind: str, setting: Setting) -> Shape:
    family = draw.choice(_PLANTS[: -1 if setting.discrete else None])
    if family == "stable_mode" and "history" in features:
        family = "matched"  # or the first output would be a multiple of its last value
    family = UNSTABILISABLE if kind == "unstabilisable" else family
    states = draw.choices([1, 2, 3, 4, 5, 6], [14, 30, 28, 14, 7, 7])[0]
    states = min(states, 2) if "history" in features else states
    if family in (UNSTABILISABLE, "stable_mode") or name != "g0":
        states = max(states, 2)
    if family == "full" and states > 3:
        family = "matched"
    return Shape(name, 1, family, states, frozenset(features))


def _counted(draw: Random, shapes: list[Shape], linked: bool) -> list[Shape]:
    counts = [1] if not linked else [1, 1, 2] if len(shapes) > 1 else [2, 2, 2, 3, 3, 4]
    return [
        Shape(each.name, draw.choice(counts), each.family, each.states, each.features)
        for each in shapes
    ]


def _set_experiment(draw: Random, groups: list[dict[str, Any]], setting: Setting) -> None:
    signals = max((len(g["states"]) + len(g["inputs"])) * g.get("history", 1) for g in groups)
    samples = 20 + signals * draw.choice([6, 10])
    step = draw.choice([0.03, 0.06]) / setting.pace
    if setting.noise == "no_derivatives":
        samples, step = 2 * samples, step / 3
    for group in groups:
        group["simulator"] |= {"samples": samples, "max_samples": 4 * samples}
        group["simulator"]["step"] = 1 if setting.discrete else step


def _network(
    draw: Random, groups: list[dict[str, Any]], features: set[str], setting: Setting, kind: str
) -> dict[str, Any]:
    sizes = [len(group["states"]) for group in groups for _ in range(group["count"])]
    strength = 10 ** draw.uniform(-2.7, -0.8) * setting.pace
    network: dict[str, Any] = {"simulator": {}}
    is_linear = "unknown_coupling" in features or "link_terms" not in features
    is_linear = is_linear or draw.random() < 0.3

    def couplings(rows: int, columns: int) -> tuple[Any, Any]:
        """The true D, and what the spec says of it."""
        D = np.array([[number(draw) * (draw.random() < 0.3) for _ in range(columns)]] * rows)
        D *= np.array([draw.random() < 0.5 for _ in range(rows)])[:, None]
        D[-1, 0] = number(draw)
        D[0] *= kind == "stabilisable"  # or the neighbours could reach the unstable mode
        D *= strength * np.outer(setting.scale[:rows], 1 / np.array(setting.scale[:columns]))
        if "unknown_coupling" not in features:
            return D.tolist(), D.tolist()
        pattern = [["unknown" if entry else 0 for entry in row] for row in D]
        return D.tolist(), "unknown" if rows * columns < 10 and draw.random() < 0.6 else pattern

    if len(groups) == 1 and draw.random() < 0.8:
        network["topology"] = draw.choice(["ring", "ring", "line", "star", "full"])
        if is_linear:
            truth, network["coupling"] = couplings(sizes[0], sizes[0])
            if "unknown_coupling" in features:
                network["simulator"]["coupling"] = truth
    else:
        pairs = [(j, i) for j in range(len(sizes)) for i in range(len(sizes)) if i != j]
        pairs = draw.sample(pairs, draw.randint(1, min(len(pairs), len(sizes) + 1)))
        network["edges"] = [{"from": j, "to": i, "weight": abs(number(draw))} for j, i in pairs]
        for edge, (j, i) in zip(network["edges"], pairs, strict=True) if is_linear else ():
            truth, told = couplings(sizes[i], sizes[j])
            edge["coupling"] = name = f"d{i}_{j}"
            network.setdefault("couplings", {})[name] = told
            if "unknown_coupling" in features:
                network["simulator"].setdefault("couplings", {})[name] = truth
    if "link_terms" in features:
        _add_link_terms(draw, network, min(sizes), strength, setting)
    return {key: value for key, value in network.items() if value}


def _add_link_terms(
    draw: Random, network: dict[str, Any], states: int, strength: float, setting: Setting
) -> None:
    """Terms in the first states of both ends, in the last equation that every member has."""
    factor = f"{1 / setting.scale[0]}*" * (setting.scale[0] != 1)
    forms = draw.choice([_LINK_TERMS[:1], _LINK_TERMS[:2], draw.sample(_LINK_TERMS, 1)])
    terms = [form.format(a=f"{factor}x1", b=f"{factor}from.x1") for form in forms]
    size = strength * setting.scale[states - 1]
    truth = " + ".join(f"{number(draw) * size!r}*weight*a*({term})" for term in terms)
    network["link_terms"] = {f"x{states}": terms}
    network["simulator"]["link_terms"] = {f"x{states}": truth}


def _scalar_case(seed: int, draw: Random) -> Case:
    """x' = a x + u + w with |u| <= limit, or x+ = x plus that: no radius of (limit - w) / a."""
    a, limit = draw.choice([(1, 1), (1, 1), (abs(number(draw)), abs(number(draw)))])
    discrete, largest = draw.random() < 0.4, limit * draw.choice([0, 0, 0.02, 0.2, 1])
    group: dict[str, Any] = {"name": "g0", "states": ["x"], "inputs": ["u"], "monomials": ["x"]}
    group["input_limits"] = {"u": [-limit, limit]}
    group["simulator"] = {"dynamics": {"x": f"{a + discrete}*x + u"}, "samples": 24, "step": 0.05}
    if largest:
        group["disturbance"] = {"max": largest}
        group["simulator"]["input_amplitude"] = 100
    if not discrete and draw.random() < 0.5:
        group["sample_time"] = draw.choice([0.01, 0.1, 0.5]) / a
    document = {"version": 1, "name": f"combined{seed}", "seed": seed, "subsystems": [group]}
    document["time"] = "discrete" if discrete else "continuous"
    features = [key for key in ("input_limits", "sample_time", "disturbance") if key in group]
    traits = {"features": features + ["discrete"] * discrete, "states": 1}
    kind = "stabilisable" if largest < limit else "unstabilisable"
    traits |= {"family": "scalar", "noise": "none"}
    return Case(seed, kind, traits, document, ceiling=(limit - largest) / a)
