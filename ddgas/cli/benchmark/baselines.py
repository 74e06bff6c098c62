"""The baselines' timings. Imports, warm-up and data collection are left out of all of them."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from time import perf_counter, process_time
from typing import Any
from unittest.mock import patch

import clarabel
import numpy as np

from ddgas.cli.benchmark import theorem
from ddgas.cli.benchmark.results import Floor, Literal, Point
from ddgas.errors import NotProved
from ddgas.model.arrays import Floats
from ddgas.model.monomials import evaluate
from ddgas.sources.spec import Spec, load_spec
from ddgas.synthesis.certify import Stages
from ddgas.synthesis.solvers import choose_solver
from ddgas.synthesis.sos.designer import Designer
from ddgas.verification.data.equations import gather
from ddgas.workflow import collect_and_certify
from ddgas.workflow.acquire import acquire

_MOST_SAMPLED = 100


@cache
def warm_up() -> None:
    """Pay for what PICOS imports and prepares on its first solve."""
    J = np.array([[1.0, 2.0, 3.0], [1.0, 4.0, 9.0]])
    theorem.solve(theorem.Instance([(1,), (2,)], J, np.array([[1.0, 0.0, 1.0]]), 1.0, 1.0))


def literal(path: Path, least: int, seconds: float) -> Literal:
    """The printed theorem on `least` members, and on more until `seconds` are spent."""
    warm_up()
    spec = load_spec(path)
    J, X = _data(spec)
    members = np.random.default_rng(0).permutation(len(J))[:_MOST_SAMPLED].tolist()
    wall, cpu, solved = [], [], []
    for member in members:
        instance = theorem.Instance(
            spec.network.groups[0].dictionary, J[member], X[member], *_goals(spec)
        )
        start, cpu_start = perf_counter(), process_time()
        solution = theorem.solve(instance)
        wall.append(perf_counter() - start)
        cpu.append(process_time() - cpu_start)
        solved.append(theorem.satisfies(instance, solution))
        if len(wall) >= least and sum(wall) >= seconds:
            break
    # Neither a stalled solve nor a hiccup of the machine is multiplied by the network's size.
    counted = np.array(solved) | (not any(solved))
    scaled = (float(np.median(np.array(each)[counted])) * len(J) for each in (wall, cpu))
    return Literal(members[: len(wall)], sum(solved), *scaled)


def monolithic(path: Path) -> Point:
    """The printed theorem on the network as one system, whose dictionary is the members' own."""
    warm_up()
    spec = load_spec(path)
    J, X = _data(spec, less_coupling=False)
    (group,), size = spec.network.groups, spec.network.size
    none = (0,) * len(group.states)
    dictionary = [
        none * member + term + none * (size - 1 - member)
        for member in range(size)
        for term in group.dictionary
    ]
    instance = theorem.Instance(dictionary, np.concatenate(J), np.concatenate(X), *_goals(spec))
    start = perf_counter()
    solution = theorem.solve(instance)
    seconds = perf_counter() - start
    return Point(size, seconds, "solved" if theorem.satisfies(instance, solution) else "failed")


def floor(path: Path, size: int) -> Floor | None:
    """The time inside Clarabel during a real run on this spec, scaled to `size` members."""
    spec, spent = load_spec(path), list[float]()

    def timed(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        start = perf_counter()
        result = function(*arguments, **keywords)
        spent.append(perf_counter() - start)
        return result

    class TimedSolver:
        def __init__(self, *arguments: Any) -> None:
            self.solver = timed(real, *arguments)

        def __getattr__(self, method: str) -> Any:
            return partial(timed, getattr(self.solver, method))

    real = clarabel.DefaultSolver
    with patch.object(clarabel, "DefaultSolver", TimedSolver):
        try:
            collect_and_certify.run(spec, Designer(choose_solver("clarabel")), Stages())
        except NotProved:
            return None
    # The first program pays for loading LAPACK: its set-up and its solve are left out.
    return Floor(spec.network.size, sum(spent[2:]) * size / spec.network.size)


def _data(spec: Spec, less_coupling: bool = True) -> tuple[Floats, Floats]:
    """Each member's J and X."""
    (evidence,) = gather(spec.network, acquire(spec).samples)
    recording = evidence.recording
    assert recording.derivatives is not None
    X = recording.derivatives.values - evidence.drive.mid * less_coupling
    return evaluate(evidence.group.dictionary, recording.states.values).mT, X.mT


def _goals(spec: Spec) -> tuple[float, float]:
    (kappa,), (pi,) = spec.goals.kappa, spec.goals.pi
    assert kappa is not None and pi is not None
    return kappa, pi
