"""A certificate's controllers as source code that needs no ddgas; see docs/export.md."""

from pathlib import Path

from ddgas.certificate.content import NetworkProof
from ddgas.errors import InputError
from ddgas.model.samples import Samples
from ddgas.model.work import Mapper
from ddgas.output.export.c import c_source
from ddgas.output.export.header import header
from ddgas.output.export.matlab import function_name, matlab_source
from ddgas.output.export.python import python_source
from ddgas.output.export.tables import tabulate
from ddgas.runtime.files import atomic_write
from ddgas.verification.chain import check

_BY_SUFFIX = {".py": "python", ".c": "c", ".m": "matlab"}


def choose_format(path: Path, named: str | None) -> str:
    """The format that is named, or else the one that the file's suffix stands for."""
    chosen = named or _BY_SUFFIX.get(path.suffix.lower())
    if chosen is None or chosen not in _BY_SUFFIX.values():
        problem = f"unknown format {named!r}" if named else f"{path} does not end in .py, .c or .m"
        raise InputError(f"{problem}. Give the format: python, c or matlab.")
    if chosen == "matlab":
        function_name(path)
    return chosen


def export_controllers(
    certificate: NetworkProof,
    samples: Samples | None,
    path: Path,
    language: str,
    mapper: Mapper = map,
) -> None:
    """Check the certificate, and only then write its controllers in a `choose_format` language."""
    check(certificate, samples, mapper)
    about, tables = header(certificate, samples), tabulate(certificate)
    if language == "matlab":
        source = matlab_source(about, tables, function_name(path))
    else:
        source = {"python": python_source, "c": c_source}[language](about, tables)
    with atomic_write(path) as stream:
        stream.write(source.encode("ascii"))
