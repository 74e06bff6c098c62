"""Searching, on one representative member, for a tuning that suits its whole family."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ddgas.certificate.designs import SosDesigns
from ddgas.model.arrays import Floats, Ints
from ddgas.synthesis.sos.designer import Designer
from ddgas.synthesis.sos.request import Settings
from ddgas.synthesis.sos.structure import Structure
from ddgas.synthesis.tuning.budget import Budget
from ddgas.synthesis.tuning.family import Family, Tuning
from ddgas.synthesis.tuning.scaling import Scaling
from ddgas.verification.sos.closed_loop import linear_part


class Margin(NamedTuple):
    """How far from the limit of stability a design is asked to stay."""

    rate_share: float  # the decay rate, as a share of the plant's natural rate
    coupling_factor: float  # when kappa is tuned, the coupling is taken as this much larger
    kappa_share: float  # when kappa is given, the coupling may use up this share of it


MARGINS = (  # from ample to barely stable
    Margin(1.0, 1.15, 0.05),
    Margin(1 / 4, 1.03, 0.4),
    Margin(1 / 32, 1.004, 0.9),
    Margin(1 / 1024, 1.001, 0.99),
    Margin(1 / 32768, 1.001, 0.99),
)
AMPLE, THIN = MARGINS[:1], MARGINS[3:4]
# A slow mode that the coupling does not touch limits kappa, but not Pi.
_OTHER_SPLITS = (1 / 8, 1 / 64)
AMPLE_RADIUS = 1.2e5  # a conditional proof is not widened, at the price of gain, much past this
_PRICE = 0.12  # ten times the gain must buy a third more radius


@dataclass(frozen=True, eq=False)
class Candidate:
    """A tuning, and the design that it gave the representative."""

    tuning: Tuning
    design: SosDesigns

    @property
    def radius(self) -> float:
        """Of the largest ball inside the proved level set."""
        return float(self.design.radii[0])

    @property
    def extent(self) -> Floats:
        """The half-widths of the box around the proved level set."""
        return np.sqrt(self.design.level[0] * np.diag(np.linalg.inv(self.design.P[0])))


@dataclass(frozen=True, eq=False)
class Search:
    """Trials of tunings on one member, the representative of its family."""

    family: Family
    member: int
    budget: Budget
    designer: Designer

    def run(self) -> Candidate | None:
        """The strongest verdict first, then the most coupling, then the widest margin."""
        everywhere = [s for s in self.family.structures if s.form.dominated]
        locally = [s for s in self.family.structures if not s.form.dominated]
        found = self._best(everywhere)
        if found and (found.design.form.is_global or self.scaling.is_exact):
            return self._widened(found, 1.2 * AMPLE_RADIUS)
        options = [self._widened(each) for each in (found, self._best(locally)) if each]
        return max(options, key=lambda each: (each.tuning.cap, each.radius), default=None)

    def attempt(self, tuning: Tuning) -> Candidate | None:
        """The member's design by this tuning, if there is one."""
        request = self.family.request(np.array([self.member]), tuning, self.budget)
        key = (self.member, request.settings, request.kappa.tobytes(), request.Pi.tobytes())
        if key not in self.family.tried:
            self.family.tried[key] = self.designer.run(request)
        design, accepted = self.family.tried[key]
        if not accepted[0]:
            return None
        settings = replace(tuning.settings, gram_basis=design.form.gram_basis)
        return Candidate(replace(tuning, settings=settings), design)

    def first(self, tunings: Iterator[Tuning]) -> Candidate | None:
        """The first tuning that works."""
        return next(filter(None, map(self.attempt, tunings)), None)

    def tunings(
        self, structure: Structure, margins: Sequence[Margin] = MARGINS
    ) -> Iterator[Tuning]:
        """Tunings for a structure, by ever thinner margin, in each choice of units."""
        family, least = self.family, self.family.goals.min_decay_rate or 0.0
        for share, margin, split in margins:
            rate = max(share * self.scaling.natural_rate, least * (1 + share / 20))
            slack = share * max(self.scaling.natural_rate, (family.kappa or least) / 10) / 2
            for scale in self.scaling.scales():
                settings = Settings(
                    structure=structure,
                    scale=scale,
                    outputs=(),
                    slack=slack,
                    robust=self.scaling.is_uncertain,
                    pi=family.pi,
                    max_gain=family.goals.max_gain,
                )
                yield Tuning(settings, rate, margin, 1.0 if family.kappa is None else split)

    def alone(self, structure: Structure, margins: Sequence[Margin] = MARGINS) -> Candidate | None:
        """The design with the widest margin that works with no coupling."""
        return self.first(replace(each, cap=0.0) for each in self.tunings(structure, margins))

    def capacity(self, tuning: Tuning, low: float, precision: float) -> Candidate | None:
        """The design by this tuning that withstands the most coupling, if that is above `low`."""
        best, high = None, float(self.budget.strength[self.member])
        if low and (high < 1.02 * low or not self.attempt(replace(tuning, cap=1.02 * low))):
            return None
        while high > max(precision * low, 1e-9 * self.budget.strength[self.member]):
            trial = float(np.sqrt(low * high)) if low else high / 4
            if found := self.attempt(replace(tuning, cap=trial)):
                best, low = found, trial
            else:
                high = trial
        return best

    def _best(self, structures: list[Structure]) -> Candidate | None:
        alone = []
        for structure in structures:
            # Most further factorisations are hopeless, and one try at a thin margin shows it.
            if structure is not structures[0] and not self.alone(structure, THIN):
                continue
            if found := self.first(self.tunings(structure, AMPLE)):
                return found
            if (base := self.alone(structure)) is None:
                continue
            tunings = [
                r for r in self.tunings(structure) if r.settings.slack <= base.tuning.settings.slack
            ]
            if found := self.first(self._with_splits(tunings)):
                return found
            alone.append((base, tunings))
        capped = [self._strongest(*each) for each in alone[:3]]
        return max(filter(None, capped), key=lambda each: each.tuning.cap, default=None)

    def _with_splits(self, tunings: list[Tuning]) -> Iterator[Tuning]:
        yield from tunings
        for split in _OTHER_SPLITS if self.family.kappa is None else ():
            yield from (replace(tuning, split=split) for tuning in tunings)

    def _strongest(self, base: Candidate, tunings: list[Tuning]) -> Candidate | None:
        """The design that withstands the most coupling, when none withstands it all."""
        alike = [r for r in tunings if r.settings.scale == base.tuning.settings.scale]
        best = None
        for tuning in self._with_splits(alike[:3][-1:]):
            best = self.capacity(tuning, best.tuning.cap if best else 0.0, 1.002) or best
        return best

    def _widened(self, found: Candidate, enough: float = np.inf) -> Candidate:
        """Design for ever larger regions, while that pays for the gain and rate that it costs."""
        if found.radius >= enough:
            return found
        plant = linear_part(self.family.group, self.family.box(self.member).mid)
        push = np.linalg.norm(plant[:, len(plant) :])
        usual = max(found.design.gain_norms[0], self.scaling.natural_rate / push if push else 1.0)

        def merit(each: Candidate | None) -> float:
            if each is None:
                return 0.0
            cost = max(1.0, each.design.gain_norms[0] / usual) / each.tuning.rate**2
            return each.radius / cost**_PRICE

        best = found
        least = self.family.goals.min_decay_rate or 0.0
        slower = max(found.tuning.rate / 4, min(found.tuning.rate, 1.01 * least))
        for rate in dict.fromkeys((found.tuning.rate, slower)):
            slack = found.tuning.settings.slack * rate / found.tuning.rate
            factor = 2.0
            for _ in range(12):
                if best.radius >= enough:
                    break
                reach = tuple(float(f"{size * factor:.3g}") for size in best.extent)
                settings = replace(found.tuning.settings, reach=reach, robust=True, slack=slack)
                wider = self.attempt(replace(found.tuning, settings=settings, rate=rate))
                if wider and merit(wider) > 1.02 * merit(best):
                    best = wider
                elif (factor := factor**0.4) < 1.04:
                    break
        return best

    @cached_property
    def scaling(self) -> Scaling:
        """What the member's data says of its speed, sizes and uncertainty."""
        return Scaling(self.family, self.member, self.budget)


def search_on_median(family: Family, members: Ints, budget: Budget, designer: Designer) -> Search:
    """A search on the member of median coupling, whose tuning suits about half of them or more."""
    middle = members[np.argsort(budget.strength[members], kind="stable")[len(members) // 2]]
    return Search(family, int(middle), budget, designer)
