"""Small specs for the spec, simulator and acquisition tests to vary."""

from ddgas.sources.spec import parse_spec

ACADEMIC = {"x1": "x2", "x2": "x1^2 + u"}
LU = {"x1": "-36*x1 + 36*x2", "x2": "28*x2 - x1*x3 + u", "x3": "-20*x3 + x1*x2"}


def group(dynamics=ACADEMIC, simulator=None, **keys):
    return {
        "name": "unit",
        "states": list(dynamics),
        "inputs": ["u"],
        "monomials": {"degree": 2},
        "simulator": {"dynamics": dynamics, "samples": 12, "step": 0.01, **(simulator or {})},
        **keys,
    }


def document(*groups, **keys):
    if sum(g.get("count", 1) for g in groups) > 1:
        keys.setdefault("network", {"topology": "ring", "coupling": 0.25})
    return {"version": 1, "name": "net", "subsystems": list(groups), **keys}


def spec_of(*groups, **keys):
    return parse_spec(document(*groups, **keys))
