"""Specs, of any size, that time what the paper's five networks do not use."""

import math
import random
from collections.abc import Callable
from typing import Any

from ddgas.cli.benchmark.commands import example

Document = dict[str, Any]


def swing_grid(size: int) -> Document:
    """Swing equations on a lattice, with sines on the lines. Only the graph is known."""
    rows = max(k for k in range(1, math.isqrt(size) + 1) if size % k == 0)
    bus = {
        "name": "bus",
        "count": size,
        "states": ["delta", "omega"],
        "inputs": ["u"],
        "monomials": {"degree": 1},
        "terms": {"delta": ["omega"], "omega": ["omega", "u"]},
        "simulator": {
            "parameters": {"m": {"uniform": [0.5, 2]}, "d": {"uniform": [0.1, 0.5]}},
            "dynamics": {"delta": "omega", "omega": "(u - d*omega)/m"},
            "samples": 40,
            "step": 0.01,
            "input_amplitude": 10,
        },
    }
    network = {
        "topology": "grid",
        "shape": [rows, size // rows],
        "link_terms": {"omega": ["sin(delta - from.delta)"]},
        "simulator": {
            "parameters": {"b": {"uniform": [1, 5]}},
            "link_terms": {"omega": "-b*sin(delta - from.delta)/m"},
        },
    }
    return {"version": 1, "name": "swing_grid", "subsystems": [bus], "network": network}


def spacecraft(size: int) -> Document:
    """The paper's ring of spacecraft, with kappa and pi left to be tuned."""
    document = example("spacecraft_ring")
    del document["synthesis"]
    document["subsystems"][0]["count"] = size
    return document


def held_spacecraft(size: int) -> Document:
    """The same ring with limited torques, which are held for 10 ms."""
    document = spacecraft(size)
    document["name"] = "held_spacecraft"
    document["subsystems"][0] |= {"input_limits": [-1e5, 1e5], "sample_time": 0.01}
    return document


def discrete_ring(size: int) -> Document:
    """A ring of masses on unstable springs, as a map with Euler steps of 0.1."""
    mass = {
        "name": "mass",
        "count": size,
        "states": ["x", "v"],
        "inputs": ["u"],
        "monomials": {"degree": 1},
        "simulator": {
            "parameters": {"k": {"uniform": [0.5, 1.5]}},
            "dynamics": {"x": "x + 0.1*v", "v": "v + 0.1*(k*x + u)"},
            "samples": 12,
            "step": 0.1,
            "input_amplitude": 10,
        },
    }
    network = {"topology": "ring", "coupling": [[0, 0], [0.01, 0]]}
    head = {"version": 1, "name": "discrete_ring", "time": "discrete"}
    return head | {"subsystems": [mass], "network": network}


def as_groups_of_one(document: Document) -> Document:
    """A spec of one group, rewritten with a group for each member and its own parameters."""
    (group,) = document["subsystems"]
    draw, groups = random.Random(0), []
    for member in range(group["count"]):
        ranges = group["simulator"]["parameters"].items()
        parameters = {name: draw.uniform(*each["uniform"]) for name, each in ranges}
        simulator = group["simulator"] | {"parameters": parameters}
        groups.append(group | {"name": f"unit{member}", "count": 1, "simulator": simulator})
    return document | {"subsystems": groups}


def cubic_subsystem(states: int) -> Document:
    """One fully actuated subsystem, whose dictionary is every monomial up to degree 3."""
    x = [f"x{k + 1}" for k in range(states)]
    inputs = [f"u{k + 1}" for k in range(states)]
    dynamics = {
        x[k]: f"0.5*{x[k - 1]} - {x[k]} + 0.1*{x[k]}*{x[k - 2]} - 0.1*{x[k]}^3 + {inputs[k]}"
        for k in range(states)
    }
    group = {
        "name": "plant",
        "count": 1,
        "states": x,
        "inputs": inputs,
        "monomials": {"degree": 3},
        "simulator": {"dynamics": dynamics, "samples": 1000, "step": 0.01},
    }
    return {"version": 1, "name": "cubic_subsystem", "subsystems": [group]}


# What `ddgas bench` times beside the reference networks, each with `FURTHER_SIZE` members.
FURTHER: dict[str, Callable[[int], Document]] = {
    each.__name__: each for each in (swing_grid, held_spacecraft, discrete_ring)
}
FURTHER_SIZE = 1000
