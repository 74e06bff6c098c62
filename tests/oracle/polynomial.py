"""The paper's kind of network, judged in rational arithmetic out to states of size 1e40."""

import random
import re
from fractions import Fraction
from functools import cache
from math import ldexp

import numpy as np

from tests.true_plant import exponents, value

FARTHEST = Fraction(10) ** 40
_CLUSTER = 6  # members excited together, beside the runs that excite all


def malformed(network, certificate):
    """What is wrong with a certificate of any kind before a state is tried, or None."""
    verdict, radius, entries = (certificate[key] for key in ("verdict", "radius", "subsystems"))
    if len(entries) != network.size:
        return "the number of subsystems is wrong"
    reaches = verdict in ("global", "practical") if radius is None else radius > 0
    if certificate["decay_rate"] <= 0 or not reaches:
        return "the rate or the radius is not positive"
    for i, entry in enumerate(entries):
        group = network.group_of(i)
        if (tuple(entry["states"]), tuple(entry["inputs"])) != (group.states, group.inputs):
            return f"member {i} has other signals"
        if not (entry["weight"] > 0 and is_positive_definite(entry["P"])):
            return f"V is not positive definite in member {i}"
    return None


def counterexample(plant, certificate, points, seed):
    """Words on a state at which V' <= -decay_rate V is claimed and does not hold, or None."""
    loop = Loop(plant, certificate)
    for x in loop.states(random.Random(seed), points):
        V, slope = loop.lyapunov(x)
        if slope > -loop.rate * V:
            shown = {i: [float(v) for v in x[i]] for i in list(x)[:_CLUSTER]}
            return f"V' > -{float(loop.rate)} V with {len(x)} members excited, at {shown}"
    return None


def _dot(a, b):
    return sum(p * q for p, q in zip(a, b, strict=False) if p)


def is_positive_definite(matrix, number=Fraction):
    """Whether x'Ax > 0 for every x != 0, by exact elimination."""
    size = range(len(matrix))
    rest = [[number(matrix[i][j]) + number(matrix[j][i]) for j in size] for i in size]
    for k in size:
        if rest[k][k] <= 0:
            return False
        for i in size[k + 1 :]:
            factor = rest[i][k] / rest[k][k]
            rest[i] = [a - factor * b for a, b in zip(rest[i], rest[k], strict=True)]
    return True


def _without(vector, orthogonal):
    """The part of a vector that is orthogonal to these mutually orthogonal ones."""
    for normal in orthogonal:
        share = _dot(vector, normal) / _dot(normal, normal)
        vector = [v - share * n for v, n in zip(vector, normal, strict=True)]
    return vector


def _named(who, group):
    """The members of a group that `unit` or `unit[0, 3-7]` stands for."""
    members = range(group.first, group.first + group.count)
    if who == group.name:
        return members
    match = re.fullmatch(re.escape(group.name) + r"\[([-\d, ]+)\]", who)
    spans = [span.split("-") for span in match[1].split(", ")] if match else []
    return [i for span in spans for i in members[int(span[0]) : int(span[-1]) + 1]]


class Member:
    """One subsystem in closed loop."""

    def __init__(self, entry, equations):
        self.size, self.equations = len(entry["states"]), equations
        size, P = range(self.size), entry["P"]
        half = Fraction(entry["weight"]) / 2
        self.P = [[half * (Fraction(P[i][j]) + Fraction(P[j][i])) for j in size] for i in size]
        terms = [exponents(term, entry["states"]) for term in entry["controller"]["terms"]]
        self.controller = [{} for _ in entry["inputs"]]
        for law, gains in zip(self.controller, entry["controller"]["gains"], strict=True):
            for term, gain in zip(terms, gains, strict=True):
                law[term] = law.get(term, 0) + Fraction(gain)
        names = entry["states"] + entry["inputs"]
        self.linear = [[f.get(exponents(name, names), 0) for name in names] for f in equations]
        self.normals = []  # of the surface B'Px = 0
        for column in list(zip(*self.linear, strict=True))[self.size :]:
            if any(normal := _without([_dot(row, column) for row in self.P], self.normals)):
                self.normals.append(normal)

    def velocity(self, x):
        point = x + [value(law, x) for law in self.controller]
        return [value(f, point) for f in self.equations]

    def jacobian(self):
        units = np.eye(self.size, dtype=int).tolist()
        K = [[float(law.get(tuple(unit), 0)) for unit in units] for law in self.controller]
        return np.array(self.linear, dtype=float) @ np.array(units + K)

    def direction(self, draw):
        """Anywhere, or stretched along axes, or on the surface B'Px = 0, or near it."""
        stretch = draw.choice([0, 0, 8, 70])
        x = [
            Fraction(ldexp(draw.randint(-999, 999), -10 - draw.randint(0, stretch)))
            for _ in range(self.size)
        ]
        if draw.random() < 0.2:
            x[draw.randrange(self.size)] *= 0
        kind = draw.choice(["free", "on", "near"])
        if kind == "free" or len(self.normals) == self.size:
            return x
        off = (kind == "near") * Fraction(1, 2 ** draw.randint(1, draw.choice([10, 60, 260])))
        return [s + off * (v - s) for v, s in zip(x, _without(x, self.normals), strict=True)]


class Loop:
    """The true network under a certificate's controllers."""

    def __init__(self, plant, certificate):
        self.plant, self.certificate = plant, certificate
        self.entries, self.rate = certificate["subsystems"], Fraction(certificate["decay_rate"])
        self.member = cache(lambda i: Member(self.entries[i], plant.equations(i)))

    def reach(self):
        """How far the claim goes for this plant."""
        verdict = self.certificate["verdict"]
        if verdict == "global" or (verdict == "conditional" and self._premise_holds()):
            return FARTHEST
        return min(FARTHEST, Fraction(self.certificate["radius"]))

    def _premise_holds(self):
        for line in self.certificate["assumptions"]:
            head, _, listed = line.rstrip(".").partition(" are absent: ")
            for group in self.plant.network.groups:
                if not (members := listed and _named(head.partition(": beyond ")[0], group)):
                    continue
                for part in listed.split("; "):
                    terms, _, state = part.rstrip("'").rpartition(" in ")
                    absent = {exponents(t, group.states + group.inputs) for t in terms.split(", ")}
                    for i in members:
                        if absent & self.plant.equations(i)[group.states.index(state)].keys():
                            return False
        return True

    def lyapunov(self, x):
        """V and V' at x, a map from member to state; the others are at rest."""
        V = slope = 0
        for i, drive in self.plant.drives(x).items():
            member = self.member(i)
            gradient = [_dot(row, x[i]) for row in member.P]
            V += _dot(gradient, x[i])
            slope += 2 * (_dot(gradient, member.velocity(x[i])) + _dot(gradient, drive))
        return V, slope

    def states(self, draw, points):
        """States where the claim applies: a few linked members at once, or all of them."""
        reach, everyone = self.reach(), list(range(len(self.entries)))
        halvings = max(0, reach.numerator.bit_length() - reach.denominator.bit_length()) + 20

        def scaled(x, steps):
            # The longest state lands just inside the reach, then shrinks by whole powers of 2.
            longest = max(_dot(own, own) for own in x.values()) or Fraction(1)
            bits = (longest.numerator.bit_length() - longest.denominator.bit_length()) // 2
            length = Fraction(float(longest / Fraction(4) ** bits) ** 0.5 * (1 + 2**-30))
            factor = Fraction(float(reach / length)) / Fraction(2) ** (bits + steps)
            return {i: [v * factor for v in own] for i, own in x.items()}

        def depth():
            return draw.choice([0, draw.randint(0, halvings), halvings - draw.randint(10, 20)])

        clusters = [self._cluster(draw) for _ in range(min(len(everyone), 1 + points // 25))]
        for cluster in [everyone] if len(everyone) <= 60 else clusters:
            if slowest := self._slowest(cluster):
                yield from (scaled(slowest, steps) for steps in (0, halvings - 20, halvings + 60))
        for _ in range(points):
            cluster = draw.choice(clusters)
            some = cluster[: draw.choice([1, 1, 2, _CLUSTER])]
            yield scaled({i: self.member(i).direction(draw) for i in some}, depth())
        for run in range(max(2, points // (3 * len(everyone) + 10))):
            x = {i: self.member(i).direction(draw) for i in everyone}
            yield scaled(x, depth() if run else 0)

    def _cluster(self, draw):
        everyone = range(len(self.entries))
        cluster = [draw.choice(everyone)]
        for _ in range(3 * _CLUSTER):
            near = everyone if self.plant.complete else self.plant.linked[draw.choice(cluster)]
            if near and (new := draw.choice(sorted(near))) not in cluster:
                cluster.append(new)
        return cluster[:_CLUSTER]

    def _slowest(self, members):
        """The direction in which V decays most slowly near the origin, guessed in floats."""
        ends = np.cumsum([0] + [self.member(i).size for i in members])
        at = {i: slice(a, b) for i, a, b in zip(members, ends, ends[1:], strict=False)}
        P, A = np.zeros((2, ends[-1], ends[-1]))
        D = self.plant.graph.couplings
        with np.errstate(all="ignore"):
            try:
                for i in members:
                    P[at[i], at[i]], A[at[i], at[i]] = self.member(i).P, self.member(i).jacobian()
                    others = [(j, 0) for j in members if j != i]
                    for j, kind in others if self.plant.complete else self.plant.links_into[i]:
                        if j in at:
                            block = A[at[i], at[j]]
                            block += D[kind, : block.shape[0], : block.shape[1]]
                root = np.linalg.cholesky(P).T
                whitened = root @ A @ np.linalg.inv(root)
                x = np.linalg.solve(root, np.linalg.eigh(whitened + whitened.T)[1][:, -1])
                return {i: list(map(Fraction, x[at[i]].tolist())) for i in members}
            except (np.linalg.LinAlgError, OverflowError, ValueError):
                return None
