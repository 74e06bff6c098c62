"""`ddgas export`: the generated code is run, and compared with the certificate's JSON."""

import json
import re
import shutil
from fractions import Fraction
from math import prod

import numpy as np
import pytest

import ddgas
from ddgas.cli import run
from tests.output.exported import RUNNERS, SUFFIXES

AWKWARD = "coding: rot13 */ /* \"q\" ''' %{ $size {about} θ😀 \\N ??/ \\"


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Three sizes, two inputs, no inputs, an operating point, and names that look like code."""
    rng = np.random.default_rng(1)
    a, u = rng.normal(size=(2, 30, 2)), rng.normal(size=(2, 30, 2))
    b, c, v = rng.normal(size=(30, 1)), rng.normal(size=(30, 3)), rng.normal(size=30)
    da = a[..., ::-1] * a * rng.uniform(1, 2, (2, 1, 2)) + u
    dc = np.stack([c[:, 1], c[:, 2], c[:, 0] ** 2 + v], axis=1)
    groups = [
        ddgas.Group(
            a + [0.1, -2.7], u + [1 / 3, 0], dx=da, monomials=2, name=AWKWARD,
            states=["lambda", "int"], inputs=["end", "τ"], noise={"derivative": 1e-9},
            operating_point={"states": [0.1, -2.7], "inputs": [1 / 3, 0]},
        ),
        ddgas.Group(b, dx=-b + 0.01 * a[0, :, :1], monomials=1, name="idle\\", states=["θ"]),
        ddgas.Group(c, v, dx=dc, monomials=2, name="??/"),
    ]  # fmt: skip
    path = tmp_path_factory.mktemp("export") / "mixed.json"
    ddgas.synth(groups, edges=[(0, 2, [[0.01, 0]])], name=AWKWARD).save(path)
    return path


@pytest.fixture
def copied(mixed, tmp_path):
    return shutil.copytree(mixed.parent, tmp_path / "copy") / mixed.name


def export(certificate, folder, language, *options):
    path = folder / f"laws.{SUFFIXES[language]}"
    assert run(["export", str(certificate), "--format", language, "-o", str(path), *options]) == 0
    return path


def point_of(entry):
    zeros = {key: [0.0] * len(entry[key]) for key in ("states", "inputs")}
    return entry.get("operating_point", zeros)


def exact_parts(entry, x):
    """For each input, the summands of its control law, as fractions."""
    point = point_of(entry)
    offsets = zip(entry["states"], x, point["states"], strict=True)
    deviation = {name: Fraction(value) - Fraction(rest) for name, value, rest in offsets}
    terms = [
        prod(deviation[name] ** int(power or 1) for name, power in re.findall(r"(\w+)\^?(\d*)", t))
        for t in entry["controller"]["terms"]
    ]
    return [
        [Fraction(rest), *(Fraction(gain) * term for gain, term in zip(row, terms, strict=True))]
        for rest, row in zip(point["inputs"], entry["controller"]["gains"], strict=True)
    ]


def assert_agrees(certificate, path, runner, members):
    entries = json.loads(certificate.read_text(encoding="utf-8"))["subsystems"]
    rng, calls = np.random.default_rng(0), []
    for member in members:
        x0 = np.array(point_of(entries[member])["states"])
        # The damping terms are tiny, and show only far out.
        for scale in (0, 1e-6, 1, 1e6, 1e15, 1e40):
            calls.append((member, (x0 + scale * rng.normal(size=len(x0))).tolist()))
    *results, low, high = runner(path, [*calls, (-1, [0.0]), (len(entries), [0.0])])
    assert low is None and high is None
    for (member, x), u in zip(calls, results, strict=True):
        for value, parts in zip(u, exact_parts(entries[member], x), strict=True):
            rounding = Fraction(len(parts) + 8, 2**53) * sum(map(abs, parts))
            assert abs(Fraction(value) - sum(parts)) <= rounding


@RUNNERS
def test_the_code_computes_the_certified_law(mixed, tmp_path, language, runner):
    assert_agrees(mixed, export(mixed, tmp_path, language), runner, range(4))


@RUNNERS
def test_a_network_with_no_input_at_all(tmp_path, language, runner):
    x = np.random.default_rng(0).normal(size=20)
    ddgas.synth(ddgas.Group(x, dx=-x, monomials=1)).save(certificate := tmp_path / "c.json")
    assert_agrees(certificate, export(certificate, tmp_path, language), runner, [0])


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    rng = np.random.default_rng(2)
    x, u = rng.normal(size=(2, 2000, 12, 1))
    dx = rng.uniform(0.9, 1.1, (2000, 1, 1)) * x**2 + u
    path = tmp_path_factory.mktemp("large") / "large.json"
    ddgas.synth(ddgas.Group(x, u, dx=dx, monomials=2), edges=[]).save(path)
    return path


@RUNNERS
def test_two_thousand_members(large, tmp_path, language, runner):
    assert_agrees(large, export(large, tmp_path, language), runner, [0, 1234, 1999])


@pytest.mark.parametrize("language", SUFFIXES)
def test_every_double_is_written_exactly(mixed, tmp_path, language):
    text = export(mixed, tmp_path, language).read_text(encoding="ascii")
    if language == "c":
        written = set(map(float.fromhex, re.findall(r"-?0x[0-9a-f.]+p[-+]\d+", text)))
    else:
        written = set(map(float, re.findall(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?", text)))
    for entry in json.loads(mixed.read_text())["subsystems"]:
        for row in (*entry["controller"]["gains"], *point_of(entry).values()):
            assert set(row) <= written


@pytest.mark.parametrize("language", SUFFIXES)
def test_the_header_states_the_claim(mixed, tmp_path, language):
    document = json.loads(mixed.read_text())
    text = re.sub(r"\n ?[#*%] *", " ", export(mixed, tmp_path, language).read_text())
    assert f"Verdict: {document['verdict']}" in text
    assert f"Radius: {document['radius']!r}" in text
    assert document["assumptions"][0] in text
    assert text.count(" - ") >= len(document["assumptions"])
    assert "WITHOUT" not in text
    assert "does not cover sampling" in text and "does not cover saturation" in text
    assert not re.search(r"#include|import math", export(mixed, tmp_path, language).read_text())


def test_python_keeps_the_names_and_checks_the_state(mixed, tmp_path):
    module = {}
    exec(export(mixed, tmp_path, "python").read_bytes(), module)
    assert module["NAMES"] == (f"{AWKWARD}[0]", f"{AWKWARD}[1]", "idle\\", "??/")
    with pytest.raises(ValueError, match="2 states"):
        module["control"](0, [1.0])


@pytest.mark.parametrize("options", [[], ["--no-data"]])
def test_a_false_certificate_writes_nothing(copied, tmp_path, options):
    document = json.loads(copied.read_text())
    document["subsystems"][1]["controller"]["gains"][0][0] *= -1
    copied.write_text(json.dumps(document))
    (earlier := tmp_path / "earlier.c").write_text("earlier")
    for output in (earlier, tmp_path / "new.c"):
        assert run(["export", str(copied), "-o", str(output), "--force", *options]) == 1
    assert earlier.read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["copy", "earlier.c"]


def test_missing_samples_need_no_data_and_the_header_says_so(copied, tmp_path):
    next(copied.parent.glob("*.npz")).unlink()
    assert run(["export", str(copied), "-o", str(tmp_path / "laws.c")]) == 1
    assert "WITHOUT" in export(copied, tmp_path, "c", "--no-data").read_text()


def test_inputs_are_never_overwritten(copied):
    for path in copied.parent.iterdir():
        before = path.read_bytes()
        assert run(["export", str(copied), "--format", "c", "-o", str(path), "--no-data"]) == 2
        assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["laws.txt", "my-laws.m", "2laws.m", "end.m", "zeros.m"])
def test_a_file_name_that_cannot_work_is_refused(mixed, tmp_path, name):
    assert run(["export", str(mixed), "-o", str(tmp_path / name)]) == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("language", SUFFIXES)
def test_an_export_replaces_an_earlier_one(mixed, tmp_path, language):
    assert "WITHOUT" in export(mixed, tmp_path, language, "--no-data").read_text()
    assert "WITHOUT" not in export(mixed, tmp_path, language).read_text()


def test_the_header_compares_the_controller_with_its_logs(tmp_path):
    rng = np.random.default_rng(3)
    x, u = rng.uniform(-3, 3, 30), rng.uniform(-1, 1, 30)
    group = ddgas.Group(x, u, dx=x + u, monomials=1, input_limits=[-1, 1], sample_time=0.05)
    certificate = ddgas.synth(group)
    certificate.export(path := tmp_path / "laws.py")
    text, law = re.sub(r"\n# *", " ", path.read_text()), certificate.controllers[0]
    asked = law(x[:, None])
    for value in (asked.min(), asked.max(), u.min(), u.max(), x.min(), x.max()):
        assert f"{value:.3g}" in text
    assert 0.99 * law.region[0] < float(re.search(r"x1 \+-([\d.]+)", text)[1]) <= law.region[0] < 1
    assert "0.05" in text and law.sample_time == 0.05 and law.input_limits.tolist() == [[-1, 1]]
    assert "does not cover sampling" not in text and "does not cover saturation" not in text
