"""Samples made with plain NumPy, and condition 1 of the checker on its own."""

from types import SimpleNamespace

import numpy as np

from ddgas.model.samples import Recording, Signal
from ddgas.sources.spec import parse_spec
from ddgas.verification.data.fit import data_conditions
from ddgas.verification.data.stored import set_conditions


def unit(states, inputs=("u",), **keys):
    """A group with linear terms, whose samples the test supplies."""
    named = {"name": "unit", "states": list(states), "inputs": list(inputs)}
    return named | {"monomials": {"degree": 1}, "data": {"file": "unread{index}.csv"}} | keys


def network_of(*groups, **keys):
    return parse_spec({"version": 1, "name": "case", "subsystems": list(groups)} | keys).network


def edges(*pairs):
    return [{"from": source, "to": target} for source, target in pairs]


def recorded(x, u, dx=None, time=None, run=None, first=0, time_error=0.0):
    """A recording of arrays (members, samples, channels)."""
    signals = [None if each is None else Signal.of_doubles(each) for each in (x, u, dx)]
    run = np.zeros(x.shape[1], dtype=np.int64) if run is None else run
    return Recording(first, *signals, time, run, time_error)


def integrate(slope, x, u, time, substeps=10):
    """States (members, samples, n) of x' = slope(x, u, t) under held inputs, by Runge-Kutta."""
    states = [x]
    for k, step in enumerate(np.diff(time) / substeps):
        for t in time[k] + step * np.arange(substeps):
            a = slope(x, u[:, k], t)
            b = slope(x + step / 2 * a, u[:, k], t)
            c = slope(x + step / 2 * b, u[:, k], t)
            x = x + step / 6 * (a + 2 * b + 2 * c + slope(x + step * c, u[:, k], t))
        states.append(x)
    return np.stack(states, 1)


def objections(network, samples, plants, links, version=2):
    """All that the checker has against these sets, as one text."""
    claim = SimpleNamespace(network=network, plants=plants, link_plants=links, version=version)
    with np.errstate(all="ignore"):
        outcomes = [set_conditions(claim), *data_conditions(claim, samples, map)]
    return "; ".join(text for _, each in outcomes for text, ok in each.items() if not ok.all())


def inside(boxes, truth):
    return bool((np.abs(boxes.centre - truth) <= boxes.radius).all())
