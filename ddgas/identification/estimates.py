"""The coefficients that `check` shows: the sets of plants, or least squares if none fits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ddgas.identification.diagnosis.noise_bounds import ordinary_least_squares
from ddgas.identification.fit import Fit
from ddgas.identification.model_summary import MemberModel, equations_of, link_of
from ddgas.identification.task import Task
from ddgas.model.arrays import Floats
from ddgas.model.network import Network


@dataclass(frozen=True, eq=False)
class Estimates:
    """A task's coefficients (members, states, columns), with the links' columns.

    After a misfit there is no `radius`. Where the data fixes no plant, `centre` has no rows.
    """

    task: Task
    centre: Floats
    radius: Floats | None

    @classmethod
    def of(cls, task: Task, fit: Fit) -> "Estimates":
        """The estimates from a task's fit, which may have failed."""
        if fit.centre is not None:
            return cls(task, fit.centre, fit.radius)
        if fit.failure and fit.failure.cause == "misfit":
            return cls(task, np.nan_to_num(ordinary_least_squares(task.equations())), None)
        return cls(task, np.zeros((0, *task.evidence.mask.shape)), None)

    def models(self, network: Network, only: list[int] | None) -> Iterator[MemberModel]:
        """The members' models, or those of the members in `only`."""
        evidence, group = self.task.evidence, self.task.evidence.group
        members = evidence.members[: len(self.centre)]
        for row in np.flatnonzero(np.isin(members, members if only is None else only)).tolist():
            member, centre = int(members[row]), self.centre[row]
            radius = None if self.radius is None else self.radius[row]
            centres = evidence.of_links(centre[None])
            radii = None if radius is None else evidence.of_links(radius[None])
            links = [
                link_of(network, number, centres[kind][0, e], radii[kind][0, e] if radii else None)
                for kind, incoming in enumerate(evidence.links)
                for e, number in enumerate(incoming.numbers[row].tolist())
            ]
            equations = equations_of(group, group.regressors, group.mask, centre, radius)
            yield MemberModel(member, group.member_name(member), equations, tuple(links))

    def links_that_may_be_zero(self) -> Iterator[int]:
        """The numbers of the learned links whose every interval holds zero."""
        if self.radius is not None:
            evidence = self.task.evidence
            margins = evidence.of_links(self.radius - np.abs(self.centre))
            for incoming, margin in zip(evidence.links, margins, strict=True):
                yield from incoming.numbers[(margin >= 0).all((2, 3))].tolist()
