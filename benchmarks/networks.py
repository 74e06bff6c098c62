"""Specs of large simulated networks."""

from typing import Any

import numpy as np

from ddgas.model.arrays import Floats
from ddgas.sources.spec import load_spec
from tests.cases import ROOT, SHARED_DATA

Document = dict[str, Any]


def _lines(grid: str) -> Floats:
    return np.loadtxt(SHARED_DATA / "grids" / f"{grid}.csv", delimiter=",", skiprows=1)


def bus_weights(grid: str) -> Floats:
    """The sum of the weights of the lines at each bus."""
    lines = _lines(grid)
    return np.bincount(lines[:, :2].astype(int).ravel(), lines[:, 2].repeat(2))


def swing(grid: str) -> Document:
    """delta' = omega; m omega' = p + u - d omega - sum_j weight_ij sin(delta_i - delta_j).

    The design is told only the graph. A link's formula counts less its value at the operating
    point, which is the same as choosing p to balance.
    """
    buses = len(bus_weights(grid))
    angles = np.random.default_rng(0).uniform(-0.2, 0.2, buses).round(6)
    group = {
        "name": "bus",
        "count": buses,
        "states": ["delta", "omega"],
        "inputs": ["u"],
        "monomials": {"degree": 1},
        "operating_point": {"delta": angles.tolist()},
        "simulator": {
            "parameters": {"m": {"uniform": [0.5, 2]}, "d": {"uniform": [0.1, 0.5]}},
            "dynamics": {"delta": "omega", "omega": "(u - d*omega)/m"},
            "samples": 60,
            "step": 0.005,
            "initial_state": 0.5,
            "input_amplitude": 50,
        },
    }
    network = {
        "edges": {"file": str(SHARED_DATA / "grids" / f"{grid}.csv")},
        "two_way": True,
        "link_terms": {"omega": ["sin(delta - from.delta)"]},
        "simulator": {"link_terms": {"omega": "-weight*sin(delta - from.delta)/m"}},
    }
    return {"version": 1, "name": grid, "subsystems": [group], "network": network}


def _shipped(name: str) -> Document:
    return load_spec(ROOT / "specs" / f"{name}.yaml").document


def unknown_coupling(name: str) -> Document:
    """One of the paper's networks, with each D_ij left for ddgas to learn."""
    document = _shipped(name)
    simulator, network = document["subsystems"][0]["simulator"], document["network"]
    simulator["samples"] = max(30, simulator["samples"])
    network |= {"coupling": "unknown", "simulator": {"coupling": network["coupling"]}}
    del document["synthesis"]
    return document


def spacecraft(constrained: bool, count: int = 1000) -> Document:
    """The paper's ring of spacecraft; if `constrained`, with torque limits and a hold."""
    document = _shipped("spacecraft_ring")
    del document["synthesis"]
    document["subsystems"][0]["count"] = count
    if constrained:
        document["subsystems"][0] |= {"input_limits": [-100, 100], "sample_time": 0.1}
    return document


def pendulums(count: int = 1000) -> Document:
    """A ring of upright pendulums of unlike length, friction and gain, joined by springs."""
    group = {
        "name": "pendulum",
        "count": count,
        "states": ["a", "w"],
        "inputs": ["u"],
        "monomials": {"degree": 1},
        "functions": ["sin(a)"],
        "simulator": {
            "parameters": {
                "g": {"uniform": [10, 30]},
                "c": {"uniform": [1, 4]},
                "b": {"uniform": [15, 40]},
            },
            "dynamics": {"a": "w", "w": "g*sin(a) - c*w + b*u"},
            "samples": 30,
            "step": 0.02,
        },
    }
    network = {"topology": "ring", "coupling": [[0, 0], [0.5, 0]]}
    return {"version": 1, "name": "pendulums", "subsystems": [group], "network": network}


def linear_ring(discrete: bool, count: int = 10_000) -> Document:
    """A ring of unlike unstable oscillators; if `discrete`, their Euler map for a step of 0.1."""
    slopes = {"x1": "x2", "x2": "a*x1 - 0.2*x2 + b*u"}
    group = {
        "name": "unit",
        "count": count,
        "states": ["x1", "x2"],
        "inputs": ["u"],
        "monomials": {"degree": 1},
        "simulator": {
            "parameters": {"a": {"uniform": [0.8, 1.2]}, "b": {"uniform": [0.9, 1.1]}},
            "dynamics": {x: f"{x} + 0.1*({f})" for x, f in slopes.items()} if discrete else slopes,
            "samples": 12,
            "step": 0.1,
        },
    }
    return {
        "version": 1,
        "name": "ring",
        "time": "discrete" if discrete else "continuous",
        "subsystems": [group],
        "network": {"topology": "ring", "coupling": [[0, 0], [0.01 if discrete else 0.1, 0]]},
    }
