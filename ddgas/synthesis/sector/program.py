"""The linear matrix inequality of a sector design.

With Xi = inverse(P), Y = K Xi, and Q, Z and Phi from the time domain, it asks that

    [ Q - He(Z'[A B] Phi) - Z'(Pi + sum_c t_c push_c) Z      Phi' reads' ]
    [ reads Phi                                              diag(t)     ]  >= 0,

where Pi covers the neighbours and each channel c an uncertain part of the plant.
"""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.certificate.designs import SectorDesigns, SectorForm
from ddgas.model.arrays import Floats, symmetric
from ddgas.synthesis.lmi import Problem, block, diag, he, stack
from ddgas.synthesis.sector import decrease, objective
from ddgas.synthesis.sector.family import Family
from ddgas.synthesis.sector.hull import Hull
from ddgas.synthesis.sector.setting import Setting
from ddgas.synthesis.sector.uncertainty import Uncertainty
from ddgas.synthesis.sector.units import Units
from ddgas.synthesis.solvers import Solver
from ddgas.verification.sector.local import disturbance_cost
from ddgas.verification.time.held import hold_factor

_SLACK = 0.01  # of the rate: for the solver's tolerance, and the uncertainty that gets no channel
_LEAST_SLACK = 4e-6
_IN_HAND = 0.1
_LINK_MARGIN = 1.02


@dataclass(frozen=True, eq=False)
class Solution:
    """A design for a hull, not yet tested; p is the multiple of its promise that Xi keeps below."""

    design: SectorDesigns  # of one member, with level 1
    Xi: Floats
    extents: Floats  # (states + inputs,): the signals' largest sizes where V <= 1
    p: float


class SectorProgram:
    """The program for one hull and setting. An objective is added before it is solved.

    `gain` (inputs, states) is what a hold's condition is built around; with none, a stricter
    condition is used, and only the gain of the solution counts. If `fixed`, it is the controller
    itself, and only the proof is looked for.
    """

    def __init__(
        self,
        family: Family,
        hull: Hull,
        setting: Setting,
        units: Units,
        gain: Floats | None,
        fixed: bool,
    ) -> None:
        self.family, self.hull, self.setting, self.units = family, hull, setting, units
        self.problem = problem = Problem()
        n, m = family.n, len(units.inputs)
        self.K = None if gain is None else gain @ units.states / units.inputs[:, None]
        self.Xi = problem.symmetric(n)
        self.Y = self.K @ self.Xi if fixed and self.K is not None else problem.matrix(m, n)
        self.variables = objective.Variables(problem, self.Xi, self.Y, units)
        self.gain = gain if fixed else None
        self.S = problem.symmetric(m) if family.group.is_held else None
        self.G, self.true_Xi = None, self.Xi
        if family.group.is_held and gain is None:  # Xi then stands for G'PG
            self.G, self.true_Xi = problem.matrix(n, n), problem.symmetric(n)
            problem.require(block([[self.true_Xi], [self.G.T, self.Xi]]))
        self.slack = _SLACK * setting.rate / units.speed + _LEAST_SLACK
        self.uncertainty = Uncertainty(problem, hull.inclusion, units, self.slack / 8)
        self._cover_neighbours()

    def limit_bandwidth(self, bandwidth: float) -> None:
        """Ask that |BK| <= bandwidth in the norm of V."""
        B = self.units.dynamics(self.hull.inclusion.slopes.mid[0])[:, self.family.n :]
        feedback = B @ self.Y * (self.units.speed / bandwidth)
        self.problem.require(block([[self.Xi], [feedback, self.Xi]]))

    def solve(self, solver: Solver) -> Solution | None:
        """The solver's answer, if it has one."""
        self._require_decrease()
        values = solver.solve(replace(self.problem.program(), is_rough=True))
        Xi = symmetric(self.true_Xi.at(values))[0]
        if not np.isfinite(values).all() or np.linalg.eigvalsh(Xi)[0] <= 0:
            return None
        return self._solution(values, Xi)

    def _cover_neighbours(self) -> None:
        """Pi >= Lambda / spend, as in `coupling`, and a little more so that it is definite."""
        hull, units, Xi, coupling = self.hull, self.units, self.true_Xi, self.family.coupling
        factor = 0.0
        if hull.is_coupled:
            factor = (_LINK_MARGIN * self.setting.share) ** 2 * units.speed / self.setting.spend
        self.Pi, self.p = self.slack / 2 * Xi, None
        for F in units.dynamics(hull.like):
            self.Pi = self.Pi + factor * (F @ Xi @ F.T)
        if coupling.promise is not None:
            seen = np.linalg.solve(
                np.linalg.cholesky(coupling.promise[np.ix_(coupling.read, coupling.read)]),
                units.states[coupling.read],
            )
            unit, p = float(np.linalg.norm(seen, 2)) ** 2, self.problem.scalar()
            self.problem.require(p * np.eye(len(seen)) - seen @ Xi @ seen.T / unit)
            self.p = p * unit
            self.Pi = self.Pi + self.p * (factor * units.shape(hull.promised) / units.speed**2)
        if self.family.demands.pi is not None:  # Pi must be a multiple of the identity
            identity = units.shape(np.eye(self.family.n))
            needed, self.Pi = self.Pi, self.problem.scalar() * (identity / np.abs(identity).max())
            self.problem.require(self.Pi - 1.001 * needed)

    def _hold(self) -> float:
        assert self.family.group.sample_time is not None
        factor = hold_factor(self.family.group.sample_time, np.array([self.setting.kappa]))
        longer = 1 + 2 * _IN_HAND * (self.gain is None and self.G is None)
        return float(factor[0]) * (longer * self.units.speed) ** 2

    def _decrease(self) -> decrease.Decrease:
        kappa = self.setting.kappa / self.units.speed + self.slack / 2
        # A gain that is still to be proved for its hold keeps something in hand.
        in_hand = self.family.group.is_held and self.gain is None and self.G is None
        kappa += in_hand * _IN_HAND * self.setting.rate / self.units.speed
        if self.family.group.discrete:
            return decrease.discrete(self.Xi, self.Y, kappa)
        if self.S is None:
            return decrease.continuous(self.Xi, self.Y, kappa)
        if self.G is not None:
            return decrease.held_descriptor(self.Xi, self.G, self.Y, kappa, self.S, self._hold())
        assert self.K is not None
        return decrease.held(self.Xi, self.Y, kappa, self.S, self.K, self._hold())

    def _require_decrease(self) -> None:
        form, channels = self._decrease(), self.uncertainty.channels
        spare = self.slack / 2 + self.uncertainty.reserve
        M, Z, Phi = self.units.dynamics(self.hull.inclusion.slopes.mid[0]), form.Z, form.Phi
        Pi = sum((each.t * each.push for each in channels), self.Pi + spare * self.true_Xi)
        main = form.Q - he(Z.T @ M @ Phi) - Z.T @ Pi @ Z
        if not (reading := [each for each in channels if len(each.reads)]):
            self.problem.require(main)
            return
        t = stack([each.t * np.ones((len(each.reads), 1)) for each in reading])
        reads = np.vstack([each.reads for each in reading])
        self.problem.require(block([[main], [reads @ Phi, diag(t)]]))

    def _solution(self, values: Floats, scaled_Xi: Floats) -> Solution:
        """The design in the plant's own units."""
        units, setting, group = self.units, self.setting, self.family.group
        T, inverse, m = units.states, np.linalg.inv(scaled_Xi), len(units.inputs)
        P, Xi = symmetric(units.inverse.T @ inverse @ units.inverse), T @ scaled_Xi @ T.T
        K = self.gain
        if K is None:
            per_state = inverse if self.G is None else np.linalg.pinv(self.G.at(values)[0])
            K = units.inputs[:, None] * (self.Y.at(values)[0] @ per_state) @ units.inverse
        extents = np.sqrt(np.abs(np.concatenate([np.diag(Xi), np.diag(K @ Xi @ K.T)])))
        R: Floats = np.zeros((m, m))
        if self.S is not None:
            S = self.S.at(values)[0] * np.sqrt(self._hold())
            R = symmetric(units.speed * np.linalg.pinv(S) / np.outer(units.inputs, units.inputs))
        scales = {k: v[None] for k, v in self.uncertainty.scales(values, P, extents).items()}
        design = SectorDesigns(
            group=group,
            form=SectorForm(setting.is_global),
            members=np.array([group.first]),
            P=P[None],
            gains=K[None],
            kappa=np.array([setting.kappa]),
            Pi=symmetric(units.speed * T @ self.Pi.at(values) @ T.T),
            level=np.ones(1),
            reach=setting.box[None],
            disturbance_cost=disturbance_cost(self.hull.inclusion, scales["disturbance_scale"]),
            hold_weight=R[None],
            **scales,
        )
        return Solution(design, Xi, extents, self.p.at(values).item() if self.p else np.nan)
