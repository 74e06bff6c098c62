"""Designing and proving, from arrays or from a spec."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ddgas.api.arguments import PathLike, as_path, check_jobs, check_level
from ddgas.api.certificate import Certificate, require_level
from ddgas.api.group import Group
from ddgas.errors import InputError
from ddgas.model.arrays import Ints
from ddgas.model.goals import Composition
from ddgas.model.network import Verdict
from ddgas.runtime.parallel import open_mapper
from ddgas.sources import logs
from ddgas.sources.spec import Spec, load_spec, parse_spec
from ddgas.sources.spec.schema_network import Topology
from ddgas.synthesis.certify import Stages, certify
from ddgas.synthesis.solvers import choose_solver
from ddgas.synthesis.sos.designer import Designer
from ddgas.workflow import collect_and_certify

SolverName = Literal["auto", "mosek", "cvxopt", "clarabel"]
Edge = Sequence[Any] | Mapping[str, Any]


def synth(
    groups: Group | Sequence[Group],
    *,
    topology: Topology | None = None,
    edges: Iterable[Edge] | Ints | None = None,
    coupling: ArrayLike | None = None,
    two_way: bool = False,
    shape: tuple[int, int] | None = None,
    kappa: float | None = None,
    pi: float | None = None,
    composition: Composition = "weighted",
    min_decay_rate: float | None = None,
    max_gain: float | None = None,
    require: Verdict | None = None,
    name: str = "network",
    solver: SolverName = "auto",
    jobs: int = 1,
) -> Certificate:
    """Design a controller for each subsystem from its samples, and prove the network stable.

    Each member gets a polynomial feedback and V_i = x_i' P_i x_i with
    V_i' <= -kappa_i V_i + sum of gamma_ij V_j, for every plant that fits its samples. A
    small-gain test then finds weights for which V = sum of weight_i V_i decays. The method is
    that of Zaker, Nejati and Lavaei, arXiv 2503.08066. Only what the checker accepts is
    returned, and no file is read or written.

    Args:
        groups: The subsystems. Members are numbered from 0, in order, across groups.
        topology: A standard graph; a "grid" needs its `shape`, (rows, columns).
        edges: In place of a topology: (j, i), (j, i, D_ij), or a spec's edge as a mapping.
            Each adds D_ij x_j to x_i'.
        coupling: D_ij where an edge has none: a matrix, or a multiple of the identity.
        two_way: Whether each edge also runs backwards.
        kappa, pi: The constants of the local design; by default they are tuned.
        composition: The small-gain test; "column_sum" is the paper's.
        min_decay_rate: The least decay rate of V.
        max_gain: A cap on the 2-norm of each controller's linear gain matrix.
        require: The weakest verdict to accept; by default any, so look at the result's.
        name: The network's name.
        solver: "auto" is MOSEK if a licence checks out, and Clarabel otherwise.
        jobs: Worker processes. More than 1 needs a script's `if __name__ == "__main__":` guard.

    Raises:
        InputError: For a wrong argument, or linked members on different clocks.
        Misfit: If no plant in the dictionary explains the samples within their error bound.
        NotProved: If no certificate was found (PoorData, where better samples may help).

    A ring of three, each x' = x^2 + u + 0.1 * (its neighbour's x):

    >>> x, u = np.random.default_rng(0).normal(size=(2, 3, 20, 1))
    >>> dx = x**2 + u + 0.1 * np.roll(x, 1, axis=0)
    >>> synth(Group(x, u, dx=dx, monomials=2), topology="ring", coupling=0.1).verdict
    'global'
    """
    check_level(require)
    check_jobs(jobs)
    listed = list(groups) if isinstance(groups, Iterable) else [groups]
    if not listed or not all(isinstance(group, Group) for group in listed):
        raise InputError(
            "groups must be a ddgas.Group, or a list of them. For a spec, call ddgas.synth_spec."
        )
    sections = [{"name": f"group{k}"} | group._section for k, group in enumerate(listed)]
    links = {"topology": topology, "edges": _edges(edges), "coupling": coupling, "shape": shape}
    if coupling is not None and topology is None and edges is None:
        raise InputError("coupling links nothing by itself. Give a topology or edges with it.")
    goals = {"kappa": kappa, "pi": pi, "min_decay_rate": min_decay_rate, "max_gain": max_gain}
    spec = _parse(
        name=name,
        subsystems=sections,
        network=links | {"two_way": two_way},
        synthesis=goals | {"composition": composition},
    )
    samples = tuple(
        replace(given._recording, first=group.first)
        for given, group in zip(listed, spec.network.groups, strict=True)
    )
    logs.check_clocks(spec.network, samples)
    chosen = choose_solver(solver)
    with open_mapper(spec.network.size, jobs) as mapper:
        proved = certify(spec.network, samples, spec.goals, Designer(chosen, mapper), Stages())
    require_level(proved, require)
    return Certificate(proved, samples)


def synth_spec(
    spec: PathLike | Mapping[str, Any],
    *,
    require: Verdict | None = None,
    solver: SolverName = "auto",
    jobs: int = 1,
    allow_code: bool = False,
) -> Certificate:
    """`synth` for a spec, whose logs or simulator give the samples, as in `ddgas synth`.

    Args:
        spec: A YAML file, or its content as a mapping, with paths from the current folder.
        require: The weakest verdict to accept; by default the one that the spec states, or any.
        solver, jobs: As for `synth`.
        allow_code: Whether to run a Python simulator that the spec names.

    >>> plant = {"dynamics": {"x": "x^2 + u"}, "samples": 20, "step": 0.01}
    >>> unit = {"name": "unit", "states": ["x"], "inputs": ["u"], "monomials": {"degree": 2}}
    >>> synth_spec({"version": 1, "name": "one", "subsystems": [unit | {"simulator": plant}]}).name
    'one'
    """
    check_level(require)
    check_jobs(jobs)
    if not isinstance(spec, Mapping | str | os.PathLike):
        raise InputError("spec must be a path or a mapping. For groups, call ddgas.synth.")
    read = parse_spec(spec) if isinstance(spec, Mapping) else load_spec(as_path(spec, "spec"))
    chosen = choose_solver(solver)
    with open_mapper(read.network.size, jobs) as mapper:
        outcome = collect_and_certify.run(read, Designer(chosen, mapper), Stages(), allow_code)
    require_level(outcome.certificate, require or read.document.get("require"))
    return Certificate(outcome.certificate, outcome.samples, outcome.notes)


def _edges(edges: Iterable[Edge] | Ints | None) -> list[Mapping[str, Any]] | None:
    if edges is None:
        return None
    forms = "(from, to) or (from, to, coupling)"
    if not isinstance(edges, Iterable) or isinstance(edges, str | Mapping):
        raise InputError(f"edges must be a list of {forms}.")
    listed = []
    for index, edge in enumerate(edges):
        if isinstance(edge, Mapping):
            listed.append(edge)
        elif isinstance(edge, tuple | list | np.ndarray) and len(edge) in (2, 3):
            listed.append(dict(zip(("from", "to", "coupling"), edge, strict=False)))
        else:
            raise InputError(f"edges[{index}] is {edge!r}. Give {forms}.")
    return listed


def _parse(**document: Any) -> Spec:
    """The spec that the arguments amount to; its errors name the arguments, not its keys."""
    try:
        return parse_spec({"version": 1} | document, require_source=False)
    except InputError as error:
        message = re.sub(r"^spec: ((network|synthesis)(\.|: ))?", "", str(error))
        message = re.sub(r"^subsystems\[", "groups[", message).replace("Give `network` ", "Give ")
        raise InputError(message) from None
