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
RELEASED = ROOT / "tests" / "released" / "v1"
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


@pytest.mark.parametrize("name", ["unit0.csv", "results.json", "notes"])
def test_other_files_are_replaced_only_by_force(name, cli, tmp_path):
    log = tmp_path / name
    log.write_text("t,x\n0,1\n")
    code, fields = cli("synth", RELEASED / "global.yaml", "-o", log)
    assert code == 2 and "--force" in fields["error"] and log.read_text() == "t,x\n0,1\n"
    for flags in (["--force"], []):
        assert cli("synth", RELEASED / "global.yaml", "-o", log, *flags)[0] == 0


@pytest.mark.parametrize("name", ["k.py", "k.c", "k.m"])
def test_export_replaces_its_own_code_but_not_a_persons(name, tmp_path):
    command = ["export", str(RELEASED / "global.cert.json"), "-o", str(tmp_path / name)]
    mine = "x = 1\n# Controllers written by ddgas 0.1.0 are pasted below.\n"
    (tmp_path / name).write_text(mine)
    assert run(command) == 2 and (tmp_path / name).read_text() == mine
    assert run([*command, "--force"]) == run(command) == 0


@pytest.mark.parametrize("require, code", [("regional", 0), ("global", 1)])
def test_a_closed_pipe_keeps_the_exit_code(require, code):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*DDGAS, "verify", RELEASED / "regional.cert.json", "--require", require]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, cwd=ROOT)
    os.close(writer)
    assert (result.returncode, result.stderr) == (code, b"")


@pytest.mark.parametrize("redirection, code", [(">&-", 0), (">&- 2>&-", 0), (">/dev/full", 3)])
def test_a_closed_or_full_stdout_is_no_traceback(redirection, code):
    if code and not os.path.exists("/dev/full"):
        pytest.skip("there is no /dev/full")
    command = ["sh", "-c", f'"$@" {redirection}', "sh", *DDGAS, "schema", "spec"]
    result = subprocess.run(command, capture_output=True, cwd=ROOT)
    assert result.returncode == code and result.stderr.count(b"\n") == bool(code)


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
