"""Designing a whole group: members that are much alike share one design, and each is checked."""

from dataclasses import dataclass, replace

import numpy as np

from ddgas.certificate.designs import SectorDesigns, SectorForm
from ddgas.model.arrays import Floats, Ints
from ddgas.synthesis.sector.candidate import Candidate, Trials
from ddgas.synthesis.sector.family import Family
from ddgas.synthesis.sector.search import adapt, first_design, improve
from ddgas.synthesis.solvers import Solver
from ddgas.verification.constraints import signal_extents
from ddgas.verification.sector.local import disturbance_cost, sector_conditions

_MOST_CLUSTERS = 48
_FEW_MEMBERS = 16
_ALIKE = 0.3, 0.6  # the spread that a cluster may have, among few members and among many
_MOST_SEARCHED = 48  # a larger cluster is searched on its extreme members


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
    features, done = _features(family), []
    pending, last = _clusters(features), None
    while pending:
        rows = pending.pop()
        found = _search(Trials(family, _extremes(features, rows), solver), last, thorough)
        if found and len(rows) > _MOST_SEARCHED:
            found = adapt(Trials(family, rows, solver), found) or found
        designs = _for_members(family, rows, found) if found and found.holds_band else None
        if (
            len(rows) > 1
            and not (designs and found and found.setting.share == 1)
            and _spread(features, rows).max() > (0.02 if designs else 0.0)
        ):
            pending += _halves(features, rows)
        elif found and designs:
            done.append(Designed(designs, found.setting.share))
            last = found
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


def _features(family: Family) -> Floats:
    """Rates (members, features) that members must nearly share, each over the natural rate.

    They are the slopes at the operating point, the size of the links, and their uncertainty.
    """
    n, extent, coupling = family.n, family.logged.extent, family.coupling
    units = extent / extent[:n, None]
    slopes = (family.jacobians - np.eye(n, len(extent)) * family.group.discrete) * units
    slopes[..., n:] /= family.input_scale[:, None]
    slopes[..., n:] *= family.natural_rate / (
        np.abs(slopes[..., n:]).max(1, keepdims=True) + 1e-300
    )
    like = np.diagonal(coupling.like, 0, 1, 2) @ units[tuple(coupling.entries.T)] ** 2
    promise = np.ones(n) if coupling.promise is None else np.diag(coupling.promise)
    links = np.sqrt(like + np.diagonal(coupling.promised, 0, 1, 2) @ (1 / promise))
    doubt = (family.linked.rad * units[:, :n]).sum((1, 2))
    columns = [slopes.reshape(len(slopes), -1), links, doubt]
    return np.nan_to_num(np.column_stack(columns)) / family.natural_rate


def _spread(features: Floats, rows: Ints) -> Floats:
    """Each feature's range among the members, against the size of the slowest of them."""
    return np.ptp(features[rows], axis=0) / (1 + np.abs(features[rows]).max(1).min())


def _halves(features: Floats, rows: Ints) -> list[Ints]:
    values = np.arcsinh(features[rows, _spread(features, rows).argmax()])
    upper = values > (values.min() + values.max()) / 2
    return [rows[~upper], rows[upper]] if upper.any() else np.array_split(rows, 2)


def _clusters(features: Floats) -> list[Ints]:
    """Sets of like members, in the order of their links' size."""
    clusters = [np.arange(len(features))]
    while len(clusters) < _MOST_CLUSTERS:
        spreads = [_spread(features, rows).max() for rows in clusters]
        if max(spreads) < _ALIKE[len(features) > _FEW_MEMBERS]:
            break
        clusters += _halves(features, clusters.pop(int(np.argmax(spreads))))
    return sorted(clusters, key=lambda rows: -features[rows, -2].max())


def _extremes(features: Floats, rows: Ints) -> Ints:
    """All of a small cluster; of a large one, those at the ends of a feature and a few others."""
    if len(rows) <= _MOST_SEARCHED:
        return rows
    ends = [features[rows].argmin(0), features[rows].argmax(0)]
    return rows[np.unique(np.concatenate([*ends, np.linspace(0, len(rows) - 1, 16).astype(int)]))]
