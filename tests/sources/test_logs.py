"""Every layout of logs gives back the arrays that were written, on the right clock."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.io import savemat

from ddgas import limits
from ddgas.errors import InputError
from ddgas.model.graph import Graph
from ddgas.model.group import SubsystemGroup
from ddgas.model.network import Network
from ddgas.sources.logs import check_clocks, opening, read_group, read_groups
from ddgas.sources.logs.source import DataSource
from tests.cases import SHARED_DATA as SHARED

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")

TIME = np.arange(7) / 10
DATA = np.random.default_rng(0).normal(size=(3, 7, 5))  # members, samples, signals
SIGNALS = ["x1", "x2", "u1", "dx1", "dx2"]
PARTS = {"states": slice(0, 2), "inputs": slice(2, 3), "derivatives": slice(3, 5)}


def group(count=1, states=("x1", "x2"), inputs=("u1",), name="unit", first=0):
    return SubsystemGroup(name, first, count, states, inputs, (), (), None)


def write(path, header, *columns):
    rows = np.column_stack([np.asarray(column).astype(str) for column in columns])
    path.write_text("\n".join(",".join(row) for row in [header, *rows] if len(row)) + "\n")


def read(folder, of=None, **source):
    return read_group(DataSource(**source), of or group(), folder)


def values(recording):
    signals = (recording.states, recording.inputs, recording.derivatives)
    return np.concatenate([signal.values for signal in signals if signal is not None], axis=2)


def timed(folder, stamps, name="log.csv", header="t"):
    write(folder / name, [header, "x1", "x2", "u1"], stamps, np.resize(DATA, (len(stamps), 3)))
    return name


def test_members_with_one_clock_share_a_recording(tmp_path):
    for k, time in enumerate([TIME, TIME, TIME + 1]):
        write(tmp_path / f"u{k + 1:02}.csv", ["t", *SIGNALS], time, DATA[k])
    a, b = read(tmp_path, group(3, first=5), file="u{index:02}.csv", first_index=1)
    assert (a.first, a.count, b.first, b.count) == (5, 2, 7, 1)
    assert np.array_equal(np.concatenate([values(a), values(b)]), DATA)
    assert np.array_equal(b.time, TIME + 1) and b.time_error == 0 and not b.run.any()
    assert pickle.loads(pickle.dumps(a.part(1, 2))).first == 6
    with pytest.raises(InputError, match="u00.csv: no such file.*first_index"):
        read(tmp_path, group(3), file="u{index:02}.csv")


@pytest.mark.parametrize("form", ["unit{k}_{s}", "Unit[{k}].{s}", "{s}_{k}", "{s}[{k}]"])
def test_wide_file(tmp_path, form):
    header = [form.format(k=k, s=s) for k in range(3) for s in SIGNALS]
    write(tmp_path / "all.csv", [*header[::-1], "Time"], np.hstack(DATA)[:, ::-1], TIME)
    (recording,) = read(tmp_path, group(3), file="all.csv")
    assert np.array_equal(values(recording), DATA) and np.array_equal(recording.time, TIME)


def test_groups_share_one_parse_but_no_columns(tmp_path, monkeypatch):
    write(tmp_path / "all.csv", [f"{s}_{k}" for k in range(3) for s in SIGNALS], np.hstack(DATA))
    parsed, parse = [], opening.read_table
    monkeypatch.setattr(opening, "_SETTLED_NS", -1)
    monkeypatch.setattr(opening, "read_table", lambda *a, **k: parsed.append(a) or parse(*a, **k))
    (a,) = read(tmp_path, group(2, name="a"), file="all.csv")
    (b,) = read(tmp_path, group(1, name="b", first=2), file="all.csv")
    assert np.array_equal(np.concatenate([values(a), values(b)]), DATA) and len(parsed) == 1


def test_column_map(tmp_path):
    write(tmp_path / "a.csv", ["s", "p0", "v0", "p1", "v1", "f"], TIME, *DATA[:2, :, :2], TIME**2)
    columns = {"t": "s", "x1": "P {index}", "x2": "v{index}", "u1": "f"}
    (recording,) = read(tmp_path, group(2), file="a.csv", columns=columns)
    assert np.array_equal(recording.states.values, DATA[:2, :, :2])
    assert np.array_equal(recording.inputs.values[1, :, 0], TIME**2)
    for change, message in [
        ({"x1": "p0"}, "different members"),
        ({"x2": "p{index}"}, "both x1 and x2"),
        ({"dx1": "v{index}"}, "all the derivatives or none"),
        ({"x3": "f"}, "'x3' is not a signal"),
        ({"run": "trial"}, "no column 'trial'"),
    ]:
        with pytest.raises(InputError, match=message):
            read(tmp_path, group(2), file="a.csv", columns=columns | change)


def test_columns_by_number_and_no_inputs(tmp_path):
    write(tmp_path / "a.csv", [], TIME, DATA[0])
    columns = {"t": 1, "x1": 3, "x2": 2}
    (recording,) = read(tmp_path, group(inputs=()), file="a.csv", columns=columns)
    assert np.array_equal(values(recording)[0], DATA[0, :, 1::-1])


def test_a_temperature_is_not_the_time(tmp_path):
    of = group(states=("T",), inputs=())
    write(tmp_path / "a.csv", ["T", "Time"], DATA[0, :, 0], TIME)
    assert np.array_equal(read(tmp_path, of, file="a.csv")[0].time, TIME)
    write(tmp_path / "b.csv", ["t", "dT"], TIME, DATA[0, :, 0])
    with pytest.raises(InputError, match="no column 'T'"):
        read(tmp_path, of, file="b.csv")


def test_totals_are_not_a_sample(tmp_path):
    write(tmp_path / "a.csv", ["id", *SIGNALS], [*"abcdef", "Total"], DATA[0])
    with pytest.raises(InputError, match="row 8 is a summary"):
        read(tmp_path, file="a.csv")


def test_runs_from_files_and_from_a_column(tmp_path):
    write(tmp_path / "a.csv", ["t", *SIGNALS], TIME, DATA[0])
    header, labels = ["run", "t", *SIGNALS], np.repeat(["hot", "cold"], 7)
    write(tmp_path / "b.csv", header, labels, np.tile(TIME, 2), np.vstack(DATA[1:]))
    (recording,) = read(tmp_path, file=["a.csv", "b.csv"])
    assert np.array_equal(values(recording)[0], np.vstack(DATA))
    assert np.array_equal(recording.run, np.repeat([0, 1, 2], 7))
    write(tmp_path / "c.csv", header, [1, 1, 2, 2, 1, 1, 1], TIME, DATA[0])
    with pytest.raises(InputError, match="row 6: run '1' resumes"):
        read(tmp_path, file="c.csv")
    with pytest.raises(InputError, match="a.csv has derivatives, but .*log.csv has none"):
        read(tmp_path, file=["a.csv", timed(tmp_path, TIME)])


def test_a_precise_run_does_not_hide_a_coarse_one(tmp_path):
    write(tmp_path / "a.csv", SIGNALS, DATA[0])
    write(tmp_path / "b.csv", SIGNALS, DATA[1].round(2))
    states = read(tmp_path, file=["a.csv", "b.csv"])[0].states
    error = np.abs(states.values[0] - np.vstack(DATA[:2, :, :2]))
    assert (error <= states.relative * np.abs(states.values[0]) + states.absolute).all()


def test_members_of_a_wide_file_may_have_their_own_clocks(tmp_path):
    header = [f"{s}_{k}" for k in range(2) for s in ["t", *SIGNALS]]
    write(tmp_path / "a.csv", header, TIME, DATA[0], TIME + 1, DATA[1])
    _, b = read(tmp_path, group(2), file="a.csv", columns={"t": "t_{index}"})
    assert np.array_equal(values(b)[0], DATA[1]) and np.array_equal(b.time, TIME + 1)
    with pytest.raises(InputError, match="'x1_0' has no {index}"):
        read(tmp_path, group(2), file="a.csv", columns={"t": "t_{index}", "x1": "x1_0"})


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
@pytest.mark.parametrize("kind", ["csv", "npy", "npz", "mat"])
def test_matrices(tmp_path, kind, turn, count):
    arrays = {key: turn(np.hstack(DATA[:count, :, part])) for key, part in PARTS.items()}
    arrays["time"] = turn(TIME[:, None])
    source = {key: f"{key}.{kind}" for key in arrays}
    for key, array in arrays.items():
        write(tmp_path / f"{key}.csv", [], array)
        np.save(tmp_path / key, array)
    if kind == "npz":
        np.savez_compressed(tmp_path / "a.npz", **arrays)
        source = {"file": "a.npz"}
    if kind == "mat":
        savemat(tmp_path / "a.mat", {"log": arrays}, do_compression=True)
        source = {"file": "a.mat"} | {key: f"log.{key}" for key in arrays}
    (recording,) = read(tmp_path, group(count), **source)
    assert np.array_equal(values(recording), DATA[:count]) and np.array_equal(recording.time, TIME)


def test_variables_as_vectors_and_as_a_stack(tmp_path):
    savemat(
        tmp_path / "a.mat", {"t": TIME, "note": "hi", **dict(zip(SIGNALS, DATA[0].T, strict=True))}
    )
    assert np.array_equal(values(read(tmp_path, file="a.mat")[0]), DATA[:1])
    np.savez(tmp_path / "b.npz", X=DATA[..., :2], U=DATA[..., 2:3], T=7)
    (recording,) = read(tmp_path, group(3), file="b.npz", step=0.5)
    assert np.array_equal(values(recording), DATA[..., :3])
    assert np.array_equal(recording.time, np.arange(7) / 2)


def test_matrices_that_do_not_tell_their_layout(tmp_path):
    write(tmp_path / "x.csv", [], [[1, 2], [3, 4]])
    write(tmp_path / "named.csv", ["x2", "x1"], [[1, 2], [3, 4]])
    write(tmp_path / "u.csv", [], [5, 6])
    write(tmp_path / "long.csv", [], [5, 6, 7])
    source = {"states": "x.csv", "inputs": "u.csv", "step": 1}
    turned = source | {"orientation": "signals_in_rows"}
    assert values(read(tmp_path, **turned)[0]).tolist() == [[[1, 3, 5], [2, 4, 6]]]
    named = read(tmp_path, **source | {"states": "named.csv"})[0]
    assert values(named).tolist() == [[[2, 1, 5], [4, 3, 6]]]
    for broken, message in [
        (source, "orientation"),
        (turned | {"inputs": "long.csv"}, "long.csv has 3 samples"),
        (turned | {"inputs": None}, "needs an `inputs`"),
        (turned | {"step": None}, "`time` or `step`"),
        (turned | {"states": "long.csv"}, "is 3 by 1, but needs 2 rows"),
    ]:
        with pytest.raises(InputError, match=message):
            read(tmp_path, **broken)


def test_archives_that_are_refused(tmp_path, monkeypatch):
    good = {"x": DATA[0, :, :2], "u": TIME, "t": TIME}
    np.savez(tmp_path / "object.npz", **good | {"x": np.array([{}])})
    np.savez(tmp_path / "complex.npz", **good | {"u": TIME * 1j})
    np.savez(tmp_path / "nan.npz", **good | {"u": np.where(TIME == 0.2, np.nan, 1)})
    np.savez_compressed(tmp_path / "big.npz", x=np.zeros(10**5))
    savemat(tmp_path / "big.mat", {"x": np.zeros(10**5)}, do_compression=True)
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "nan.npz").read_bytes()[:200])
    monkeypatch.setattr(limits, "LOG_BYTES", 10**5)
    for name, message in {
        "object.npz": "pickled",
        "complex.npz": "'u' does not hold real",
        "nan.npz": r"'u', entry \(3\)",
        "big.npz": "unpacks to more",
        "big.mat": "unpacks to more",
        "new.mat": "damaged",
        "cut.npz": "damaged",
    }.items():
        with pytest.raises(InputError, match=message):
            read(tmp_path, file=name)


@pytest.mark.parametrize(
    "source",
    [{}, {"inputs": "u"}, {"file": "{i}.csv"}, {"file": "a", "typo": 1}, {"file": "a", "step": 0}],
)
def test_malformed_sections(source):
    with pytest.raises(ValidationError):
        DataSource(**source)


@pytest.mark.parametrize(
    "stamps, message",
    [
        ([0, 1, 2, 4, 5, 6], "row 5: a gap in time of 2"),
        ([0, 1, 2, 2, 3], "row 5: the time 2 is repeated"),
        ([0, 1, 2, 0, 1], "row 5: time runs backwards"),
        (["soon", 1, 2], "row 2, column 't'"),
        ([45356.5, 45356.5001], "spreadsheet's dates"),
        (["01/02/2024 23:59", "02/02/2024 00:00"], "row 3.*date_order"),
        (["2024-02-30 10:00", "2024-02-30 10:01"], "row 2.*not a date"),
        (["2024-02-03 10:00Z", "2024-02-03 10:01"], "row 3.*alike"),
        (["10:00", "10:01"], "row 2.*not a time stamp"),
    ],
)
def test_broken_time(tmp_path, stamps, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, file=timed(tmp_path, stamps))


def test_gaps_and_units_can_be_settled(tmp_path):
    name = timed(tmp_path, [0, 10, 20, 40, 50, 60], header="time (ms)")
    with pytest.raises(InputError, match="time_scale: 0.001"):
        read(tmp_path, file=name)
    (split,) = read(tmp_path, file=name, time_scale=0.001, gaps="split")
    assert split.run.tolist() == [0, 0, 0, 1, 1, 1] and split.time_error == 0
    assert split.time[-1] == pytest.approx(0.06)
    (kept,) = read(tmp_path, file=name, time_scale=1, gaps="keep", time_error=0.25)
    assert not kept.run.any() and kept.time_error == 0.25


def test_uneven_stamps_keep_their_rounding(tmp_path):
    rng = np.random.default_rng(1)
    for steps in (rng.uniform(0.5, 1.5, 300), rng.exponential(1, 300) + 0.01):
        true = np.cumsum(steps)
        (recording,) = read(tmp_path, file=timed(tmp_path, true.round(3)))
        assert np.abs(recording.time - true).max() <= recording.time_error < 1e-3


def test_step_refines_coarse_stamps_but_hides_no_gap(tmp_path):
    (recording,) = read(tmp_path, file=timed(tmp_path, np.arange(12) // 4), step=0.25)
    assert np.array_equal(recording.time, np.arange(12) / 4) and recording.time_error == 0
    with pytest.raises(InputError, match="row 5.*`step` makes it 0.3"):
        read(tmp_path, file=timed(tmp_path, np.delete(TIME, 3)), step=0.1)
    (tmp_path / "a.csv").write_text("x1,x2,u1\n1,2,3\n4,5,6\n,,\n7,8,9\n")
    with pytest.raises(InputError, match="row 5 follows an empty row"):
        read(tmp_path, file="a.csv", step=0.1)


@pytest.mark.parametrize(
    "stamps",
    [
        ["2024-01-31T23:59:59.999999999", "2024-02-01T00:00:00.000000002"],
        ["31.01.2024 23:59:59.999999999", "01.02.2024 00:00:00.000000002"],
        ["1/31/2024 11:59:59.999999999 PM", "2/1/2024 12:00:00.000000002 AM"],
        ["31-Jan-2024 23:59:59.999999999", "01-Feb-2024 00:00:00.000000002"],
        ["2024-03-31 01:59:59.999999999+01:00", "2024-03-31 03:00:00.000000002+02:00"],
        ["11:59:59.999999999", "12:00:00.000000002"],
    ],
)
def test_differences_of_dates_are_exact(tmp_path, stamps):
    assert read(tmp_path, file=timed(tmp_path, stamps))[0].time.tolist() == [0, 3e-9]


def network(count, *links):
    source, target = np.array(links, dtype=int).reshape(-1, 2).T
    graph = Graph(count, source, target, source * 0, np.ones((1, 2, 2)))
    return Network("net", (group(count),), graph)


def test_only_linked_members_need_one_clock(tmp_path):
    for k, time in enumerate([TIME, TIME, np.where(TIME == 0.3, 0.31, TIME)]):
        timed(tmp_path, time, f"{k}.csv")
    samples = tuple(read(tmp_path, group(3), file="{index}.csv"))
    check_clocks(network(3, (0, 1)), samples)
    message = r"subsystem 1 .*1.csv, row 5 drives subsystem 2 .*2.csv, row 5.* 0.3 and 0.31"
    with pytest.raises(InputError, match=message):
        check_clocks(network(3, (0, 1), (1, 2)), samples)
    with pytest.raises(InputError, match="subsystem 0 .* subsystem 2"):
        check_clocks(replace(network(3), graph=Graph.full(3, np.eye(2))), samples)


@pytest.mark.parametrize(
    "stamps, message",
    [
        ([f"2024-01-31 10:00:0{k + 1}" for k in range(4)], "1 s apart"),
        ([f"2024-01-31 10:00:0{k}" for k in range(3)], "4 and 3 samples"),
        ([0, 1, 2, 3], "plain numbers"),
    ],
)
def test_neighbours_that_only_look_aligned(tmp_path, stamps, message):
    timed(tmp_path, [f"2024-01-31 10:00:0{k}" for k in range(4)], "0.csv")
    timed(tmp_path, stamps, "1.csv")
    with pytest.raises(InputError, match=message):
        check_clocks(network(2, (0, 1)), read(tmp_path, group(2), file="{index}.csv"))


@needs_shared
@pytest.mark.parametrize(
    "name",
    ["dc_motor", "two_tank", "high_order_4", "high_order_8", "lotka_volterra", "van_der_pol"],
)
def test_trust_recordings(name):
    files = {"states": "X0T.csv", "inputs": "U0T.csv", "derivatives": "X1T.csv"}
    folder = SHARED / "trust" / name
    x, u, dx = (np.loadtxt(folder / file, delimiter=",", ndmin=2) for file in files.values())
    of = group(1, *(tuple(f"{s}{k}" for k in range(len(a))) for s, a in (("x", x), ("u", u))))
    (recording,) = read(folder, of, **files)
    assert np.array_equal(values(recording)[0], np.vstack([x, u, dx]).T) and recording.time is None
    error = recording.states.relative[0] * np.abs(x.T) + recording.states.absolute[0]
    half_digit = 0.5 * 10 ** (np.floor(np.log10(np.abs(x.T))) - 14)
    assert (error >= half_digit).all() and error.max() < 1e-14 * np.abs(x).max()


@needs_shared
def test_two_heaters():
    path = SHARED / "tclab" / "two_heaters.txt"
    columns = {"T1": "Temperature 1", "T2": "Temperature 2", "Q1": "Heater 1", "Q2": "Heater 2"}
    of = group(states=("T1", "T2"), inputs=("Q1", "Q2"))
    (recording,) = read(path.parent, of, file=path.name, columns=columns)
    logged = np.loadtxt(path, delimiter=",", skiprows=1)
    assert np.array_equal(values(recording)[0], logged[:, [3, 4, 1, 2]])
    assert np.array_equal(recording.time, logged[:, 0])
    assert recording.states.absolute == pytest.approx(0.005)


def test_groups_that_are_read_together_keep_their_own_rounding_and_clock(tmp_path):
    for k, decimals in enumerate([2, 5, 9]):
        write(tmp_path / f"{k}.csv", ["t", *SIGNALS], TIME, DATA[k].round(decimals))
    sources = [DataSource(file=f"{k}.csv", time_scale=k + 1.0) for k in range(3)]
    groups = [group(name=f"g{k}", first=k) for k in range(3)]
    recordings = read_groups(zip(sources, groups, strict=True), tmp_path)
    assert [(each.first, each.count) for each in recordings] == [(0, 1), (1, 1), (2, 1)]
    assert [each.states.absolute.max() for each in recordings] == pytest.approx([5e-3, 5e-6, 5e-10])
    assert [each.time[-1] for each in recordings] == pytest.approx([0.6, 1.2, 1.8])
    assert recordings[2].where(2, 0).endswith("2.csv, row 2")
