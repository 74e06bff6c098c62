"""Checking data and seeing its model, with no design."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddgas.api.arguments import PathLike, as_path, in_arguments, naming_arguments
from ddgas.api.group import Group, Time
from ddgas.api.keywords import as_keyword, in_keywords
from ddgas.api.network import Edges, describe
from ddgas.errors import DdgasError, InputError
from ddgas.identification.findings import DataFindings
from ddgas.identification.model_summary import MemberModel
from ddgas.identification.quality import GroupQuality
from ddgas.model.network import Network
from ddgas.model.samples import Samples
from ddgas.output.report.data_check import check_json, sections, spec_blocks
from ddgas.sources.logs.sampling import resample
from ddgas.sources.spec import load_spec, parse_spec
from ddgas.sources.spec.schema_network import Topology
from ddgas.workflow.check_data import check_data, check_spec


class DataCheck:
    """What `check` found. Printing it gives the report of `ddgas check`.

    Attributes:
        ok: Whether the data fits, and bounds every coefficient. A design may still fail.
        problem: The Misfit or PoorData that `synth` would raise, or None.
        groups: For each group, its rank and conditioning, and the misfit of each equation.
        warnings: Doubts about data that fits, such as a noise bound that hides a wrong model.
    """

    def __init__(self, found: DataFindings, of_arrays: bool = False) -> None:
        self._of_arrays = of_arrays
        for problem in filter(None, (group.problem for group in found.groups)):
            problem.args = (self._worded(str(problem)),)
        self._found = found
        self.problem: DdgasError | None = found.problem
        self.ok: bool = found.problem is None
        self.groups: list[GroupQuality] = found.groups
        self.warnings: list[str] = [self._worded(warning) for warning in found.warnings]

    def model(self, member: int = 0) -> MemberModel:
        """A subsystem's equations and learned links, with an interval for each coefficient.

        After a misfit the coefficients are least-squares estimates, with no interval.

        Raises:
            PoorData: If the data does not fix that subsystem's plant.
        """
        size = self._found.network.size
        if not isinstance(member, int | np.integer) or not 0 <= member < size:
            raise InputError(f"member is {member!r}. Give a whole number from 0 to {size - 1}.")
        position = self._found.network.position_of(member)
        if models := self._found.models(position, [int(member)]):
            return models[0]
        problem = self.groups[position].problem
        assert problem is not None
        raise problem

    def as_json(self) -> dict[str, Any]:
        """The object that `ddgas check --json` prints."""
        return check_json(self._found)

    def __str__(self) -> str:
        lines = []
        for heading, rows in sections(self._found):
            width = max((len(label) for label, _ in rows), default=0)
            lines += [heading, *(f"  {label:{width}}  {text}" for label, text in rows)]
        blocks = "\n".join(spec_blocks(self._found.still_to_paste()))
        if self._of_arrays:
            blocks = re.sub(r"(?m)(?<=^    )\w+: .*", lambda key: as_keyword(key[0]) + ",", blocks)
        text = "\n".join([*lines, *filter(None, [blocks])])
        return self._worded(text.replace("--json", "as_json()"))

    def _worded(self, message: str) -> str:
        return in_arguments(in_keywords(message) if self._of_arrays else message)

    def __repr__(self) -> str:
        status = self.problem.kind.replace("_", " ") if self.problem else "fits"
        return f"<DataCheck of {self._found.name}: {status}>"


@naming_arguments
def check(
    data: Group | Sequence[Group] | PathLike | Mapping[str, Any],
    *,
    topology: Topology | None = None,
    edges: Edges | None = None,
    coupling: ArrayLike | str | None = None,
    couplings: Mapping[str, Any] | None = None,
    link_terms: Mapping[str, Sequence[str]] | None = None,
    two_way: bool = False,
    shape: tuple[int, int] | None = None,
    time: Time | None = None,
    name: str = "network",
    allow_code: bool = False,
) -> DataCheck:
    """Fit the model and judge the data, as `ddgas check` does. A misfit is returned, not raised.

    Args:
        data: Groups of arrays, as for `synth`; or a spec's path or content, as for `synth_spec`.
        topology, edges, coupling, couplings, link_terms, two_way, shape, time, name: For groups,
            as in `synth`. A spec holds its own.
        allow_code: Whether to run a Python simulator that the spec names.

    Raises:
        InputError: For a wrong argument, or a spec or log that cannot be read.

    >>> x, u = np.random.default_rng(0).normal(size=(2, 40, 1))
    >>> found = check(Group(x, u, dx=2 * x + u, monomials=1))
    >>> found.ok, [round(c.value, 9) for c in found.model(0).equations[0].coefficients]
    (True, [2.0, 1.0])
    >>> check(Group(x, u, dx=np.sin(x) + u, monomials=1)).problem.details["causes"]
    ['missing_term']
    """
    links = {"topology": topology, "edges": edges, "coupling": coupling, "couplings": couplings}
    links |= {"link_terms": link_terms, "shape": shape, "two_way": two_way or None}
    if isinstance(data, Mapping | str | os.PathLike):
        if given := [key for key, value in (links | {"time": time}).items() if value is not None]:
            raise InputError(f"{given[0]} is for groups of arrays. Put it in the spec instead.")
        spec = parse_spec(data) if isinstance(data, Mapping) else load_spec(as_path(data, "data"))
        return DataCheck(check_spec(spec, allow_code))
    groups: list[Any] = list(data) if isinstance(data, Sequence) else [data]
    if not groups or not all(isinstance(group, Group) for group in groups):
        raise InputError("data must be a ddgas.Group, a list of them, or a spec's path or content.")
    spec, samples = describe(groups, links | {"two_way": two_way}, name=name, time=time)

    def read(network: Network) -> Samples:
        if network is spec.network:
            return samples
        pairs = zip(groups, network.groups, strict=True)
        return tuple(resample(replace(g._recording, first=each.first), each) for g, each in pairs)

    found = check_data(spec, read)
    for proposal in found.proposals.values():  # a Group takes `every` as an argument
        if proposal.keys.pop("data", None):
            proposal.keys["every"] = proposal.every
    return DataCheck(found, of_arrays=True)
