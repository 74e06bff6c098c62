"""A spec's true network, evaluated from the text of its formulas. It need not be polynomial."""

import numpy as np

from ddgas.simulation.experiments.draws import draw_parameters
from ddgas.simulation.experiments.plant import build_plant
from tests.oracle.formulas import evaluate, like, precise, signals, zeros

_ROUNDING = 1e-10  # of the constants that make an operating point an equilibrium


class LinearLinks:
    """Link e adds D[e] @ x[source[e]] to member target[e]; a complete graph has one D."""

    def __init__(self, source, target, kind, couplings, complete):
        self.source, self.target = np.array(source, dtype=int), np.array(target, dtype=int)
        self.complete = complete
        self.D = np.array(couplings, dtype=float)[np.array(kind, dtype=int)]

    def drive(self, x):
        """Their sum at each member, for deviations (runs, members, width)."""
        total = zeros(x, *x.shape)
        if len(self.source):
            sent = x.sum(1, keepdims=True) - x if self.complete else x[:, self.source]
            pushes = (like(x, self.D) @ sent[..., None])[..., 0]
            np.add.at(total, (slice(None), self.target), pushes)
        return total


class TrueDynamics:
    """The simulator's formulas, around the operating points that a certificate states.

    `offset` (members, width) is what they give at those points, where a group declares one.
    """

    def __init__(self, spec, claim):
        self.spec, self.claim, self.network = spec, claim, spec.network
        simulated = build_plant(spec)  # only for the values that it drew
        self.parameters = [
            {name: np.atleast_1d(values) for name, values in part.parameters.items()}
            for part in simulated.parts
        ]
        graph = spec.true_links.graph
        self.linear = LinearLinks(
            graph.source, graph.target, graph.kind, graph.couplings, graph.complete
        )
        self.nonlinear = [
            (each, self._link_values(each, k)) for k, each in enumerate(spec.true_links.nonlinear)
        ]
        still = np.zeros((1, *claim.state_point.shape)), np.zeros((1, *claim.input_point.shape))
        self._at_rest = {
            np.dtype(float): self._right_side(*still),
            np.dtype(object): self._right_side(*map(precise, still)),
        }
        self.drift = self._at_rest[np.dtype(object)][0] - claim.discrete * claim.state_point
        declared = np.array([bool(group.get("offset")) for group in claim.groups])
        self.offset = self.drift * declared[:, None]

    def change(self, x, u):
        """The right side at deviations x and u, less that at the operating point."""
        return self._right_side(x, u) - self._at_rest[x.dtype]

    def off_equilibrium(self):
        """The members that have no declared offset, and yet do not rest at their point."""
        nudged = (1e-6 * point[None] for point in (self.claim.state_point, self.claim.input_point))
        scale = 1 + 1e6 * np.abs(self.change(*nudged)[0])
        undeclared = np.abs(self.drift - self.offset).astype(float)
        return np.flatnonzero(~(undeclared <= _ROUNDING * scale).all(1)).tolist()

    def _right_side(self, x, u):
        x, u = x + like(x, self.claim.state_point), u + like(x, self.claim.input_point)
        rest = like(x, self.network.state_points)
        total = self.linear.drive(x - rest)
        for position, group in enumerate(self.network.groups):
            members = slice(group.first, group.first + group.count)
            values = {name: like(x, v) for name, v in self.parameters[position].items()}
            values |= signals(group.states, x[:, members]) | signals(group.inputs, u[:, members])
            written = self.spec.document["subsystems"][position]["simulator"]["dynamics"]
            for k, state in enumerate(group.states):
                formula = str(written[state]) if state in written else _one_step_later(state)
                total[:, members, k] += evaluate(formula, values, x)
        for links, parameters in self.nonlinear:
            constants = {name: like(x, values) for name, values in parameters.items()}
            now, then = (
                constants
                | signals(links.driven, each[..., links.target, :])
                | signals(links.driver, each[..., links.source, :], "from.")
                for each in (x, rest)
            )
            for state, formula in self.spec.document["network"]["simulator"]["link_terms"].items():
                if state in links.driven:
                    pull = evaluate(str(formula), now, x) - evaluate(str(formula), then, x)
                    np.add.at(total, (slice(None), links.target, links.driven.index(state)), pull)
        return total

    def _link_values(self, links, position):
        """For each link: its weight, the driven member's parameters, and its own."""
        values = {}
        for group, parameters in zip(self.network.groups, self.parameters, strict=True):
            for name, own in parameters.items():
                column = values.setdefault(name, np.zeros(self.network.size))
                column[group.first : group.first + group.count] = own
        values = {name: column[links.target] for name, column in values.items()}
        given, stream = self.spec.true_links.parameters, len(self.parameters) + position
        own = draw_parameters(given, len(links.target), self.spec.seed, stream)
        return values | own | {"weight": links.weight}


def _one_step_later(state):
    """The signal that a state such as y_lag2 is the last value of."""
    name, _, lag = state.rpartition("_lag")
    return name if lag == "1" else f"{name}_lag{int(lag) - 1}"
