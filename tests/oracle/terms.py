"""A certificate's terms, and its ways of writing a value for each signal."""

import numpy as np

from tests.oracle.formulas import evaluate, like, signals, zeros


class Terms:
    """A monomial is one of deviations, and a function counts less its value at the point."""

    def __init__(self, names, variables, functions):
        self.names, self.variables, self.functions = list(names), list(variables), set(functions)

    def at(self, deviation, point):
        """The terms (..., terms) at deviations (..., signals) from points in logged coordinates."""
        if self.names == self.variables:
            return deviation[..., : len(self.names)]
        own = signals(self.variables, deviation)
        if self.functions:
            point = like(deviation, point)
            logged, rest = (signals(self.variables, each) for each in (point + deviation, point))
        values = zeros(deviation, *deviation.shape[:-1], len(self.names))
        for column, name in enumerate(self.names):
            if name in self.functions:
                values[..., column] = evaluate(name, logged, values) - evaluate(name, rest, values)
            else:
                values[..., column] = evaluate(name, own, values)
        return values


def per_name(given, names):
    """A list, a map by name, or nothing, as a number for each name."""
    if isinstance(given, dict):
        return [given.get(name, 0.0) for name in names]
    return [0.0] * len(names) if given is None else list(given)


def ranges(given, names):
    """The same for [lowest, highest], which is infinite where it is open."""
    if not isinstance(given, list | tuple):
        given = [(given or {}).get(name) for name in names]
    pairs = [pair or (None, None) for pair in given]
    return [(-np.inf if a is None else a, np.inf if b is None else b) for a, b in pairs]
