"""Noisy logs, logs with no derivatives, and other people's recordings."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ddgas.sources.spec import load_spec, parse_spec
from ddgas.workflow.acquire import acquire
from tests.cases import JET_ENGINE, SHARED_DATA, SPACECRAFT, VAN_DER_POL, document, group, ring
from tests.trial import outside_box
from tests.true_plant import TruePlant

needs_data = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="../shared/data is absent")


def chain(*last_row):
    states = [f"x{k + 1}" for k in range(len(last_row))]
    last = " ".join(f"- {c}*{x}" for c, x in zip(last_row, states, strict=True))
    return dict(zip(states, [*states[1:], f"{last} + u"], strict=True))


TRUST = {
    "dc_motor": ({"x1": "-100*x1 - x2 - u1", "x2": "x1 - 100*x2 + u2"}, 1),
    "two_tank": ({"x1": "-x1 + u1/2", "x2": "x1 - x2 + u2/2"}, 1),
    "high_order_4": (chain(576, 2400, 4180, 3980), 1),
    "high_order_8": (chain(576, 2400, 4180, 3980, 2273, 800, 170, 20), 1),
    "lotka_volterra": (
        {"x1": "0.6*x1 - x1*x2 - u1", "x2": "-0.6*x2 + x1*x2 + u2"},
        ["x1", "x2", "x1*x2"],
    ),
    "van_der_pol": (VAN_DER_POL, ["x1", "x2", "x1^2*x2"]),
}


def with_data(simulated, **data):
    return {key: value for key, value in simulated.items() if key != "simulator"} | {"data": data}


def holds(result, truth=None):
    """Assert that the true plant is in every box, and that the claim holds on it."""
    truth = parse_spec(truth) if truth else load_spec(result.spec)
    assert outside_box(TruePlant(truth), result.certificate) == []
    result.confirm(truth)


def van_der_pol_logs(folder, count, samples, amplitude, hold, noise=None, jitter=0.0):
    """Logs of a ring, from SciPy's integrator: with noisy derivatives, or with none."""
    draw = np.random.default_rng(0)

    def slope(_, flat, u):
        x1, x2 = x = flat.reshape(2, count)
        return (np.array([x2, -x1 + x2 - x1**2 * x2 + u]) + 0.01 * np.roll(x, 1, 1)).ravel()

    times = 0.01 * (np.arange(samples + 1) + draw.uniform(-jitter, jitter, samples + 1))
    x, rows = draw.uniform(-1, 1, 2 * count), []
    for k in range(samples):
        u = draw.uniform(-amplitude, amplitude, count) if k % hold == 0 else rows[-1][3]
        dx = slope(0, x, u) + draw.uniform(-1, 1, 2 * count) * (noise or 0)
        rows.append([np.full(count, times[k]), *x.reshape(2, -1), u, *dx.reshape(2, -1)])
        x = solve_ivp(slope, times[k : k + 2], x, args=(u,), rtol=1e-10, atol=1e-12).y[:, -1]
    columns = ["t", "x1", "x2", "u", "dx1", "dx2"][: 6 if noise else 4]
    for index, log in enumerate(np.transpose(rows, (2, 0, 1))):
        path = folder / f"unit{index}.csv"
        np.savetxt(
            path, log[:, : len(columns)], "%.17g", ",", header=",".join(columns), comments=""
        )
    return group(VAN_DER_POL, 3, count=count)


@needs_data
@pytest.mark.parametrize("name", TRUST)
def test_the_trust_recordings_certify(name, synth, cli):
    truth, folder = group(*TRUST[name]), SHARED_DATA / "trust" / name
    files = {"states": "X0T", "inputs": "U0T", "derivatives": "X1T"}
    data = {key: str(folder / f"{file}.csv") for key, file in files.items()}
    result = synth(document(with_data(truth, **data)))
    assert (result.code, result["verdict"]) == (0, "conditional" if "pol" in name else "global")
    assert cli("verify", result.path, "--spec", result.spec)[0] == 0
    holds(result, document(truth))


def two_heaters(**keys):
    columns = ["Time (sec)", "Heater 1", "Heater 2", "Temperature 1", "Temperature 2"]
    board = {
        "name": "board",
        "states": ["T1", "T2"],
        "inputs": ["Q1", "Q2"],
        "monomials": {"degree": 1},
        "operating_point": {"states": [21.09, 19.71]},
        "data": {
            "file": str(SHARED_DATA / "tclab" / "two_heaters.txt"),
            "columns": dict(zip(["t", "Q1", "Q2", "T1", "T2"], columns, strict=True)),
        },
    }
    return document(board | keys)


@needs_data
def test_the_heater_board_gets_a_true_account(synth):
    exact = synth(two_heaters())
    assert exact.code == 2 and "equation of T1" in exact["error"] and "history" in exact["error"]
    blurred = synth(two_heaters(noise={"derivative": [0.4, 0.8]}))
    assert blurred.code == 1 and "even its sign is unknown" in blurred["error"]


def test_a_thousand_spacecraft_with_one_percent_noise_are_global(synth):
    def fleet(**keys):
        plant = group(
            SPACECRAFT, count=1000, samples=60, simulator={"input_amplitude": 1e3}, **keys
        )
        return ring(plant, coupling=[[0, 0, -1e-4], [-1e-4, 0, 0], [0, -1e-4, 0]])

    clean = acquire(parse_spec(fleet())).samples[0].derivatives.values
    result = synth(fleet(noise={"derivative": (0.01 * np.abs(clean).max((0, 1))).tolist()}))
    assert (result.code, result["verdict"], result["samples"]) == (0, "global", 60)
    holds(result)


def test_van_der_pol_with_noisy_derivatives(synth, tmp_path):
    truth = van_der_pol_logs(tmp_path, 5, 400, amplitude=20, hold=2, noise=0.01)
    logged = with_data(truth, file="unit{index}.csv") | {"noise": {"derivative": 0.01}}
    result = synth(ring(logged), "--require", "regional")
    assert (result.code, result["verdict"]) == (0, "regional") and result["radius"] >= 1
    holds(result, ring(truth))


@pytest.mark.parametrize("jitter", [0.0, 0.3], ids=["even", "uneven"])
def test_van_der_pol_with_no_derivatives(jitter, synth, cli, tmp_path):
    truth = van_der_pol_logs(tmp_path, 5, 1000, amplitude=10, hold=5, jitter=jitter)
    result = synth(ring(with_data(truth, file="unit{index}.csv")), "--require", "regional")
    assert (result.code, result["verdict"]) == (0, "regional") and result["radius"] >= 1
    assert any("quadrature" in line and "estimated" in line for line in result["assumptions"])
    assert cli("verify", result.path, "--require", "regional")[0] == 0
    holds(result, ring(truth))


def test_a_declared_quadrature_error_is_not_called_estimated(synth):
    quiet = {"derivatives": False, "input_amplitude": 5}
    result = synth(
        document(group(VAN_DER_POL, 3, samples=600, simulator=quiet, noise={"quadrature": 0.02}))
    )
    assert not any("estimated" in line for line in result["assumptions"])
    holds(result)


def test_a_misfit_does_not_pass_for_quadrature_error(synth):
    quiet = {"derivatives": False, "input_amplitude": 5}
    result = synth(document(group(VAN_DER_POL, 2, samples=600, simulator=quiet)))
    assert result.code == 2 and "equation of x2" in result["error"]
    assert "needs x1^2*x2" in result["error"]


def test_slow_samples_are_not_mistaken_for_a_slow_plant(synth):
    quiet = {"derivatives": False, "input_amplitude": 5, "max_samples": 100}
    result = synth(document(group({"x1": "-500*x1 + u"}, 1, samples=100, simulator=quiet)))
    assert result.code == 1 and "Sample faster" in result["error"]


@pytest.mark.parametrize(
    ("noise", "simulator"),
    [
        ({"state": 1e-3}, {}),
        ({"state": 1e-4, "derivative": [0.01, 0.1]}, {}),
        ({"energy": 0.1}, {}),
        ({"energy": [[0.1, 0.05], [0, 0.2]]}, {}),
        ({"state": 1e-4}, {"derivatives": False, "input_amplitude": 10}),
    ],
    ids=str,
)
def test_each_kind_of_noise_is_covered(noise, simulator, synth, cli):
    keys = {"noise": noise, "terms": {"x1": ["x2"]}, "simulator": simulator}
    result = synth(ring(group(VAN_DER_POL, 3, count=3, samples=500, **keys)))
    assert (result.code, result["verdict"]) == (0, "global")
    assert cli("verify", result.path)[0] == 0
    holds(result)


def test_a_gram_matrix_survives_noise(synth):
    terms = {"x1": ["x2", "x1^2", "x1^3"]}
    result = synth(
        document(group(JET_ENGINE, 3, samples=200, noise={"derivative": 0.01}, terms=terms))
    )
    assert result["verdict"] == "global"
    holds(result)


def test_an_operating_point_away_from_zero(synth):
    shifted = {"x1": "x2 - 3", "x2": "(x1 - 300)^2 + u - 5"}
    point = {"states": [300, 3], "inputs": [5]}
    result = synth(ring(group(shifted, count=3, operating_point=point)))
    assert result["verdict"] == "conditional"
    assert result.certificate["subsystems"][0]["operating_point"] == point
    holds(result)


def test_collected_logs_give_the_same_certificate(synth, cli, tmp_path):
    first = synth(ring(group(VAN_DER_POL, 3, count=3, samples=60)))
    expected = first.certificate
    assert cli("collect", first.spec, "-o", tmp_path / "logs")[0] == 0
    assert synth(tmp_path / "logs" / "spec.yaml").certificate == expected


@needs_data
def test_a_declared_quadrature_bound_that_is_deleted_is_missed(synth, cli):
    data = {"file": str(SHARED_DATA / "awkward" / "undersampled.csv")}
    unit = with_data(group({"x1": "x2", "x2": "u1"}, 1), **data)
    assert synth(document(unit)).code == 1
    result = synth(document(unit | {"noise": {"quadrature": 0}}))
    certificate = result.certificate
    certificate["groups"][0]["noise"] = {}
    result.path.write_text(json.dumps(certificate))
    code, report = cli("verify", result.path)
    assert code == 1 and "too slow for the quadrature error" in report["error"]
