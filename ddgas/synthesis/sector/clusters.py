"""Designing a whole group: members that are much alike share one design, and each is checked."""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.certificate.designs import SectorDesigns, SectorForm
from ddgas.model.arrays import Ints
from ddgas.synthesis.sector.candidate import Candidate, Trials
from ddgas.synthesis.sector.family import Family
from ddgas.synthesis.sector.likeness import Likeness
from ddgas.synthesis.sector.search import adapt, first_design, improve
from ddgas.synthesis.solvers import Solver
from ddgas.verification.constraints import signal_extents
from ddgas.verification.sector.local import disturbance_cost, sector_conditions

_SAME = 0.02  # a spread below this gains little from splitting


class NoDesign(Exception):
    """No design was found for the member with this number."""

    def __init__(self, member: int) -> None:
        super().__init__(member)
        self.member = member


@dataclass(frozen=True, eq=False)
class Designed:
    """Checked designs of a cluster, and the share of their coupling that they withstand."""

    designs: SectorDesigns
    share: float


def design_family(family: Family, solver: Solver, thorough: bool) -> list[Designed]:
    """A design for every member; if not `thorough`, the first that works. Raises NoDesign."""
    likeness, done, last = Likeness(family), [], None
    pending = likeness.clusters()
    while pending:
        rows = pending.pop()
        searched = likeness.extremes(rows)
        found = _search(Trials(family, searched, solver), last, thorough)
        if found and len(searched) < len(rows):
            found = adapt(Trials(family, rows, solver), found) or found
        designs = _for_members(family, rows, found) if found and found.holds_band else None
        spread = likeness.spread(rows).max()
        # Members that differ may bear more of their coupling apart than together.
        if found and designs and (found.setting.share == 1 or spread < _SAME):
            done.append(Designed(designs, found.setting.share))
            last = found
        elif spread > _SAME / 100 or (found and len(rows) > 1):
            pending += likeness.halves(rows)
        else:
            raise NoDesign(family.group.first + int(rows[0]))
    return done


def _search(trials: Trials, last: Candidate | None, thorough: bool) -> Candidate | None:
    """A full search for the first cluster, and a short one from the last result for the others."""
    if last and (found := adapt(trials, last)) and found.holds_band:
        return improve(trials, found, 4 * thorough)
    if (found := first_design(trials)) is None:
        return None
    budget = 16 + 8 * int(np.isfinite(found.setting.box).sum()) + 8 * trials.is_disturbed()
    budget = min(budget, 8) if trials.family.demands.no_feedback and found.holds_band else budget
    return improve(trials, found, budget * (thorough or not found.holds_band))


def _for_members(family: Family, rows: Ints, found: Candidate) -> SectorDesigns | None:
    """The hull's design in each member's own units of input; None unless all pass the checker."""
    n, setting, shared = family.n, found.setting, found.solution.design[0 * rows]
    scale, a = family.input_scale[rows], _normalisation(family, found)
    gains, entry = shared.gains / scale[..., None], shared.entry_scale / a
    entry[..., n:] /= scale[:, None]
    Pi = shared.Pi / a
    if family.demands.pi is not None:
        Pi = np.broadcast_to(family.demands.pi * np.eye(n), Pi.shape).copy()
    designs = replace(
        shared,
        form=SectorForm(setting.is_global, setting.cancels),
        members=family.group.first + rows,
        P=shared.P * a,
        gains=np.concatenate([gains, family.cancelling[rows]], -1) if setting.cancels else gains,
        kappa=np.full(len(rows), family.demands.kappa or setting.kappa),
        Pi=Pi,
        level=shared.level * found.level * a,
        entry_scale=entry,
        ellipsoid_scale=shared.ellipsoid_scale / a,
        disturbance_scale=shared.disturbance_scale / a,
        hold_weight=shared.hold_weight * a * (scale[:, None] * scale[..., None]),
    )
    boxed = family.nonlinear & (not setting.is_global)
    reach = np.where(boxed, setting.box, 1.002 * signal_extents(designs) + 1e-300)
    inclusion = family.inclusion(rows, np.where(boxed, setting.box, np.inf))
    cost = disturbance_cost(inclusion, designs.disturbance_scale) * (1 + 1e-9)
    designs = replace(designs, reach=reach, disturbance_cost=cost)
    conditions = sector_conditions(designs, family.plants[rows], family.linked[rows])
    gentle = designs.gain_norms.max() <= (family.demands.max_gain or np.inf)
    return designs if gentle and all(holds.all() for holds in conditions.values()) else None


def _normalisation(family: Family, found: Candidate) -> float:
    """The factor on P that makes neighbours' V comparable, or that gives Pi its stated size."""
    solution = found.solution
    if family.demands.pi is not None:
        return float(solution.design.Pi[0, 0, 0]) / family.demands.pi
    if family.coupling.promise is not None:
        return solution.p
    return float(np.exp(np.log(np.diag(solution.Xi)[family.coupling.read]).mean()))
