"""A spec's true network, with exact rational coefficients. It shares no code with the checker."""

from collections import defaultdict
from fractions import Fraction
from math import prod

import numpy as np

from ddgas.simulation.experiments.plant import build_plant

# A polynomial maps exponents, of the states and then the inputs, to coefficients.


def value(polynomial, point):
    return sum(
        c * prod(v**p for v, p in zip(point, powers, strict=True) if p)
        for powers, c in polynomial.items()
    )


def exponents(text, names):
    """'x1^2*x2' as exponents of `names`."""
    powers = [0] * len(names)
    for factor in text.replace("**", "^").split("*"):
        name, _, power = factor.partition("^")
        powers[names.index(name.strip())] += int(power or 1)
    return tuple(powers)


def _plus(a, b, sign=1):
    return {k: c for k in a.keys() | b.keys() if (c := a.get(k, 0) + sign * b.get(k, 0))}


def _times(a, b):
    result = defaultdict(Fraction)
    for left, c in a.items():
        for right, d in b.items():
            result[tuple(i + j for i, j in zip(left, right, strict=True))] += c * d
    return _plus(result, {})


def _expand(expression, constants, signals, one):
    stack = []
    for kind, item in expression:
        if kind == "name" and item in signals:
            stack.append(signals[item])
        elif kind in ("name", "number"):
            stack.append(_plus({one: Fraction(constants.get(item, item))}, {}))
        elif kind == "unary":
            assert item == "-", f"{item} is not polynomial"
            stack.append(_plus({}, stack.pop(), -1))
        else:
            right, left = stack.pop(), stack.pop()
            if item in "+-":
                stack.append(_plus(left, right, 1 if item == "+" else -1))
            elif item == "*":
                stack.append(_times(left, right))
            else:
                assert right.keys() <= {one}, f"the right side of {item} is not constant"
                number = right.get(one, 0)
                if item == "/":
                    stack.append({k: c / number for k, c in left.items()})
                else:
                    assert number >= 0 and number % 1 == 0, "the power is not whole"
                    stack.append({one: Fraction(1)})
                    for _ in range(int(number)):
                        stack[-1] = _times(stack[-1], left)
    return stack.pop()


class TruePlant:
    """x_i' = f_i(x_i, u_i) + sum_j D_ij x_j, in deviations from the operating point."""

    def __init__(self, spec):
        self.network = spec.network
        self._parts = build_plant(spec).parts
        self._equations = {}
        self.graph = graph = spec.true_links.graph
        self.complete = graph.complete
        self.couplings = [[list(map(Fraction, row)) for row in D] for D in graph.couplings.tolist()]
        self.links_into, self.linked = defaultdict(list), defaultdict(set)
        for j, i, kind in np.column_stack([graph.source, graph.target, graph.kind]).tolist():
            self.links_into[i].append((j, kind))
            self.linked[i].add(j)
            self.linked[j].add(i)

    def equations(self, member):
        """f_i: one polynomial per state."""
        if member not in self._equations:
            part = self._parts[self.network.position_of(member)]
            group = part.group
            names = group.states + group.inputs
            one = (0,) * len(names)
            offsets = zip(names, group.points(np.array([member]))[0].tolist(), strict=True)
            signals = {
                name: _plus({exponents(name, names): Fraction(1)}, {one: Fraction(offset)})
                for name, offset in offsets
            }
            constants = {
                name: float(np.broadcast_to(values, group.count)[member - group.first])
                for name, values in part.parameters.items()
            }
            self._equations[member] = [
                _expand(formula, constants, signals, one) for formula in part.simulation.dynamics
            ]
        return self._equations[member]

    def _columns(self, member):
        group = self.network.group_of(member)
        return [exponents(name, group.states + group.inputs) for name in group.regressors]

    def coefficients(self, member):
        """[A B], with a column for each of the group's regressors."""
        columns = self._columns(member)
        return [[f.get(column, Fraction(0)) for column in columns] for f in self.equations(member)]

    def replace(self, member, coefficients):
        """Make this [A B] the member's plant."""
        columns = self._columns(member)
        self._equations[member] = [
            {column: Fraction(c) for column, c in zip(columns, row, strict=True) if c}
            for row in coefficients
        ]

    def drives(self, x):
        """The coupling term of each member of x, a map to states; the others are at rest."""
        if self.complete:
            total = [sum(entries) for entries in zip(*x.values(), strict=True)]
            return {
                i: _apply(self.couplings[0], [t - v for t, v in zip(total, own, strict=True)])
                for i, own in x.items()
            }
        drives = {}
        for i, own in x.items():
            pushes = [_apply(self.couplings[k], x[j]) for j, k in self.links_into[i] if j in x]
            drives[i] = [sum(push[k] for push in pushes) for k in range(len(own))]
        return drives


def _apply(matrix, vector):
    return [sum(d * v for d, v in zip(row, vector, strict=False) if d) for row in matrix]
