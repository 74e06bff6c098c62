"""Running commands in this process, and judging what they certify against the true plant."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout

from ddgas.cli import run
from tests.oracle import flaw
from tests.oracle.polynomial_boxes import outside_box

__all__ = ["command", "flaw", "outside_box", "synthesise"]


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
