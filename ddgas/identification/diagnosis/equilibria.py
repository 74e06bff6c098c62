"""Where a fitted model is at rest."""

import numpy as np

from ddgas.identification.diagnosis.case import Case
from ddgas.identification.diagnosis.regression import rms
from ddgas.model.arrays import Bools, Floats
from ddgas.model.terms import evaluate_all

_NEWTON_STEPS = 30


class Equilibria:
    """The equilibria of a fitted model, over the measured states and inputs, as logged."""

    def __init__(self, case: Case) -> None:
        group, regression, recording = case.group, case.regression, case.recording
        self.case, self.outputs = case, len(group.measured)
        n = len(group.states)
        source = [*range(self.outputs), *[0] * len(group.delayed)]
        source += range(self.outputs, self.outputs + len(group.inputs))
        for state, earlier in enumerate(group.delayed, self.outputs):
            source[state] = source[earlier]
        self.source = np.array(source)  # at rest, an earlier value equals the signal's own
        self.declared = np.append(case.point[: self.outputs], case.point[n:])
        logged = np.hstack([recording.states.values[0], recording.inputs.values[0]])
        self.middle, self.reach = logged.mean(0), np.ptp(logged, axis=0) + 1e-300
        scatter = 2 * rms(regression.residual) / np.sqrt(len(regression))
        slack = 0.05 * regression.bound.mean(0) * regression.fitting
        self.tolerance = np.maximum(scatter, slack)[: self.outputs] + 1e-300

    def imbalance(self, point: Floats) -> Floats:
        """x' at that point, or x+ - x, in units of the tolerance; the group moves as one."""
        case, group, graph = self.case, self.case.group, self.case.network.graph
        n, deviation = len(group.states), point[self.source] - case.point
        theta = case.regression.coefficients[:, : len(group.terms)]
        rate = theta @ evaluate_all(group.terms, deviation, case.point)
        rate += self._links(deviation[:n])
        if len(graph.source):
            moved = np.zeros((graph.size, graph.width))
            moved[group.first : group.first + group.count, :n] = deviation[:n]
            rate += graph.drive(moved)[case.member, :n]
        return (rate - deviation[:n] * group.discrete)[: self.outputs] / self.tolerance

    def _links(self, deviation: Floats) -> Floats:
        case = self.case
        values: list[Floats] = [np.zeros(0)]
        for incoming in case.evidence.links:
            for source in incoming.sources[0].tolist():
                width, is_own = (
                    len(incoming.kind.driver),
                    case.network.group_of(source).first == case.group.first,
                )
                theirs = deviation[:width] if is_own else np.zeros(width)
                points = case.network.state_points
                point = np.append(
                    points[case.member, : len(incoming.kind.driven)], points[source, :width]
                )
                both = np.append(deviation[: len(incoming.kind.driven)], theirs)
                values.append(evaluate_all(incoming.kind.terms, both, point))
        return case.regression.coefficients[:, len(case.group.terms) :] @ np.concatenate(values)

    def solve(self, start: Floats, free: Bools) -> Floats | None:
        """Gauss-Newton on the free entries, which are then rounded as far as the balance allows."""
        point, steps = start.copy(), np.diag(1e-6 * self.reach)[free]
        for _ in range(_NEWTON_STEPS * bool(free.any())):
            slopes = [self.imbalance(point + s) - self.imbalance(point - s) for s in steps]
            jacobian, left = np.stack(slopes, 1) / 2, self.imbalance(point)
            if not np.isfinite(jacobian).all() or not np.abs(left).max() > 1e-3:
                break
            # A slope that the fit cannot tell from zero would send the point far away.
            jacobian = np.where(np.abs(jacobian) > 1e-5, jacobian, 0.0)
            point -= np.linalg.lstsq(jacobian, left)[0] @ steps
        for digits in range(17):
            short = np.where(free, self._rounded(point, digits), point)
            if np.abs(self.imbalance(short)).max() <= 1:
                return short
        return None

    def _rounded(self, point: Floats, digits: int) -> Floats:
        places = digits - np.floor(np.log10(self.reach)).astype(int)
        return np.array([round(v, p) for v, p in zip(point.tolist(), places.tolist(), strict=True)])

    def plainest(self) -> Floats | None:
        """An equilibrium amid the logged values that changes little, over all the signals."""
        is_state = np.arange(len(self.declared)) < self.outputs
        is_logged = np.abs(self.declared - self.middle) <= self.reach / 2
        start = np.where(is_logged, self.declared, self._rounded(self.middle, 1))
        trials = (
            (start, is_state),
            (start, ~is_state),
            (np.where(is_state, start, self.declared), is_state),
            (start, is_state | True),
        )
        found = [point for each in trials if (point := self.solve(*each)) is not None]
        best = min(
            found,
            key=lambda point: max(0.5, (np.abs(point - self.middle) / self.reach).max()),
            default=None,
        )
        return None if best is None else best[self.source]
