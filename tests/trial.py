"""Running commands in this process, and judging what they certify against the true plant."""

import io
import json
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from functools import partial
from unittest.mock import patch

from ddgas.cli import run
from ddgas.synthesis.sector.network import NetworkDesign
from tests.oracle.polynomial_boxes import outside_box

__all__ = ["command", "outside_box", "short_search", "synthesise"]


def command(*arguments):
    """The exit code and the --json object of a command."""
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
        code = run([*map(str, arguments), "--json", "--jobs", "1", "--require", "practical"])
    return code, json.loads(output.getvalue())


def synthesise(document, folder):
    """Write folder/spec.yaml and try for folder/cert.json; the exit code and the --json object."""
    spec = folder / "spec.yaml"
    spec.write_text(json.dumps(document))
    return command("synth", spec, "-o", folder / "cert.json", "--no-cache", "--solver", "clarabel")


@contextmanager
def short_search():
    """Keep the first sector design that works, and do not look for advice or for margins.

    Most of the time of `synth` goes on those. The checker and the oracle are left as they are.
    """
    first_design = partial(NetworkDesign, thorough=False)
    with (
        patch("ddgas.synthesis.sector.network.NetworkDesign", first_design),
        patch("ddgas.synthesis.sector.refusal._limits", return_value=()),
        patch("ddgas.synthesis.sector.refusal._attempt", return_value=None),
        patch("ddgas.synthesis.robustness.robustness", return_value=None),
        patch("ddgas.identification.diagnosis.residual_warnings", return_value=[]),
    ):
        yield
