"""What instruments, pandas, spreadsheets and MATLAB write gives back the numbers that went in."""

import sys
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
import yaml
from scipy.io import savemat

from ddgas.errors import EnvironmentProblem, InputError
from tests.sources.test_logs import group, read, values, write

TIME = np.arange(12) / 10
X = np.column_stack([np.sin(TIME + 2), np.cos(TIME + 2)]).round(6)
U = np.random.default_rng(2).normal(size=(12, 1)).round(6)
LOGGED = np.hstack([X, U])
NUMBERED = {"t": 1, "x1": 2, "x2": 3, "u1": 4}
MATRICES = {"states": "x.csv", "inputs": "u.csv", "step": 0.1}


def text(folder, top, form="{},{},{},{}\n", rows=None):
    rows = np.column_stack([TIME, LOGGED]).tolist() if rows is None else rows
    (folder / "log.csv").write_text(top + "".join(form.format(*row) for row in rows))
    return folder / "log.csv"


def assert_read(folder, expected=LOGGED, of=None, **source):
    (recording,) = read(folder, of, **source)
    assert np.array_equal(values(recording)[0], expected)
    assert recording.time == pytest.approx(TIME[: len(expected)])


@pytest.mark.parametrize(
    "top, form, columns",
    [
        ("X_Value\tx1\tx2\tu1\tComment\n", "{}\t{}\t{}\t{}\n", {"t": "X_Value"}),
        ("t,x1,x2,u1,Start,Increment,\ns,V,V,V,-3e0,1e-1\n", "{},{},{},{},\n", {}),
        ("t,A,B,C,Start,Increment,\ns,V,V,V,-3e0,1e-1\n", "{},{},{},{},\n", NUMBERED),
        ("x-axis,1,2,4\nsecond,Volt,Volt,Volt\n", "{},{},{},{}\n", NUMBERED),
        ("x-axis,1,2,4\n", "{},{},{},{}\n", {"t": "x-axis", "x1": "1", "x2": "2", "u1": "4"}),
        ("%time,id,x1,x2,u1\n", "{},,{},{},{}\n", {"t": "%time"}),
        ("0,1,2,3\n", "{},{},{},{}\n", NUMBERED),
    ],
)
def test_headers_of_instruments(tmp_path, top, form, columns):
    text(tmp_path, top, form)
    assert_read(tmp_path, file="log.csv", columns=columns)


def test_a_comment_may_be_left_out_but_a_number_may_not(tmp_path):
    rows = ["t,x1,x2,u1,note", "0,1,2,3", "1,4,5,6,start", "2,7,8,9"]
    (tmp_path / "a.csv").write_text("\n".join(rows) + "\n")
    assert read(tmp_path, file="a.csv")[0].length == 3
    (tmp_path / "b.csv").write_text("\n".join(rows).replace("start", "7") + "\n")
    with pytest.raises(InputError, match="row 2 has 4 cell"):
        read(tmp_path, file="b.csv")


def test_the_advice_for_no_header_works(tmp_path):
    text(tmp_path, "", "{1},{2},{0},{3}\n", np.column_stack([TIME, X[::-1] * [-1, 1], U]).tolist())
    with pytest.raises(InputError, match="no header") as refusal:
        read(tmp_path, file="log.csv")
    line = str(refusal.value).split("that is ")[1]
    assert_read(tmp_path, np.hstack([X[::-1] * [-1, 1], U]), file="log.csv", **yaml.safe_load(line))


@pytest.mark.parametrize("style", ["{:.6f}", "{:.5e}", "{:.15g}"])
def test_a_file_that_ends_inside_a_number(tmp_path, style):
    rows = np.column_stack([TIME, U, X * np.pi]).tolist()
    path = text(tmp_path, "t,u1,x1,x2\n", "{},{},{}," + style + "\n", rows)
    whole = path.read_text().rstrip()
    path.write_text(whole)
    assert read(tmp_path, file="log.csv")[0].length == 12
    path.write_text(whole[: -6 if "g" in style else -1])
    with pytest.raises(InputError, match="row 13, column 'x2': the file ends inside"):
        read(tmp_path, file="log.csv")


def test_an_input_that_is_one_sample_short(tmp_path):
    held = np.hstack([X, np.vstack([U[:-1], U[-2]])])
    np.savez(tmp_path / "a.npz", x=X, u=U[:-1], t=TIME)
    np.savez(tmp_path / "b.npz", x1=X[:, 0], x2=X[:, 1], u1=U[:-1], t=TIME)
    path = text(tmp_path, "t,x1,x2,u1\n")
    path.write_text(path.read_text().rpartition(",")[0] + ",\n")
    linear = replace(group(), hold="linear")
    for name in ("a.npz", "b.npz", "log.csv"):
        assert_read(tmp_path, held, file=name)
        assert_read(tmp_path, LOGGED[:-1], linear, file=name)  # which would read the last input
    np.savez(tmp_path / "c.npz", x1=X[:, 0], x2=X[:, 1], u1=U[:-2], t=TIME)
    with pytest.raises(InputError, match="10 samples"):
        read(tmp_path, file="c.npz")


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
@pytest.mark.parametrize("headed", ["x", "u", "xu"])
def test_a_pandas_header_is_not_a_sample(tmp_path, headed, turn):
    for name, array in (("x", turn(X)), ("u", turn(U))):
        header = [str(column) for column in range(array.shape[1])]
        write(tmp_path / f"{name}.csv", header * (name in headed), array)
    if headed == "x" and turn is np.asarray:  # or are the inputs one sample short?
        with pytest.raises(InputError, match="x.csv, row 1 reads 0,1.*header: true"):
            read(tmp_path, **MATRICES)
    else:
        assert_read(tmp_path, **MATRICES)
    assert_read(tmp_path, **MATRICES, header=True)


def test_a_pandas_header_that_was_saved_again(tmp_path):
    np.savetxt(tmp_path / "x.csv", np.vstack([[0, 1], X]))
    np.savetxt(tmp_path / "u.csv", np.vstack([[0], U]))
    assert_read(tmp_path, **MATRICES)
    assert read(tmp_path, **MATRICES, header=False)[0].length == 13


def test_a_pandas_index_is_not_a_signal(tmp_path):
    write(tmp_path / "x.csv", ["", "0", "1"], range(12), X)
    write(tmp_path / "u.csv", ["", "0"], range(12), U)
    assert_read(tmp_path, **MATRICES)


def test_a_start_at_0_1_is_a_sample(tmp_path):
    logged = np.column_stack([np.sin(TIME), np.cos(TIME), np.sin(3 * TIME)]).round(6)
    np.savetxt(tmp_path / "x.csv", logged[:, :2], "%g", ",")
    np.savetxt(tmp_path / "u.csv", logged[:, 2], "%g")
    assert_read(tmp_path, logged, **MATRICES)
    assert_read(tmp_path, logged[1:], **MATRICES, header=True)


def test_workbooks(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes on the rig"])
    start = datetime(2024, 3, 4, 23, 59, 59)
    for name in ("cold", "hot"):
        sheet = book.create_sheet(name)
        for row in (["A title"], [], ["Time", "x1 (m)", "x2", "u1", "note"]):
            sheet.append(row)
        for time, row in zip(TIME, LOGGED.tolist(), strict=True):
            sheet.append([start + timedelta(seconds=time), *row, 'a "b", c'])
        book.save(tmp_path / f"{name}.xlsx")
    assert_read(tmp_path, file="cold.xlsx")
    with pytest.raises(InputError, match='sheet: "cold"'):
        read(tmp_path, file="hot.xlsx")
    sheet["C7"] = "#N/A"
    book.save(tmp_path / "hot.xlsx")
    assert_read(tmp_path, file="hot.xlsx", sheet="cold")
    with pytest.raises(InputError, match="row 7, column 'x2'"):
        read(tmp_path, file="hot.xlsx", sheet="hot")
    text(tmp_path, "t,x1,x2,u1\n").rename(tmp_path / "text.xls")
    assert_read(tmp_path, file="text.xls")


def test_parquet(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    elapsed = (np.arange(12) * 100).astype("m8[ms]")
    signals = {"x1": X[:, 0] * np.pi, "x2": X[:, 1].astype(np.float32), "u1": U[:, 0] > 0}
    expected = np.column_stack([array.astype(float) for array in signals.values()])
    dates = arrow.array(np.datetime64("2024-03-04") + elapsed, arrow.timestamp("ms", "UTC"))
    for clock in ({"t": TIME}, {"time": elapsed}, {"__index_level_0__": dates}):
        unused = {"tags": [[1]] * 12, "note": ["a,\nb"] * 12}
        parquet.write_table(arrow.table(signals | clock | unused), tmp_path / "a.parquet")
        assert_read(tmp_path, expected, file="a.parquet")
    parquet.write_table(arrow.table(signals | {"x1": [1.0, None] * 6}), tmp_path / "b.parquet")
    with pytest.raises(InputError, match="row 2, column 'x1'"):
        read(tmp_path, file="b.parquet", step=0.1)


SIMULINK = {"states": "S.signals(1).values", "inputs": "S.signals(2).values", "time": "S.time"}


def test_struct_arrays_and_cells(tmp_path):
    signals = np.array([(X, "state"), (U, "input")], dtype=[("values", "O"), ("label", "O")])
    cells = np.empty(2, dtype=object)
    cells[:] = [X, U]
    lone = {"signals": {"values": U.T[None]}}
    savemat(tmp_path / "a.mat", {"S": {"time": TIME, "signals": signals}, "C": cells, "L": lone})
    assert_read(tmp_path, file="a.mat", **SIMULINK)
    assert_read(tmp_path, file="a.mat", states="C{1}", inputs="L.signals(1).values", step=0.1)


def test_matlab_7_3(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["S/time"], file["#refs#/a"], file["#refs#/b"] = TIME[None], X.T, U.T
        references = [[file[f"#refs#/{name}"].ref] for name in "ab"]
        file.create_dataset("S/signals/values", data=references, dtype=h5py.ref_dtype)
        file["label"] = np.full((12, 1), 65, dtype=np.uint16)
        file["label"].attrs["MATLAB_class"] = np.bytes_("char")
    with (tmp_path / "a.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    assert_read(tmp_path, file="a.mat", **SIMULINK)
    with pytest.raises(InputError, match="'label' does not hold real numbers"):
        read(tmp_path, file="a.mat", **SIMULINK | {"inputs": "label"})


@pytest.mark.parametrize(
    "name, start, module",
    [
        ("a.xlsx", b"PK\x03\x04", "python_calamine"),
        ("a.parquet", b"PAR1", "pyarrow"),
        ("a.mat", b"MATLAB 7.3".ljust(512) + b"\x89HDF", "h5py"),
    ],
    ids=["xlsx", "parquet", "mat"],
)
def test_a_damaged_file_and_a_missing_extra(tmp_path, monkeypatch, name, start, module):
    pytest.importorskip(module)
    (tmp_path / name).write_bytes(start + bytes(40))
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path, file=name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(EnvironmentProblem, match=r"pip install '.\[files\]'"):
        read(tmp_path, file=name)
