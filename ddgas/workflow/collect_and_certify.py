"""From a spec to a certificate: the paper's Algorithm 1."""

from dataclasses import dataclass
from itertools import count
from math import inf

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.certificate.plants import LinkPlants, Plants
from ddgas.errors import DdgasError, Misfit, NotProved, PoorData
from ddgas.model.arrays import Floats
from ddgas.model.samples import Samples
from ddgas.simulation.experiments import Progress
from ddgas.sources.spec import Simulation, Spec
from ddgas.synthesis.certify import Stages, certify
from ddgas.synthesis.sos.designer import Designer
from ddgas.workflow.acquire import acquire

_CONDITIONAL_RADIUS = 1e5
_SIMULATED_NOISE = (
    "For a noise bound to cover the simulator's own misfit, also fix its `input_amplitude` and set "
    "`add_noise: false`."
)
_WORTHWHILE = 1.2  # twice the samples must widen the radius by this much
_WELL_KNOWN = 1e-3


@dataclass(frozen=True, eq=False)
class Outcome:
    """A checked certificate, the samples that it rests on, and what the user should know."""

    certificate: NetworkProof
    samples: Samples
    notes: tuple[str, ...]


def run(
    spec: Spec,
    designer: Designer,
    stage: Stages,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """Collect and certify, doubling a simulator's samples for as long as that can help.

    More samples help rank, noise and with them the radius. They cannot help the small-gain
    test, which is retuned.
    """
    best: Outcome | None = None
    for growth in (2**doublings for doublings in count()):
        try:
            with stage("collect"):
                acquired = acquire(spec, allow_code=allow_code, growth=growth, progress=progress)
        except DdgasError:
            if best:
                break
            raise
        longest = max(recording.length for recording in acquired.samples)
        try:
            certificate = certify(spec.network, acquired.samples, spec.goals, designer, stage)
        except Misfit as error:
            if best:
                break
            adds_noise = any(isinstance(s, Simulation) and s.add_noise for s in spec.sources)
            causes = error.details.get("causes")
            if not (adds_noise and isinstance(causes, list | tuple) and "noise" in causes):
                raise
            raise Misfit(f"{error} {_SIMULATED_NOISE}", error.details) from error
        except NotProved as error:
            if best:
                break
            if isinstance(error, PoorData) and acquired.can_grow:
                continue
            if growth == 1 or acquired.can_grow:
                raise
            capped = f"Collection stopped at its cap of {longest} samples (`max_samples`)."
            raise type(error)(f"{error} {capped}", error.details) from error
        if best and _reach(certificate) < _WORTHWHILE * _reach(best.certificate):
            break
        runs = max(int(recording.run[-1]) + 1 for recording in acquired.samples)
        more = f"{longest} were collected" + f", in {runs} runs" * (runs > 1)
        grown = [f"The spec's samples were too few; {more}."] * (growth > 1)
        best = Outcome(certificate, acquired.samples, (*acquired.notes, *grown))
        if not (acquired.can_grow and _more_could_help(spec, certificate)):
            break
    assert best is not None
    return best


def _reach(certificate: NetworkProof) -> float:
    """The radius; None stands for any start."""
    return inf if certificate.radius is None else certificate.radius


def _more_could_help(spec: Spec, certificate: NetworkProof) -> bool:
    """Whether the radius falls short, and doubt about the plant may be the reason."""
    if _reach(certificate) >= _wanted_radius(spec, certificate):
        return False
    if all(group.is_ideal for group in spec.network.groups):
        return True
    # Limits, a hold or a function bound the region even of a plant that is known exactly.
    boxes: list[Plants | LinkPlants] = [*certificate.plants, certificate.link_plants]
    return any(_is_doubtful(box.centre, box.radius) for box in boxes if box.centre.size)


def _is_doubtful(centre: Floats, radius: Floats) -> bool:
    """Whether some box (members, states, terms) is wide, beside its row's largest coefficient."""
    return bool((radius.max(axis=2) > _WELL_KNOWN * np.abs(centre).max(axis=2)).any())


def _wanted_radius(spec: Spec, certificate: NetworkProof) -> float:
    """A regional claim should at least cover the starts that the experiments were run from."""
    if certificate.verdict == "conditional":
        return _CONDITIONAL_RADIUS
    return max(max(s.initial_state) for s in spec.sources if isinstance(s, Simulation))
