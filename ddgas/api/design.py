"""Designing and proving, from arrays or from a spec."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from ddgas.api.arguments import PathLike, as_path, check_jobs, check_level, naming_arguments
from ddgas.api.certificate import Certificate, require_level
from ddgas.api.group import Group, Time
from ddgas.api.keywords import naming_keywords
from ddgas.api.network import Edges, describe
from ddgas.errors import InputError
from ddgas.model.goals import Composition
from ddgas.model.network import Verdict
from ddgas.runtime.parallel import open_mapper
from ddgas.sources.spec import load_spec, parse_spec
from ddgas.sources.spec.schema_network import Topology
from ddgas.synthesis.certify import Stages, certify
from ddgas.synthesis.solvers import choose_solver
from ddgas.synthesis.sos.designer import Designer
from ddgas.workflow import collect_and_certify

SolverName = Literal["auto", "mosek", "cvxopt", "clarabel"]


@naming_arguments
@naming_keywords
def synth(
    groups: Group | Sequence[Group],
    *,
    topology: Topology | None = None,
    edges: Edges | None = None,
    coupling: ArrayLike | str | None = None,
    couplings: Mapping[str, Any] | None = None,
    link_terms: Mapping[str, Sequence[str]] | None = None,
    two_way: bool = False,
    shape: tuple[int, int] | None = None,
    time: Time | None = None,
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

    Each member gets a feedback law and V_i = x_i' P_i x_i with
    V_i' <= -kappa_i V_i + sum of gamma_ij V_j, for every plant that fits its samples. A
    small-gain test then finds weights for which V = sum of weight_i V_i decays. The method is
    that of Zaker, Nejati and Lavaei, arXiv 2503.08066. Only what the checker accepts is
    returned, and no file is written.

    Args:
        groups: The subsystems. Members are numbered from 0, in order, across groups.
        topology: A standard graph; a "grid" needs its `shape`, (rows, columns).
        edges: In place of a topology: (j, i), (j, i, D_ij), or a spec's edge as a mapping.
            Each adds D_ij x_j to x_i'. An edge file is given as {"file": path}.
        coupling: D_ij where an edge has none: a matrix, a multiple of the identity, or "unknown"
            to learn it. Single entries of a matrix may be "unknown" too.
        couplings: Couplings by name, for edges and edge files to refer to.
        link_terms: For some states, terms that each link adds to their equation, each with an
            unknown coefficient: {"omega": ["sin(delta - from.delta)"]}.
        two_way: Whether each edge also runs backwards.
        time: "continuous" or "discrete"; by default that of the groups, or else continuous.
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

    >>> import numpy as np
    >>> x, u = np.random.default_rng(0).normal(size=(2, 3, 20, 1))
    >>> dx = x**2 + u + 0.1 * np.roll(x, 1, axis=0)
    >>> synth(Group(x, u, dx=dx, monomials=2), topology="ring", coupling=0.1).verdict
    'global'
    """
    check_level(require)
    check_jobs(jobs)
    links: dict[str, Any] = {
        "topology": topology,
        "shape": shape,
        "edges": edges,
        "two_way": two_way,
    }
    links |= {"coupling": coupling, "couplings": couplings, "link_terms": link_terms}
    goals = {"kappa": kappa, "pi": pi, "min_decay_rate": min_decay_rate, "max_gain": max_gain}
    spec, samples = describe(
        groups, links, goals=goals | {"composition": composition}, name=name, time=time
    )
    chosen = choose_solver(solver)
    with open_mapper(spec.network.size, jobs) as mapper:
        proved = certify(spec.network, samples, spec.goals, Designer(chosen, mapper), Stages())
    require_level(proved, require)
    return Certificate(proved, samples)


@naming_arguments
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
