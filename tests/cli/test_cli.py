"""Exit codes, reports and what is left on disk."""

import json
import os
import pty
import subprocess
import sys

import pytest

from ddgas.cli import run
from tests.cases import ACADEMIC, ROOT, document, group, ring

SMALL = ROOT / "specs" / "small.yaml"
DDGAS = [sys.executable, "-m", "ddgas"]


def test_a_weaker_verdict_is_written_and_exits_1(synth, cli):
    result = synth(SMALL, "--require", "global")
    assert (result.code, result["ok"], result.certificate["verdict"]) == (1, False, "conditional")
    assert cli("verify", result.path)[0] == 0
    assert cli("verify", result.path, "--require", "global")[0] == 1


def test_the_specs_requirement_applies_unless_overridden(synth, cli):
    strict = document(group(ACADEMIC), require="global")
    result = synth(strict)
    assert result.code == cli("verify", result.path, "--spec", result.spec)[0] == 1
    assert synth(strict, "--require", "regional").code == 0


def test_a_refusal_leaves_the_earlier_certificate(synth, cli):
    earlier = synth(SMALL)
    content = earlier.path.read_bytes()
    assert synth(document(group({"x1": "x1", "x2": "u"}))).code == 1
    assert earlier.path.read_bytes() == content and cli("verify", earlier.path)[0] == 0


def test_the_same_spec_gives_the_same_certificate(synth):
    first = synth(SMALL, "--no-cache").path.read_bytes()
    assert synth(SMALL, "--no-cache").path.read_bytes() == first


def test_the_spec_is_not_overwritten(cli, tmp_path):
    spec = tmp_path / "net.yaml"
    spec.write_text(SMALL.read_text())
    assert cli("synth", spec, "-o", spec)[0] == 2
    assert spec.read_text() == SMALL.read_text()


def test_a_log_is_not_overwritten(cli, tmp_path):
    log = tmp_path / "unit0.csv"
    log.write_text("t,x\n0,1\n")
    assert cli("synth", SMALL, "-o", log)[0] == 2 and log.read_text() == "t,x\n0,1\n"


@pytest.mark.parametrize(
    "arguments",
    [
        ["synth"],
        ["synth", "nowhere.yaml"],
        ["synth", SMALL, "--jobs", "0"],
        ["synth", SMALL, "-o", ROOT],
        ["synth", SMALL, "-o", "nowhere/"],
        ["verify", SMALL],
    ],
    ids=str,
)
def test_bad_arguments_exit_2_with_one_json_object(arguments, cli):
    code, fields = cli(*arguments)
    assert (code, fields["ok"], fields["kind"]) == (2, False, "bad_input")


def test_a_piped_report_is_plain_and_short(capsys, tmp_path):
    assert run(["synth", str(ROOT / "specs/academic_tree.yaml"), "-o", str(tmp_path / "c")]) == 0
    report, errors = capsys.readouterr()
    assert "\x1b" not in report and not errors and len(report.splitlines()) <= 20
    for words in ("conditional", "decay rate", "worst", "u1 = ", "solver", "terms: {x1: [x2]}"):
        assert words in report


def test_a_terminal_gets_a_progress_bar_and_names_stay_text(tmp_path):
    spec = ring(group(ACADEMIC, count=2, name="[red]a[/blue]"), name="[bold]net")
    (tmp_path / "net.yaml").write_text(json.dumps(spec))
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80", "PYTHONPATH": str(ROOT)}
    command = [*DDGAS, "synth", "net.yaml"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=terminal, stderr=terminal, env=environment):
        os.close(terminal)
        shown = b""
        while chunk := read_or_nothing(screen):
            shown += chunk
    os.close(screen)
    assert b"\x1b[?25l" in shown  # the live bar hides the cursor
    assert b"[bold]net" in shown and b"[red]a[/blue][0]" in shown


def read_or_nothing(descriptor):
    try:
        return os.read(descriptor, 4096)
    except OSError:
        return b""


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "ddgas", *map(str, arguments)]
    trace = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stderr
    return {line.split("|")[-1].strip() for line in trace.splitlines()}


def test_help_imports_no_numerics():
    assert not {"numpy", "pydantic", "rich"} & imported_by("--help")


def test_verify_imports_no_solver(synth):
    modules = imported_by("verify", synth(SMALL).path)
    assert "ddgas.verification.chain" in modules
    assert (
        not {"clarabel", "picos", "cvxopt", "mosek", "scipy", "ddgas.synthesis.solvers"} & modules
    )
