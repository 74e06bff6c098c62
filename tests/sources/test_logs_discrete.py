"""Discrete time, `every` and `span`: which rows become samples, and which logs are refused."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from ddgas.errors import InputError
from ddgas.model.group import Disturbance, with_history
from ddgas.model.links import LearnedLinks
from ddgas.sources.logs import check_clocks, read_group
from ddgas.sources.logs.source import DataSource
from tests.cases import SHARED_DATA
from tests.sources.test_logs import group, needs_shared, network, write

RANDOM = np.random.default_rng(3)
Y, U = RANDOM.normal(size=(2, 21))
TIME = np.arange(21) / 10
DISTURBED = {"disturbance": Disturbance((1.0,))}


def read(folder, data, *, discrete=True, outputs=("y",), inputs=("u",), history=1, **keys):
    """The one recording of a group with these keys, as the spec would build it."""
    source = DataSource(**data)
    of = group(1, with_history(outputs, inputs, history), inputs)
    of = replace(of, discrete=discrete, history=history, every=source.every, **keys)
    (recording,) = read_group(source, of, folder)
    return recording


def log(folder, **columns):
    write(folder / "log.csv", list(columns), *columns.values())
    return {"file": "log.csv"}


def test_consecutive_rows_need_no_time_and_hold_only_the_outputs(tmp_path):
    recording = read(tmp_path, log(tmp_path, y=Y, u=U, dy=U), history=3)
    assert recording.time is None and recording.derivatives is None
    assert np.array_equal(recording.states.values, Y.reshape(1, -1, 1))


@pytest.mark.parametrize("name", ["y_next", "Next Y", "y+", "y(k+1)"])
def test_next_states_in_a_column(tmp_path, name):
    recording = read(tmp_path, log(tmp_path, y=Y[:-1], u=U[:-1], **{name: Y[1:]}))
    assert np.array_equal(recording.derivatives.values.ravel(), Y[1:])


def test_next_states_are_never_confused_with_derivatives(tmp_path):
    arrays = {"x": np.sin(TIME[:-1]), "u": U[:-1], "X1T": np.cos(TIME[:-1]), "dx": np.sin(TIME[1:])}
    for name, values in (arrays | {"pairs": Y[:-1], "x_next": Y[:-1]}).items():
        np.save(tmp_path / name, values)
    data = {"states": "x.npy", "inputs": "u.npy"}
    for key, name in [("derivatives", "dx"), ("derivatives", "x_next"), ("next_states", "pairs")]:
        recording = read(tmp_path, data | {key: f"{name}.npy"})
        assert np.array_equal(
            recording.derivatives.values.ravel(), np.load(tmp_path / f"{name}.npy")
        )
    for name in ("X1T.npy", "pairs.npy"):
        with pytest.raises(InputError, match="may hold derivatives.*`next_states`"):
            read(tmp_path, data | {"derivatives": name})
    with pytest.raises(InputError, match="Add time: discrete"):
        read(tmp_path, data | {"next_states": "dx.npy"}, discrete=False)
    with pytest.raises(InputError, match="discrete time has no derivatives"):
        read(tmp_path, log(tmp_path, y=Y, u=U) | {"columns": {"dy": "u"}})


def test_every_and_span_keep_rows_with_the_mean_input(tmp_path):
    data = log(tmp_path, t=TIME, y=Y, u=U) | {"every": 4, "span": [0.3, 1.7]}
    recording = read(tmp_path, data)
    assert np.array_equal(recording.time, [0.3, 0.7, 1.1])
    assert np.array_equal(recording.states.values.ravel(), Y[[3, 7, 11]])
    assert recording.inputs.values.ravel() == pytest.approx(U[3:15].reshape(3, 4).mean(axis=1))
    assert recording.part(0, 1).where(0, 2).endswith("log.csv, row 13")


def test_every_starts_again_in_each_run_and_takes_the_last_next_state(tmp_path):
    data = log(tmp_path, run=[0] * 7 + [1] * 13, y=Y[:-1], u=U[:-1], y_next=Y[1:])
    recording = read(tmp_path, data | {"every": 5})
    assert recording.run.tolist() == [0, 1, 1]
    assert np.array_equal(recording.states.values.ravel(), Y[[0, 7, 12]])
    assert np.array_equal(recording.derivatives.values.ravel(), Y[[5, 12, 17]])


def test_separate_pairs_cannot_be_joined(tmp_path):
    data = log(tmp_path, t=TIME**2, y=Y, u=U, y_next=U)
    assert read(tmp_path, data).length == 21
    for arguments in ({"data": data, "history": 2}, {"data": data | {"every": 2}}):
        with pytest.raises(InputError, match="row 3: the state is not the next state"):
            read(tmp_path, **arguments)


def test_the_mean_input_keeps_the_rounding_of_values_that_cancel(tmp_path):
    true = np.tile([1000.44, -999.96, 0.0123449, 0.0234449], 4)
    data = log(tmp_path, y=Y[:16], u=[f"{value:.5g}" for value in true])
    inputs = read(tmp_path, data | {"every": 2, "digits": 5}).inputs
    bounds = (inputs.relative * np.abs(inputs.values) + inputs.absolute).ravel()
    for mean, bound, pair in zip(inputs.values.ravel(), bounds, true.reshape(-1, 2), strict=True):
        assert abs(Fraction(mean) - sum(map(Fraction, pair)) / 2) <= bound


def test_a_span_leaves_out_a_broken_part_or_counts_rows(tmp_path):
    data = log(tmp_path, t=np.where(TIME < 1.5, TIME, TIME + 9), y=Y, u=U)
    assert read(tmp_path, data | {"span": [0, 1.4]}, discrete=False).length == 15
    with pytest.raises(InputError, match="holds 0 of its samples, which run from 0 to 11"):
        read(tmp_path, data | {"span": [20, 30]})
    data = log(tmp_path, y=Y, u=U)
    assert np.array_equal(read(tmp_path, data | {"span": [2, 5]}).states.values.ravel(), Y[2:6])
    with pytest.raises(InputError, match="no times for `span`"):
        read(tmp_path, data | {"span": [1.2, 12]})
    with pytest.raises(InputError, match="every: 15 leaves 1 of the 21 samples"):
        read(tmp_path, data | {"every": 15})


@pytest.mark.parametrize("header", ["t", "sampling_time"])
def test_uneven_steps_are_refused_or_covered(tmp_path, header):
    jitter = RANDOM.uniform(-1, 1, 21)
    data = log(tmp_path, **{header: TIME + 0.004 * jitter}, y=Y, u=U)
    with pytest.raises(InputError, match="equal steps.*`disturbance`") as refusal:
        read(tmp_path, data)
    advised = float(str(refusal.value).split("time_error: ")[1].split()[0])
    assert read(tmp_path, data | {"time_error": advised}).length == 21
    assert read(tmp_path, data, **DISTURBED).length == 21
    with pytest.raises(InputError, match="equal steps"):
        read(tmp_path, log(tmp_path, **{header: TIME + 0.03 * jitter}, y=Y, u=U), **DISTURBED)


def test_runs_with_different_steps_are_different_plants(tmp_path):
    time = np.append(TIME[:11], 2 * TIME[:10])
    with pytest.raises(InputError, match="equal steps"):
        read(tmp_path, log(tmp_path, run=[0] * 11 + [1] * 10, t=time, y=Y, u=U), **DISTURBED)


@pytest.mark.parametrize("hold", ["constant", "linear"])
def test_dropping_rows_never_hides_a_change_of_input(tmp_path, hold):
    knots = TIME[::4]
    u = np.repeat(U[:6], 4)[:21] if hold == "constant" else np.interp(TIME, knots, U[:6])
    data = log(tmp_path, t=TIME, y=Y, u=u)
    recording = read(tmp_path, data | {"every": 4}, discrete=False, hold=hold)
    assert np.array_equal(recording.inputs.values.ravel(), U[:6])
    with pytest.raises(InputError, match=f"u .* every: 3 keeps, so hold: {hold} would be false"):
        read(tmp_path, data | {"every": 3}, discrete=False, hold=hold)
    data = log(tmp_path, y=Y, u=U, dy=Y) | {"every": 3}  # with derivatives, no hold is assumed
    assert np.array_equal(read(tmp_path, data, discrete=False).inputs.values.ravel(), U[::3])


def test_learned_links_need_one_clock_to_within_its_error(tmp_path):
    for k in range(2):
        write(tmp_path / f"{k}.csv", ["t", "x1", "x2", "u1"], TIME + 0.002 * k, Y, Y, U)
    linked = replace(network(2), learned=LearnedLinks(*np.array([[0], [1], [0]]), ()))

    def check(**keys):
        check_clocks(linked, read_group(DataSource(file="{index}.csv", **keys), group(2), tmp_path))

    check(time_error=0.0011)
    for keys in ({}, {"time_error": 0.0009}):
        with pytest.raises(InputError, match="times 0.0 and 0.002.*time_error: 0.0011"):
            check(**keys)


HEATERS = {"T1": "Temperature 1", "T2": "Temperature 2", "Q1": "Heater 1", "Q2": "Heater 2"}


@needs_shared
@pytest.mark.parametrize(
    "file, every, outputs, inputs, columns, rms",
    [
        ("tclab/two_heaters.txt", 5, ("T1", "T2"), ("Q1", "Q2"), HEATERS, [0.095, 0.142]),
        ("hardware/emps.mat", 20, ("qm",), ("vir",), {}, [3.9e-5]),
        ("hardware/buck.csv", 12, ("y",), ("input",), {}, [0.177]),
    ],
)
def test_real_recordings_give_the_published_residuals(file, every, outputs, inputs, columns, rms):
    data = {"file": file, "every": every, "columns": columns}
    recording = read(SHARED_DATA, data, outputs=outputs, inputs=inputs, history=2, **DISTURBED)
    y, u = recording.states.values[0], recording.inputs.values[0]
    past = np.hstack([y[1:-1], y[:-2], u[1:-1], u[:-2], np.ones((len(y) - 2, 1))])
    residual = y[2:] - past @ np.linalg.lstsq(past, y[2:])[0]
    assert np.sqrt((residual**2).mean(axis=0)) == pytest.approx(rms, rel=0.01)


def test_a_time_with_a_unit_is_found_only_where_stamps_are_needed(tmp_path):
    recording = read(tmp_path, log(tmp_path, time_s=TIME, y=Y, u=U), discrete=False)
    assert np.allclose(recording.time, TIME)
    data = log(tmp_path, t_ms=100 * np.arange(21), y=Y, u=U)
    with pytest.raises(InputError, match="time_scale: 0.001"):
        read(tmp_path, data, discrete=False)
    assert read(tmp_path, data | {"step": 2.0}, discrete=False).time[1] == 2
