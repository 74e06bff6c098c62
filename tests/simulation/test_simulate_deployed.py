"""Held, limited, discrete and disturbed loops, and the fitted model, against closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ddgas import InputError, load
from ddgas.api.simulate import simulate
from ddgas.simulation import closed_loop
from tests.cases import document, group
from tests.commands import ddgas
from tests.simulation.test_simulate import certified, edited, linear_gains, loaded, written

UNSTABLE = {"x": "x + u"}
HELD = document(group(UNSTABLE, 1, sample_time=0.1, input_limits={"u": [-1, 1]}))


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    return certified(tmp_path_factory.mktemp("held"), HELD)


@pytest.mark.parametrize(("sample_time", "start"), [(None, 0.3), (0.25, 0.3), (None, 0.999)])
def test_a_held_and_clipped_input_follows_the_exact_map(held, sample_time, start):
    step, ((gain,),) = sample_time or 0.1, linear_gains(held[0])
    found = simulate(*held, start=[[start]], time=10 * step, sample_time=sample_time)
    x = start
    for _ in range(10):
        x = np.exp(step) * x + np.expm1(step) * np.clip(gain * x, -1, 1)
    assert found.closed_loop.x[0][-1, 0] == pytest.approx(x, rel=1e-5)
    assert found.closed_loop.u[0][1, 0] == np.clip(gain * start, -1, 1)
    assert ("clipped" in str(found)) == (start > 0.9)
    assert ("NOT covered" in str(found)) == (sample_time is not None)


def test_a_hold_that_is_too_long_fails_and_names_the_key(held):
    assert ddgas("simulate", held[0], "--spec", held[1])[0] == 0
    code, result = ddgas("simulate", held[0], "--spec", held[1], "--sample-time", 5)
    assert code == 1 and result["closed_loop"]["left_envelope_at"]
    assert "`sample_time: 5`" in result["notes"][0] and "edited" not in str(result["notes"])


def test_saturation_from_a_certified_start_fails(held):
    def narrow(content):
        content["groups"][0]["input_limits"] = [[-0.9 * peak, 0.9 * peak]]

    peak = ddgas("simulate", held[0])[1]["closed_loop"]["peak_input"]
    code, result = ddgas("simulate", edited(held[0], held[0].with_name("narrow.json"), narrow))
    assert (code, result["closed_loop"]["saturated_at"]) == (1, 0)


def test_a_spec_with_only_logs_runs_the_fitted_model_and_says_so(held, tmp_path):
    unit = {key: value for key, value in HELD["subsystems"][0].items() if key != "simulator"}
    spec = written(tmp_path / "logs.yaml", document(unit | {"data": {"file": "unit.csv"}}))
    code, result = ddgas("simulate", held[0], "--spec", spec)
    assert (code, result["plant"]) == (0, "fitted model") and "fitted model" in result["notes"][0]


def test_functions_and_learned_links_are_fitted_and_run(tmp_path):
    point = {
        "states": [[0.2], [-0.1], [0.4]],
        "inputs": [[-np.sin(x).item()] for x in (0.2, -0.1, 0.4)],
    }
    unit = group({"x": "sin(x) + u"}, 1, count=3, functions=["sin(x)"], operating_point=point)
    links = {"topology": "ring", "link_terms": {"x": ["sin(x - from.x)"]}}
    true = {"simulator": {"link_terms": {"x": "-0.3*sin(x - from.x)"}}}
    paths = certified(tmp_path, document(unit, network=links | true))
    runs = [simulate(paths[0], spec, start=2, time=2) for spec in (paths[1], None)]
    assert all(run.ok for run in runs)
    for member, controller in enumerate(load(paths[0]).controllers):
        true, fitted = runs[0].closed_loop, runs[1].closed_loop
        assert fitted.x[member][-1] == pytest.approx(true.x[member][-1], abs=1e-6)
        np.testing.assert_allclose(true.u[member], controller(true.x[member]), atol=1e-12)
    (coefficient,) = load(paths[0]).model(1).links[0].equations[0].coefficients
    assert coefficient.value == pytest.approx(-0.3)


def test_a_map_with_history_is_iterated_and_each_step_is_tested(tmp_path):
    unit = group({"y": "1.5*y - 0.3*y_lag1 + u + 0.5*u_lag1"}, 1, history=2)
    paths = certified(tmp_path, document(unit, time="discrete"))
    A = np.array([[1.5, -0.3, 0.5], [1, 0, 0], [0, 0, 0]]) + np.outer(
        [1, 0, 1], linear_gains(paths[0])
    )
    for spec in (paths[1], None):
        found = simulate(paths[0], spec, start=[[1, 2, 3]], time=4)
        exact = [np.linalg.matrix_power(A, k) @ [1, 2, 3] for k in range(5)]
        np.testing.assert_allclose(found.closed_loop.x[0], exact, atol=1e-8)
        assert found.ok
    certificate, spec = loaded(paths)
    least = closed_loop.simulate(certificate, spec).closed.least_rate
    faster = replace(certificate, decay_rate=least + (1 - least) / 100)
    assert least >= certificate.decay_rate and not closed_loop.simulate(faster, spec).ok
    assert ddgas("simulate", paths[0], "--sample-time", 1)[0] == 2


@pytest.mark.parametrize(("time", "dynamics"), [("continuous", "-2*x"), ("discrete", "0.5*x")])
def test_the_worst_disturbance_ends_in_the_band_and_a_false_band_fails(tmp_path, time, dynamics):
    unit = group({"x": dynamics}, 1, disturbance={"max": 0.01}, samples=100)
    path, spec = certified(tmp_path, document(unit, time=time))
    found, (band,) = simulate(path, spec), load(path).settles_within
    equilibrium = 0.01 / 2 if time == "continuous" else 0.01 / (1 - 0.5)
    assert found.ok and found.closed_loop.end == "settled"
    assert abs(found.closed_loop.x[0][-1, 0]) == pytest.approx(equilibrium, rel=0.01)
    assert band.tolist() == json.loads(path.read_text())["subsystems"][0]["settles_within"]

    def shrink(content):
        content["subsystems"][0]["settles_within"] = [0.9 * equilibrium]

    code, result = ddgas("simulate", edited(path, tmp_path / "false.json", shrink), "--spec", spec)
    assert code == 1 and result["closed_loop"]["left_band_at"]


@pytest.mark.parametrize(
    "wrong",
    [
        {"time": -1},
        {"time": "long"},
        {"sample_time": np.nan},
        {"start": 0},
        {"start": [[1, 2]]},
        {"start": [[0]]},
        {"start": [[1], [1]]},
        {"seed": -1},
        {"max_steps": 0},
        {"members": [1]},
        {"spec": 3},
    ],
)
def test_errors_name_the_argument(held, wrong):
    with pytest.raises(InputError, match=rf"(?<!-)\b{next(iter(wrong))}\b") as caught:
        simulate(held[0], **wrong)
    assert "--" not in str(caught.value)


def test_save_and_export_need_force_to_replace_other_files(held, tmp_path):
    certificate = load(held[0])
    for write, path in (
        (certificate.save, tmp_path / "a.json"),
        (certificate.export, tmp_path / "a.py"),
    ):
        path.write_text("my work")
        with pytest.raises(InputError, match="force=True"):
            write(path)
        assert path.read_text() == "my work"
        write(path, force=True)
        write(path)
        assert "my work" not in path.read_text()


def test_the_largest_deviation_is_named(held):
    found = simulate(*held, start=[[0.3]], time=0.5)
    last, name = abs(found.closed_loop.x[0][-1, 0]), load(held[0]).controllers[0].name
    assert f"largest deviation {last:.3g}, in x of {name}" in " ".join(str(found).split())
