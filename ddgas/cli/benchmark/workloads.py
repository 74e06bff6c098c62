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
    document = spacecraft(size) | {"name": "held_spacecraft"}
    document["subsystems"][0] |= {"input_limits": [-1e5, 1e5], "sample_time": 0.01}
    return document


def linear_ring(size: int, time: str = "continuous") -> Document:
    """A ring of masses on unstable springs; in discrete time, after Euler steps of 0.1."""
    discrete = time == "discrete"
    dynamics = {"x": "v", "v": "k*x + u"}
    if discrete:
        dynamics = {state: f"{state} + 0.1*({rate})" for state, rate in dynamics.items()}
    mass = {
        "name": "mass",
        "count": size,
        "states": ["x", "v"],
        "inputs": ["u"],
        "monomials": {"degree": 1},
        "simulator": {
            "parameters": {"k": {"uniform": [0.5, 1.5]}},
            "dynamics": dynamics,
            "samples": 12,
            "step": 0.1,
            "input_amplitude": 10,
        },
    }
    network = {"topology": "ring", "coupling": [[0, 0], [0.01 if discrete else 0.1, 0]]}
    head = {"version": 1, "name": f"{time}_ring", "time": time}
    return head | {"subsystems": [mass], "network": network}


def discrete_ring(size: int) -> Document:
    """`linear_ring` in discrete time."""
    return linear_ring(size, "discrete")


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
