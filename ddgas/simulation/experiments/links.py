"""The true links that are not linear."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddgas.model.arrays import Floats, Ints
from ddgas.model.links import DRIVER
from ddgas.simulation.experiments.draws import Parameters, draw_parameters
from ddgas.simulation.experiments.formulas import Formulas
from ddgas.sources.spec import Spec
from ddgas.sources.spec.true_links import WEIGHT, FormulaLinks


@dataclass(frozen=True, eq=False)
class Links:
    """Link e adds g_e(x[target[e]], x[source[e]]) - g_e(the operating point) to row target[e]."""

    source: Ints | None  # None if the drivers rest at their operating points
    target: Ints
    formulas: Formulas
    points: tuple[Floats, Floats]  # the driven and the driver's operating states, a row per link

    def add(self, x: Floats, out: Floats) -> None:
        """Add the links' terms to `out`, for states x; both are (members, width)."""
        pushed = -self._at_rest
        driver = self.points[1] if self.source is None else x.take(self.source, 0)
        self.formulas(x.take(self.target, 0), driver, pushed)
        for column, _ in self.formulas.results:
            out[:, column] += np.bincount(self.target, pushed[:, column], len(out))

    @cached_property
    def _at_rest(self) -> Floats:
        values = np.zeros(self.points[0].shape, order="F")
        with np.errstate(all="ignore"):
            self.formulas(*self.points, values)
        return values

    def into_copies(self, rows: Ints) -> "Links":
        """The links into copies of some rows, which may repeat, from drivers that are at rest."""
        order = np.argsort(self.target, kind="stable")
        first, last = (np.searchsorted(self.target[order], rows, s) for s in ("left", "right"))
        copy = np.repeat(np.arange(len(rows)), last - first)
        link = order[first[copy] + np.arange(len(copy)) - np.searchsorted(copy, copy)]
        driven, driver = self.points
        return Links(None, copy, self.formulas.take(link), (driven[link], driver[link]))


def build_links(spec: Spec, row: Ints, members: Sequence[tuple[int, Parameters]]) -> list[Links]:
    """The spec's true links into a plant, in which member i has `row[i]`, or -1 if it is absent.

    `members` holds, for each of the plant's groups in order, its count and its parameters.
    """
    found, points = [], spec.network.state_points
    for position, given in enumerate(spec.true_links.nonlinear):
        kept = np.flatnonzero(row[given.target] >= 0)
        if not len(kept):
            continue
        # Drawn for all the links, so that a link's values do not depend on which plant holds it.
        stream = len(spec.network.groups) + position
        own = draw_parameters(spec.true_links.parameters, len(given.target), spec.seed, stream)
        constants = {name: values[row[given.target]] for name, values in _used(given, members)}
        names = given.driven, [DRIVER + name for name in given.driver]
        formulas = Formulas.compile(
            given.formulas, names, {**constants, **own, WEIGHT: given.weight}
        )
        source, target = given.source[kept], given.target[kept]
        ends = points[target], points[source]
        found.append(Links(row[source], row[target], formulas.take(kept), ends))
    return found


def _used(
    given: FormulaLinks, groups: Sequence[tuple[int, Parameters]]
) -> list[tuple[str, Floats]]:
    """The members' parameters that the formulas name, each with a value for every row."""
    named = {item for steps in given.formulas.values() for kind, item in steps if kind == "name"}
    return [
        (name, np.concatenate([np.full(count, own.get(name, np.nan)) for count, own in groups]))
        for name in {name for _, own in groups for name in own} & named
    ]
