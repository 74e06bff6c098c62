"""What every report says of inputs, regions and holds, against values worked out by hand."""

import io
import json
import re
import sys

import numpy as np
import pytest
import yaml

from ddgas import load
from ddgas.cli import run
from ddgas.output.report import cautions
from ddgas.output.report.progress import progress_bar
from tests.cases import ROOT, document, group
from tests.commands import ddgas
from tests.simulation.test_simulate import certified, linear_gains


def logged(folder, columns, **keys):
    """A group of one that is read from a new log."""
    table = np.column_stack(list(columns.values()))
    np.savetxt(folder / "log.csv", table, delimiter=",", header=",".join(columns), comments="")
    unit = {"name": "unit", "states": ["x"], "inputs": ["u"], "monomials": {"degree": 1}}
    return unit | {"data": {"file": "log.csv"}} | keys


def scalar_log(step, a=1.0):
    """x' = a (x - 5) + (u - 2), at 40 scattered points."""
    x, u = np.random.default_rng(0).uniform(-1, 1, (2, 40))
    return {"t": step * np.arange(40), "x": 5 + x, "u": 2 + u, "dx": a * x + u}


POINT = {"operating_point": {"states": [5], "inputs": [2]}}
FAST = {"synthesis": {"min_decay_rate": 20}}


def test_the_input_and_the_region_stand_beside_the_log(tmp_path):
    log = scalar_log(0.01)
    unit = logged(tmp_path, log, input_limits={"u": [1.5, 2.5]}, **POINT)
    path, _ = certified(tmp_path, document(unit))
    stored, result = json.loads(path.read_text())["subsystems"][0], ddgas("verify", path)[1]
    asked = 2 + linear_gains(path)[0][0] * (log["x"] - 5)
    (u,), (x,) = result["groups"][0]["inputs"], result["groups"][0]["states"]
    assert result["peak_input"] == pytest.approx(np.abs(asked).max())
    assert u["commanded"] == pytest.approx([asked.min(), asked.max()])
    assert u["logged"] == pytest.approx([log["u"].min(), log["u"].max()])
    assert x["logged"] == pytest.approx([log["x"].min(), log["x"].max()])
    assert (u["limits"], [x["region"]]) == ([1.5, 2.5], stored["region"])
    assert result["groups"][0]["share_inside"] == np.mean(np.abs(log["x"] - 5) <= x["region"]) < 1
    assert ddgas("verify", path, "--no-data")[1]["peak_input"] is None


@pytest.mark.parametrize("step", [0.01, 0.5])
def test_a_held_step_warns_exactly_when_the_sampled_loop_is_unstable(tmp_path, step):
    path, _ = certified(tmp_path, document(logged(tmp_path, scalar_log(step), **POINT), **FAST))
    pole = np.exp(step) + linear_gains(path)[0][0] * np.expm1(step)
    result = ddgas("verify", path)[1]
    assert (abs(pole) > 1) == (step == 0.5)
    assert result["groups"][0]["held_step"] == {"tried": 40, "raises_v": 40 * (abs(pole) > 1)}
    assert any(f"`sample_time: {step}`" in line for line in result["warnings"]) == (abs(pole) > 1)
    assert any("`input_limits`" in line for line in result["warnings"])  # the gain is over 11


def test_following_the_warning_ends_it(tmp_path):
    def warnings(goals, **keys):
        unit = logged(tmp_path, scalar_log(0.25, a=-1.0), **POINT, **keys)
        return ddgas("verify", certified(tmp_path, document(unit, **goals))[0])[1]["warnings"]

    keys = yaml.safe_load(re.search(r"`(sample_time: .*?)`", warnings(FAST)[0])[1])
    assert keys == {"sample_time": 0.25} and "sample_time" not in str(warnings({}, **keys))


def test_a_plant_much_faster_than_its_log_raises_no_false_alarm(tmp_path):
    for a in (-30.0, -1e4):
        unit = logged(tmp_path, scalar_log(1.0, a), **POINT)
        path, _ = certified(tmp_path, document(unit))
        assert abs(np.exp(a) + linear_gains(path)[0][0] * np.expm1(a) / a) < 1
        assert ddgas("verify", path)[1]["groups"][0]["held_step"]["raises_v"] == 0


def test_the_largest_term_on_the_data_comes_first(tmp_path):
    x, u = np.random.default_rng(0).uniform(-100, 100, (2, 40))
    unit = logged(tmp_path, {"x": x, "u": u, "dx": x**2 / 2 + u}, monomials={"degree": 2})
    (law,) = ddgas("verify", certified(tmp_path, document(unit))[0])[1]["sample_controller"]["laws"]
    terms = re.findall(r"([0-9][0-9.e+-]*)\*x(?:\^([0-9]))?", law)
    effects = [float(gain) * np.abs(x).max() ** int(power or 1) for gain, power in terms]
    assert effects == sorted(effects, reverse=True) and not law.split()[2].endswith("*x")


def test_earlier_values_reach_the_controller_and_the_console_is_one_screen(tmp_path, capsys):
    draw, y, u = np.random.default_rng(0), np.zeros(200), np.random.default_rng(1).normal(size=200)
    for k in range(1, 199):
        y[k + 1] = 1.2 * y[k] - 0.4 * y[k - 1] + u[k] + 0.3 + draw.uniform(-0.01, 0.01)
    keys = {"history": 2, "offset": "unknown", "disturbance": {"max": 0.02}}
    unit = logged(tmp_path, {"t": np.arange(199), "x": y[1:], "u": u[1:]}, **keys)
    path, _ = certified(tmp_path, document(unit, time="discrete"))
    stored = json.loads(path.read_text())["subsystems"][0]
    point, result = stored["operating_point"], ddgas("verify", path)[1]
    lifted = np.c_[y[2:], y[1:-1], u[1:-1]] - point["states"]
    asked = point["inputs"][0] + lifted @ stored["controller"]["gains"][0]
    assert result["groups"][0]["inputs"][0]["commanded"] == pytest.approx([min(asked), max(asked)])
    assert point["inputs"][0] == pytest.approx(-0.3, abs=0.02)

    assert run(["verify", str(path)]) == 0
    screen = capsys.readouterr().out
    for words in ("V(k+1) <= (1 - ", "settles", "bias", "bounds", "no feedback", "not checked"):
        assert words in screen
    assert len(screen.splitlines()) <= 20 and "for more" not in screen and "raises V" not in screen


def test_a_version_1_region_is_that_of_its_level_set():
    path = ROOT / "tests/released/v1/regional.cert.json"
    stored = json.loads(path.read_text())["subsystems"][0]
    angle = np.linspace(0, 2 * np.pi, 10_000)
    rays = np.c_[np.cos(angle), np.sin(angle)]
    edge = rays * np.sqrt(stored["proof"]["level"] / (rays @ stored["P"] * rays).sum(1))[:, None]
    states = ddgas("verify", path)[1]["groups"][0]["states"]
    assert [row["region"] for row in states] == pytest.approx(edge.max(0), rel=1e-4)


def test_ties_are_summed_up(tmp_path):
    ring = document(group({"x": "-x"}, 1, count=9), topology="ring", coupling=0.1)
    line = ddgas("verify", certified(tmp_path, ring)[0])[1]["bottlenecks"]
    assert line.startswith("all 9 subsystems tie")


@pytest.mark.parametrize(("rate", "band", "warned"), [(1, 1, True), (2, 1, False), (1, 0.5, False)])
def test_feedback_that_adds_nothing_is_said_to(rate, band, warned):
    free = {"decay_rate": 1.0, "radius": None, "settles_within": {"unit": {"x": 1.0}}}
    groups = [
        {
            "name": "unit",
            "inputs": [{"times_logged": 1}],
            "states": [{"name": "x", "settles_within": band}],
        }
    ]
    summary = {"decay_rate": rate, "radius": None, "robustness": {"open_loop": free}}
    assert bool(cautions.feedback_warnings(summary | {"groups": groups})) == warned


def test_the_progress_bar_shows_a_percentage(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    with progress_bar() as bar:
        bar.stage("collect")
        bar.count(37, 100)
    assert "collect" in screen.getvalue() and "37%" in screen.getvalue()


def test_noise_that_hides_a_missing_term_is_warned_of(tmp_path):
    x, u = np.random.default_rng(0).uniform(-1, 1, (2, 200))
    unit = logged(tmp_path, {"x": x, "u": u, "dx": x + 0.05 * x**2 + u}, noise={"derivative": 0.1})
    path, _ = certified(tmp_path, document(unit))
    (warning,) = (line for line in ddgas("verify", path)[1]["warnings"] if "noise" in line)
    assert "x^2" in warning and warning in load(path).warnings


@pytest.mark.parametrize("limit", [0.01, 0.5])
def test_a_region_that_misses_the_log_is_warned_of(tmp_path, limit):
    """No input within the limit brings x' = x + u back from beyond |x| = limit."""
    x, u = np.linspace(-1, 1, 200), np.random.default_rng(0).uniform(-limit, limit, 200)
    unit = logged(tmp_path, {"x": x, "u": u, "dx": x + u}, input_limits={"u": [-limit, limit]})
    result = ddgas("verify", certified(tmp_path, document(unit))[0], "--require", "regional")[1]
    assert result["groups"][0]["share_inside"] <= limit
    assert any("region holds under 5%" in line for line in result["warnings"]) == (limit < 0.05)
