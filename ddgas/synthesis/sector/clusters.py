"""Designing a whole group: members that are much alike share one design, and each is checked."""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.certificate.designs import SectorDesigns, SectorForm
from ddgas.model.arrays import Ints
from ddgas.synthesis.sector.candidate import Candidate, attempt
from ddgas.synthesis.sector.family import Family
from ddgas.synthesis.sector.first_design import adapt, first_design
from ddgas.synthesis.sector.likeness import MOST_CLUSTERS, Likeness
from ddgas.synthesis.sector.search import improve
from ddgas.synthesis.sector.trials import Trials
from ddgas.synthesis.solvers import Solver
from ddgas.verification.constraints import signal_extents
from ddgas.verification.sector.local import disturbance_cost, sector_conditions

_LOSS = 0.7  # in merit: sharing a design may cost a member half of its region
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
    likeness, last = Likeness(family), None
    pending, done = likeness.clusters(), list[Designed]()
    while pending:
        rows = pending.pop()
        trials, spread = (
            Trials(family, likeness.extremes(rows), solver),
            likeness.spread(rows).max(),
        )
        may_split = spread > _SAME and len(pending) + len(done) < MOST_CLUSTERS
        found = _search(trials, last, thorough, may_split)
        if found and len(trials.rows) < len(rows):
            found = adapt(replace(trials, rows=rows), found) or found
        designs = _for_members(family, rows, found) if found and found.holds_band else None
        if found and designs:
            done.append(Designed(designs, found.setting.share))
            last = found
        elif spread > _SAME / 100 or (found and len(rows) > 1):
            pending += likeness.halves(rows)
        else:
            raise NoDesign(family.group.first + int(rows[0]))
    return done


def _search(
    trials: Trials, last: Candidate | None, thorough: bool, may_split: bool
) -> Candidate | None:
    """A full search for the first cluster, and a short one from the last result for the others.

    If the cluster `may_split`, there is no result where its members would do much better apart.
    """
    found, budget = last and adapt(trials, last), 4
    if not (found and found.holds_band):
        if (found := first_design(trials, whole_coupling=may_split)) is None:
            return None
        budget = 16 + 8 * int(np.isfinite(found.setting.box).sum()) + 8 * trials.is_disturbed()
    if may_split and thorough:
        alone = replace(trials, rows=trials.rows[[len(trials.rows) // 2]])
        if (own := attempt(alone, found.setting, found.guess)) and own.merit > found.merit + _LOSS:
            return None
    if found.holds_band:
        budget = min(budget, 8) if trials.family.demands.no_feedback else budget * thorough
    return improve(trials, found, budget, until_it_holds=not thorough)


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
