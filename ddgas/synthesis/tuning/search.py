"""Searching, on one member, for a recipe that its family can follow."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ddgas.certificate.designs import SosDesigns
from ddgas.model.arrays import Floats, Ints
from ddgas.synthesis.sos.designer import Designer
from ddgas.synthesis.sos.request import Settings
from ddgas.synthesis.sos.structure import Structure
from ddgas.synthesis.tuning.budget import Budget
from ddgas.synthesis.tuning.family import Family, Recipe
from ddgas.synthesis.tuning.traits import Traits
from ddgas.verification.sos.closed_loop import linear_part

# From comfortable to barely stable: the share of the natural rate, the margin on the coupling
# when kappa is tuned, and the share of a given kappa that the coupling may take.
_RUNGS = (
    (1.0, 1.15, 0.05),
    (1 / 4, 1.03, 0.4),
    (1 / 32, 1.004, 0.9),
    (1 / 1024, 1.001, 0.99),
    (1 / 32768, 1.001, 0.99),
)
# A slow mode that the coupling does not touch limits kappa, but not Pi.
_OTHER_SPLITS = (1 / 8, 1 / 64)
AMPLE_RADIUS = 1.2e5  # a conditional proof is not widened, at the price of gain, much past this
_PRICE = 0.12  # ten times the gain must buy a third more radius


@dataclass(frozen=True, eq=False)
class Found:
    """A recipe, and the design that it gave the scout."""

    recipe: Recipe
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
class Scout:
    """One member, on which recipes are tried."""

    family: Family
    member: int
    budget: Budget
    designer: Designer

    def search(self) -> Found | None:
        """The strongest verdict first, then the most coupling, then the most comfort."""
        everywhere = [s for s in self.family.structures if s.form.dominated]
        locally = [s for s in self.family.structures if not s.form.dominated]
        found = self._best(everywhere)
        if found and (found.design.form.is_global or self.traits.is_exact):
            return self._widened(found, 1.2 * AMPLE_RADIUS)
        options = [self._widened(each) for each in (found, self._best(locally)) if each]
        return max(options, key=lambda each: (each.recipe.cap, each.radius), default=None)

    def attempt(self, recipe: Recipe) -> Found | None:
        """The scout's design by this recipe, if there is one."""
        request = self.family.request(np.array([self.member]), recipe, self.budget)
        design, accepted = self.designer.run(request)
        if not accepted[0]:
            return None
        settings = replace(recipe.settings, gram_basis=design.form.gram_basis)
        return Found(replace(recipe, settings=settings), design)

    def first(self, recipes: Iterator[Recipe]) -> Found | None:
        """The first recipe that works."""
        return next(filter(None, map(self.attempt, recipes)), None)

    def ladder(self, structure: Structure, rungs: range = range(len(_RUNGS))) -> Iterator[Recipe]:
        """Recipes for a structure, by rung, in each choice of units."""
        family, least = self.family, self.family.goals.min_decay_rate or 0.0
        for share, margin, split in (_RUNGS[rung] for rung in rungs):
            rate = max(share * self.traits.natural_rate, least * (1 + share / 20))
            slack = share * max(self.traits.natural_rate, (family.kappa or least) / 10) / 2
            for scale in self.traits.scales():
                settings = Settings(
                    structure, scale, (), slack, self.traits.is_uncertain,
                    pi=family.pi, max_gain=family.goals.max_gain,
                )  # fmt: skip
                yield Recipe(settings, rate, margin, 1.0 if family.kappa is None else split)

    def alone(self, structure: Structure, rungs: range = range(len(_RUNGS))) -> Found | None:
        """The first design on the ladder that works with no coupling."""
        return self.first(replace(each, cap=0.0) for each in self.ladder(structure, rungs))

    def capacity(self, recipe: Recipe, low: float, precision: float) -> Found | None:
        """The design by this recipe that withstands the most coupling, if that is above `low`."""
        best, high = None, float(self.budget.strength[self.member])
        if low and (high < 1.02 * low or not self.attempt(replace(recipe, cap=1.02 * low))):
            return None
        while high > max(precision * low, 1e-9 * self.budget.strength[self.member]):
            trial = float(np.sqrt(low * high)) if low else high / 4
            if found := self.attempt(replace(recipe, cap=trial)):
                best, low = found, trial
            else:
                high = trial
        return best

    def _best(self, structures: list[Structure]) -> Found | None:
        alone = []
        for structure in structures:
            # Most further factorisations are hopeless, and one easy rung shows it.
            if structure is not structures[0] and not self.alone(structure, range(3, 4)):
                continue
            if found := self.first(self.ladder(structure, range(1))):
                return found
            if (base := self.alone(structure)) is None:
                continue
            recipes = [
                r for r in self.ladder(structure) if r.settings.slack <= base.recipe.settings.slack
            ]
            if found := self.first(self._with_splits(recipes)):
                return found
            alone.append((base, recipes))
        capped = [self._strongest(*each) for each in alone[:3]]
        return max(filter(None, capped), key=lambda each: each.recipe.cap, default=None)

    def _with_splits(self, recipes: list[Recipe]) -> Iterator[Recipe]:
        yield from recipes
        for split in _OTHER_SPLITS if self.family.kappa is None else ():
            yield from (replace(recipe, split=split) for recipe in recipes)

    def _strongest(self, base: Found, recipes: list[Recipe]) -> Found | None:
        """The design that withstands the most coupling, when none withstands it all."""
        alike = [r for r in recipes if r.settings.scale == base.recipe.settings.scale]
        best = None
        for recipe in self._with_splits(alike[:3][-1:]):
            best = self.capacity(recipe, best.recipe.cap if best else 0.0, 1.002) or best
        return best

    def _widened(self, found: Found, enough: float = np.inf) -> Found:
        """Design for ever larger regions, while that pays for the gain and rate that it costs."""
        if found.radius >= enough:
            return found
        plant = linear_part(self.family.group, self.family.box(self.member).mid)
        push = np.linalg.norm(plant[:, len(plant) :])
        usual = max(found.design.gain_norms[0], self.traits.natural_rate / push if push else 1.0)

        def merit(each: Found | None) -> float:
            if each is None:
                return 0.0
            cost = max(1.0, each.design.gain_norms[0] / usual) / each.recipe.rate**2
            return each.radius / cost**_PRICE

        best = found
        least = self.family.goals.min_decay_rate or 0.0
        slower = max(found.recipe.rate / 4, min(found.recipe.rate, 1.01 * least))
        for rate in dict.fromkeys((found.recipe.rate, slower)):
            slack = found.recipe.settings.slack * rate / found.recipe.rate
            factor = 2.0
            for _ in range(12):
                if best.radius >= enough:
                    break
                reach = tuple(float(f"{size * factor:.3g}") for size in best.extent)
                settings = replace(found.recipe.settings, reach=reach, robust=True, slack=slack)
                wider = self.attempt(replace(found.recipe, settings=settings, rate=rate))
                if wider and merit(wider) > 1.02 * merit(best):
                    best = wider
                elif (factor := factor**0.4) < 1.04:
                    break
        return best

    @cached_property
    def traits(self) -> Traits:
        """What the member's data says of its speed, sizes and uncertainty."""
        return Traits(self.family, self.member, self.budget)


def median_scout(family: Family, members: Ints, budget: Budget, designer: Designer) -> Scout:
    """The member of median coupling, so that its recipe settles at least about half of them."""
    middle = members[np.argsort(budget.strength[members], kind="stable")[len(members) // 2]]
    return Scout(family, int(middle), budget, designer)
