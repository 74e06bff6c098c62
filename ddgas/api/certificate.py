"""A proved design: what it claims, and saving, loading and checking it."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ddgas.api.arguments import PathLike, as_path, check_level, naming_arguments
from ddgas.api.claim import Claim
from ddgas.api.controller import Controller, controllers_of
from ddgas.certificate import content
from ddgas.certificate.reading import read_certificate
from ddgas.certificate.sample_file import read_samples
from ddgas.certificate.writing import write_certificate
from ddgas.errors import InputError, NotProved
from ddgas.model.arrays import Floats
from ddgas.model.network import STRENGTH, Verdict
from ddgas.model.samples import Samples
from ddgas.output.export import choose_format, export_controllers
from ddgas.output.report.summary import advice
from ddgas.runtime.files import require_replaceable
from ddgas.verification.chain import check


class Certificate(Claim):
    """Controllers with their proof, as `synth`, `synth_spec` and `load` return them.

    For every plant that fits the samples, V = sum of weight_i (x_i - x0_i)' P_i (x_i - x0_i)
    decays at `decay_rate`: everywhere if the verdict is "global", and else from every start
    within `radius`. A "conditional" verdict extends this to all starts if the terms that
    `assumptions` lists are absent. In discrete time, V(k+1) <= (1 - decay_rate) V(k). A
    "practical" verdict is for a disturbed plant, whose state ends up in `settles_within`.

    >>> import ddgas
    >>> x, u = np.random.default_rng(0).normal(size=(2, 20, 1))
    >>> certificate = ddgas.synth(ddgas.Group(x, u, dx=x**2 + u, monomials=2))
    >>> certificate.verdict, certificate.radius, len(certificate.controllers)
    ('global', None, 1)
    """

    def __init__(
        self,
        _content: content.NetworkProof,
        _samples: Samples | None,
        _notes: tuple[str, ...] = (),
        _files: tuple[Path, ...] = (),
    ) -> None:
        super().__init__(_content, _samples)
        self._notes = _notes
        self._files = tuple(path.absolute() for path in _files)  # those that it was loaded from

    def __repr__(self) -> str:
        return (
            f"<Certificate {self.name}: {self.verdict}, size {self._content.network.size}, "
            f"decay_rate {self.decay_rate}, radius {self.radius}>"
        )

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks on how a spec was read and its samples collected; they are not saved."""
        return self._notes

    @cached_property
    def controllers(self) -> tuple[Controller, ...]:
        """One for each subsystem, in order. One with no inputs returns an empty array."""
        return controllers_of(self._content)

    def lyapunov(self, x: Sequence[ArrayLike] | Floats) -> Floats:
        """The network's V, where x[i] is the state (..., states) of subsystem i."""
        size = len(self.controllers)
        if not hasattr(x, "__len__") or len(x) != size:
            raise InputError(f"x must hold one state for each of the {size} subsystems.")
        parts = [c.weight * c.lyapunov(own) for c, own in zip(self.controllers, x, strict=True)]
        if len({part.shape for part in parts}) > 1:
            raise InputError("x must hold equally many states of each subsystem.")
        return np.sum(parts, axis=0)

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write the JSON certificate, and its samples beside it, as `ddgas synth` does.

        A file that is not a certificate is replaced only with `force`.
        """
        path = as_path(path, "path")
        require_replaceable(path, "certificate", force, "force=True")
        write_certificate(self._content, self._held_samples(), path)

    def export(
        self,
        path: PathLike,
        format: Literal["python", "c", "matlab"] | None = None,
        *,
        force: bool = False,
    ) -> None:
        """Check again and write the controllers as code; the format defaults to the suffix's.

        A file that is not an earlier export is replaced only with `force`.
        """
        path = as_path(path, "path")
        if path.exists() and any(file.exists() and path.samefile(file) for file in self._files):
            raise InputError(f"{path} is a file of this certificate. Choose another path.")
        language = choose_format(path, format)
        require_replaceable(path, "export", force, "force=True")
        export_controllers(self._content, self._samples, path, language)

    def _held_samples(self) -> Samples:
        if self._samples is None:
            raise InputError("the certificate was loaded with data=False. Load its samples too.")
        return self._samples


@naming_arguments
def load(path: PathLike, *, verify: bool = True, data: bool = True) -> Certificate:
    """Read a certificate, and derive its claim again as `ddgas verify` does.

    Args:
        path: The JSON file.
        verify: If false, the claim is taken on trust.
        data: If false, the samples are not read, and the stored boxes of plants are trusted.

    Raises:
        FalseCertificate: If the claim does not follow, or the samples are missing or altered.
        InputError: If the file is missing or malformed.
    """
    path = as_path(path, "path")
    stored, reference = read_certificate(path)
    samples = read_samples(reference, path.parent, stored.network) if data else None
    if verify:
        check(stored, samples)
    return Certificate(stored, samples, _files=(path, path.parent / reference.path))


@naming_arguments
def verify(
    certificate: Certificate | PathLike, *, require: Verdict | None = None, data: bool = True
) -> None:
    """Return only if a certificate's claim can be derived again, with no solver or tolerance.

    The chain is: samples, the set of plants that fit them, each subsystem's dissipation
    inequality over that set, the small-gain test, and last the verdict, rate and radius.

    Args:
        certificate: A certificate, or the path of one.
        require: The weakest verdict to accept; by default any.
        data: If false, the first link is skipped and the stored boxes of plants are trusted.

    Raises:
        FalseCertificate: Naming the subsystem and the condition that fails.
        NotProved: If the claim is true, but weaker than `require`.

    >>> import ddgas
    >>> x, u = np.random.default_rng(0).normal(size=(2, 20, 1))
    >>> verify(ddgas.synth(ddgas.Group(x, u, dx=x**2 + u, monomials=2)), require="global")
    """
    check_level(require)
    if not isinstance(certificate, Certificate):
        certificate = load(as_path(certificate, "certificate"), verify=False, data=data)
    check(certificate._content, certificate._held_samples() if data else None)
    require_level(certificate._content, require)


def require_level(certificate: content.NetworkProof, require: Verdict | None) -> None:
    """Raise NotProved, with what would earn more, if the verdict is below `require`."""
    if require is not None and STRENGTH[certificate.verdict] < STRENGTH[require]:
        below = f"the verdict is '{certificate.verdict}', below the required level '{require}'."
        raise NotProved(" ".join([below, *advice(certificate)]))
