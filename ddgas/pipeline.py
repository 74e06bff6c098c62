"""From a spec to a certificate: the paper's Algorithm 1."""

from dataclasses import dataclass

from ddgas.acquire import acquire
from ddgas.certificate.content import Certificate
from ddgas.design.designer import Designer
from ddgas.errors import PoorData
from ddgas.model.samples import Samples
from ddgas.spec import Spec
from ddgas.synthesis import Stages, certify


@dataclass(frozen=True, eq=False)
class Outcome:
    """A checked certificate, the samples that it rests on, and what the user should know."""

    certificate: Certificate
    samples: Samples
    notes: tuple[str, ...]


def run(spec: Spec, designer: Designer, stage: Stages, allow_code: bool = False) -> Outcome:
    """Collect and certify, doubling a simulator's samples for as long as the data is at fault.

    More samples help rank and noise. They cannot help the small-gain test, which is retuned.
    """
    growth = 1
    while True:
        with stage("collect"):
            acquired = acquire(spec, allow_code=allow_code, growth=growth)
        longest = max(recording.length for recording in acquired.samples)
        try:
            certificate = certify(spec.network, acquired.samples, spec.goals, designer, stage)
        except PoorData as error:
            if acquired.can_grow:
                growth *= 2
                continue
            if growth == 1:
                raise
            capped = f"Collection stopped at its cap of {longest} samples (`max_samples`)."
            raise PoorData(f"{error} {capped}") from error
        grown = [f"The spec's samples were too few; {longest} were collected."] * (growth > 1)
        return Outcome(certificate, acquired.samples, (*acquired.notes, *grown))
