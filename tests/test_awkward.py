"""Logs in imitation of real exports and real mistakes each give their right result."""

import json
import re
import shutil

import numpy as np
import pytest
import yaml

from ddgas.sources.spec import load_spec
from tests.advice import pasted
from tests.cases import SHARED_DATA

AWKWARD = SHARED_DATA / "awkward"

pytestmark = pytest.mark.skipif(not AWKWARD.is_dir(), reason=f"{AWKWARD} is absent")


@pytest.fixture
def spec(tmp_path):
    """A case's spec, whose logs are copied to where `synth` writes a spec."""
    shutil.copytree(AWKWARD, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    return lambda name: load_spec(tmp_path / f"{name}.yaml").document


@pytest.fixture
def certified(synth, cli):
    """Run `synth` and `verify --spec`, which must both succeed."""

    def run(document):
        result = synth(document)
        assert result.code == 0, result.fields
        assert cli("verify", result.path, "--spec", result.spec)[0] == 0
        return result

    return run


@pytest.fixture
def refused(synth):
    """The error of a `synth` that must fail with this code, write nothing and offer no noise."""

    def run(document, code):
        result = synth(document)
        assert result.code == code and not result.path.exists()
        assert "`noise: " not in result["error"]
        return result["error"]

    return run


@pytest.fixture
def fits(cli, tmp_path):
    def run(document):
        (tmp_path / "mended.yaml").write_text(json.dumps(document))
        code, report = cli("check", tmp_path / "mended.yaml")
        return code == 0 and not report["warnings"]

    return run


def rewrite(path, change):
    """Apply a function to the table of a log that has a header."""
    header = path.read_text().partition("\n")[0]
    table = change(np.loadtxt(path, delimiter=",", skiprows=1))
    np.savetxt(path, table, "%.17g", ",", header=header, comments="")


def assumed(result):
    return " ".join(result.certificate["assumptions"])


@pytest.mark.parametrize(
    "name", ["clean", "labview", "scope_trailing", "scope_units", "ros", "short_input"]
)
def test_exports_are_read(name, spec, certified):
    result = certified(spec(name))
    assert result["samples"] == 300
    # The rig's angle' = speed, whatever the format.
    box = result.certificate["subsystems"][0]["plant"]
    assert (np.abs(np.eye(6)[1] - box["centre"][0]) <= box["radius"][0]).all()


def test_a_pandas_header_is_not_a_sample(spec, certified):
    result = certified(spec("pandas_header"))
    box = result.certificate["subsystems"][0]["plant"]
    assert result["samples"] == 300 and abs(1 - box["centre"][0][1]) <= box["radius"][0][1]


def test_a_spike_is_named_by_its_row(spec, refused, fits, tmp_path):
    document = spec("spike")
    (row,) = map(int, re.findall(r"spike\.csv, row (\d+)", refused(document, 2)))
    rewrite(tmp_path / "spike.csv", lambda table: np.delete(table, row - 2, 0))
    document["subsystems"][0]["data"]["gaps"] = "split"
    assert fits(document)


def test_rounded_stamps_are_a_listed_premise(spec, certified):
    assert "time stamps are taken as exact" in assumed(certified(spec("rounded_stamps")))


def test_aliasing_is_a_listed_premise(spec, certified):
    assert "nothing faster than 50 Hz" in assumed(certified(spec("aliased")))


def test_an_undersampled_log_is_refused_and_cannot_be_forged(spec, refused, synth, cli):
    document = spec("undersampled")
    assert "Sample faster" in refused(document, 1)
    declared = json.loads(json.dumps(document))
    declared["subsystems"][0]["noise"] = {"quadrature": 1e-9}
    result = synth(declared)
    certificate = result.certificate
    del certificate["groups"][0]["noise"]["quadrature"]
    result.path.write_text(json.dumps(certificate))
    result.spec.write_text(json.dumps(document))
    assert cli("verify", result.path, "--spec", result.spec)[0] == 1


def test_a_log_with_no_header_gets_column_numbers(spec, refused, fits):
    document = spec("no_header")
    columns = re.search(r"columns: (\{.*?\})", refused(document, 2))[1]
    document["subsystems"][0]["data"]["columns"] = yaml.safe_load(columns)
    assert fits(document)


def test_jitter_gets_a_time_error_that_certifies(spec, refused, certified):
    document = pasted(spec("jitter"), refused(spec("jitter"), 2))
    assert 0.0005 <= document["subsystems"][0]["data"]["time_error"] < 0.001
    certified(document)


def test_clocks_that_differ_are_in_the_proof(spec, certified):
    assert "no further apart than" in assumed(certified(spec("clocks")))


def test_a_cut_off_file_is_named_by_its_last_row(spec, refused):
    assert "cut_off.csv, row 201" in refused(spec("cut_off"), 2)


def test_dropped_event_rows_are_named(spec, refused, fits, tmp_path):
    u = np.loadtxt(tmp_path / "event_rows.csv", delimiter=",", skiprows=1)[:, 3]
    before_steps = np.flatnonzero(np.diff(u))
    rows = re.findall(r"row (\d+)", refused(spec("event_rows"), 2))
    assert list(map(int, rows)) == (before_steps + 2).tolist()

    def mend(table):
        table[before_steps, 3] = u[before_steps + 1]
        return table

    rewrite(tmp_path / "event_rows.csv", mend)
    assert fits(spec("event_rows"))


def test_a_shifted_input_is_named_with_its_shift(spec, refused, fits, tmp_path):
    assert "move the column of u down by 3 rows" in refused(spec("shifted_input"), 2)
    rewrite(tmp_path / "shifted_input.csv", lambda t: np.column_stack([t[3:, :3], t[:-3, 3]]))
    assert fits(spec("shifted_input"))


def test_pure_feedback_is_said_to_hide_the_input_matrix(spec, refused):
    error = refused(spec("feedback_only"), 1)
    assert "Feedback hides B" in error and "faster" not in error


def test_one_sinusoid_asks_for_more_frequencies(spec, refused, fits):
    assert "more frequencies" in refused(spec("one_sinusoid"), 1)
    assert not fits(spec("one_sinusoid"))


def test_an_offset_gets_an_operating_point_that_certifies(spec, refused, certified):
    document = pasted(spec("offset"), refused(spec("offset"), 2))
    assert document["subsystems"][0]["operating_point"]["states"][0] == pytest.approx(40, abs=1)
    assert certified(document)["verdict"] == "global"


def test_the_gram_limit_is_named(spec, certified):
    advice = " ".join(certified(spec("gram_limit"))["advice"])
    assert "Gram limit of 80" in advice and "inputs" not in advice
