"""What `ddgas check` and `ddgas.check` show of a model, and what they propose."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
import yaml

import ddgas
from ddgas.cli import run
from ddgas.identification.model_summary import Coefficient
from tests.cases import SHARED_DATA
from tests.identification import logs


@pytest.fixture
def console(tmp_path, capsys):
    """Run `check` on a spec document; give its exit code and what it printed."""

    def command(document, *options):
        (tmp_path / "checked.yaml").write_text(json.dumps(document))
        code = run(["check", str(tmp_path / "checked.yaml"), *options])
        return code, capsys.readouterr().out

    return command


def test_a_printed_interval_holds_the_stored_one():
    draw = np.random.default_rng(0)
    for value, error in 10.0 ** draw.uniform(-9, 9, (300, 2)) * [[-1, 1]]:
        shown, width = map(float, Coefficient("x", value, error).text.split(" +- "))
        assert abs(shown - value) + error <= width * (1 + 1e-12)
        assert width <= 3 * error + 1e-5 * abs(value)


def test_intervals_hold_the_true_plant_and_an_absent_link_is_flagged(console, tmp_path):
    log = logs.run(logs.spring, members=4, links=logs.ring_links).noisy("dx", 0.002)
    network = {"edges": [*logs.RING_EDGES, {"from": 2, "to": 0}], "coupling": "unknown"}
    document = log.spec(tmp_path, True, network=network, noise={"derivative": 0.002})
    report = json.loads(console(document, "--json")[1])
    model = report["groups"][0]["models"][0]
    links = {link["from"]: link for link in model["links"]}
    truth = [(model, [-2, -0.5, 1]), (links[3], [0.3, 0]), (links[2], [0, 0])]
    for part, values in truth:
        for term, value in zip(part["equations"][1]["terms"], values, strict=True):
            low, high = term["interval"]
            assert low <= value <= high < low + 0.05
    assert (links[2]["may_be_zero"], links[3]["may_be_zero"]) == (True, False)
    code, text = console(document)
    assert code == 0 and model["equations"][1]["text"] in text
    assert "1 of 5 learned links cannot be told from zero: 2 -> 0" in text


def test_the_released_fields_stay_and_a_misfit_is_given_once(console, tmp_path):
    document = logs.run(logs.van_der_pol, members=2).spec(tmp_path, network={"edges": []})
    code, text = console(document)
    assert code == 2 and len(re.findall(r"misfit (?:of )?\d", text)) == 2
    report = json.loads(console(document, "--json")[1])
    group = report["groups"][0]
    assert {"ok", "name", "groups", "notes"} <= set(report) and report["ok"] is False
    assert set(group) >= {"name", "members", "samples", "rank", "rank_needed", "condition_number"}
    assert set(group) >= {"worst_member", "least_excited", "equations", "problem"}
    released = {"state", "misfit", "misfit_share", "smallest_noise", "coefficient_error"}
    assert set(group["equations"][0]) >= released


def test_a_member_of_a_large_group_can_be_asked_for(console, tmp_path):
    document = logs.run(logs.spring, members=6).spec(tmp_path, True, network={"edges": []})
    assert re.findall(r"model +of (\S+)", console(document, "--member", "5")[1]) == ["unit[5]"]
    assert console(document, "--member", "6")[0] == 2


def outputs_of_a_map(growth=1.0):
    """y+ = 1.5 y - 0.7 y_lag1 + u + 0.3 + w, where w grows so many times in the second half."""
    draw = np.random.default_rng(0)
    u, w = draw.uniform(-1, 1, 400), draw.uniform(-0.01, 0.01, 400)
    w[200:] *= growth
    y = np.zeros(400)
    for k in range(1, 399):
        y[k + 1] = 1.5 * y[k] - 0.7 * y[k - 1] + u[k] + 0.3 + w[k]
    return y[1:, None], u[1:]


def test_the_proposal_for_arrays_finds_the_order_the_offset_and_the_disturbance():
    found = ddgas.check(ddgas.Group(*outputs_of_a_map(), monomials=1, time="discrete"))
    keys = found.as_json()["groups"][0]["proposal"]
    assert (keys["history"], keys["offset"]) == (2, "unknown")
    assert keys["disturbance"]["rms"][0] == pytest.approx(1.2 * 0.01 / 3**0.5, rel=0.1)
    again = ddgas.check(ddgas.Group(*outputs_of_a_map(), monomials=1, **keys))
    assert again.ok and not again.warnings
    for each, true in zip(
        again.model(0).equations[0].coefficients, [1.5, -0.7, 0, 1, 0.3], strict=True
    ):
        assert abs(each.value - true) <= each.error < 0.02


def test_a_bound_that_the_second_half_breaks_is_warned_of():
    keys = {"history": 2, "offset": "unknown", "disturbance": {"max": 0.1, "rms": 0.022}}
    found = ddgas.check(ddgas.Group(*outputs_of_a_map(growth=5), monomials=1, **keys))
    (bounds,) = found.as_json()["groups"][0]["bounds"]
    assert bounds["held_out_rms"] == pytest.approx(0.05 / 3**0.5, rel=0.1)
    assert found.ok and "second half" in found.warnings[0]


def test_errors_name_arguments():
    with pytest.raises(ddgas.InputError, match="^data must be"):
        ddgas.check(np.zeros((3, 2)))
    with pytest.raises(ddgas.InputError, match="^topology is for groups"):
        ddgas.check("net.yaml", topology="ring")
    found = ddgas.check(ddgas.Group(np.ones((9, 1)), np.ones(9), dx=np.ones((9, 1)), monomials=1))
    with pytest.raises(ddgas.InputError, match="^member is 1"):
        found.model(1)
    with pytest.raises(ddgas.PoorData):
        found.model(0)


@pytest.mark.skipif(not SHARED_DATA.is_dir(), reason=f"{SHARED_DATA} is absent")
def test_the_block_for_a_real_converter_certifies_when_pasted(console, synth):
    data = {"file": str(SHARED_DATA / "hardware" / "buck.csv")}
    data["columns"] = {"t": "sampling_time", "u": "input"}
    group = {"name": "buck", "states": ["y"], "inputs": ["u"], "monomials": {"degree": 1}}
    document = {"version": 1, "name": "buck", "time": "discrete"}
    code, text = console(document | {"subsystems": [group | {"data": data}]})
    block = yaml.safe_load(text.rpartition("\n\n")[2])
    assert code == 2 and data.items() <= block["data"].items()
    assert synth(document | {"subsystems": [group | block]})["verdict"] == "practical"


def test_a_wide_set_gets_a_caution_and_exits_0(console, tmp_path):
    log = logs.run(lambda a, b, u: (b, -9 * np.sin(a) - 3 * b + u))
    log = replace(log, x=log.x[100:], u=log.u[100:], dx=log.dx[100:], t=log.t[100:])
    for bound, is_wide in [(1e-9, False), (1e-2, True)]:
        keys = {"functions": ["sin(x1)"], "noise": {"derivative": bound}}
        code, text = console(log.spec(tmp_path, True, **keys))
        assert code == 0 and ("unlikely" in text) == is_wide


def test_keys_are_proposed_once_and_not_again_when_pasted(console, tmp_path):
    y, u = outputs_of_a_map()
    log = logs.Log(np.arange(len(y)), y[:, None] + 20, u[:, None, None], y)
    document = log.spec(tmp_path, history=2) | {"time": "discrete"}
    code, text = console(document)
    assert code == 2 and text.count("operating_point") == text.count("disturbance: ") == 1
    document["subsystems"][0] |= json.loads(console(document, "--json")[1])["groups"][0]["proposal"]
    code, text = console(document)
    assert code == 0 and "disturbance: " not in text
