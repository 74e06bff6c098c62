"""Text and tables as people save them."""

import os

import pytest

from ddgas.errors import InputError
from ddgas.sources.logs.table import read_table
from ddgas.sources.logs.text import read_text

CLEAN = "t,x1,u1\n0,1.25,-3\n0.5,1234.5,4e-3\n1,-0.125,7\n"
VALUES = [[0, 1.25, -3], [0.5, 1234.5, 0.004], [1, -0.125, 7]]
NAMES = ["t", "x1", "u1"]


def numbers(tmp_path, text, **options):
    path = tmp_path / "log.csv"
    path.write_text(text, encoding="utf-8")
    table = read_table(path, NAMES, **options)
    return table.numbers([table.column(name) for name in NAMES]).tolist()


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings(tmp_path, encoding, ending):
    text = "température °C\n" + CLEAN
    (tmp_path / "a").write_bytes(text.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "a", 1000) == text


def test_declared_code_page(tmp_path):
    (tmp_path / "a").write_bytes("время".encode("cp1251"))
    assert read_text(tmp_path / "a", 1000, "cp1251") == "время"
    with pytest.raises(InputError, match="not a text encoding"):
        read_text(tmp_path / "a", 1000, "zip")


def test_files_that_are_not_text(tmp_path):
    for name, content in {"big": b"1" * 101, "nul": b"a\nb\0cdefg", "xlsx": b"PK\3\4"}.items():
        (tmp_path / name).write_bytes(content)
    causes = {"big": "limit", "nul": "line 2", "xlsx": "workbook", "none": "no such", "": "folder"}
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "pipe")
        causes["pipe"] = "not a regular file"
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name, 100)


SAME = {
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": CLEAN.replace(",", "    "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 't,x1,u1\n0,"1,25",-3\n"0,5","1.234,5","4e-3"\n1,"-0,125",7',
    "grouped": CLEAN.replace("1234.5", '"1,234.5"').replace("-", "\u2212"),
    "headers": CLEAN.replace("t,x1,u1", " T (s) , X 1 [m],U_1"),
    "commented header": "# " + CLEAN,
    "title": "sep=,\n2024-01-31 test of x1\nrate,2\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n# pause\n"),
    "units": CLEAN.replace("u1\n", "u1\ns,m/s^2,-\n"),
    "closing delimiter": CLEAN.replace("\n", ",\n"),
    "labels": 'id,t,x1,u1\n#1,0,1.25,-3\n"two,\nlines",0.5,1234.5,4e-3\n,1,-0.125,7\n',
    "holes in other columns": "t,x1,u1,y\n0,1.25,-3,1\n0.5,1234.5,4e-3,\n1,-0.125,7,NaN\n",
}


@pytest.mark.parametrize("name", SAME)
def test_saved_another_way(tmp_path, name):
    assert numbers(tmp_path, SAME[name]) == VALUES


@pytest.mark.parametrize(
    "text, message",
    [
        (CLEAN.replace("1234.5", ""), "row 3, column 'x1': the cell is empty"),
        (CLEAN.replace("1234.5", "NaN"), "row 3, column 'x1': 'NaN' is not a finite"),
        (CLEAN.replace("1234.5", "1e999"), "row 3.*not a finite"),
        (CLEAN.replace("1234.5", "1_0"), "row 3.*not a finite"),
        (CLEAN.replace("0.5,", "#N/A,"), "row 3, column 't'"),
        (CLEAN.replace("0,1.25,-3", "ERR,ERR,ERR"), "row 2"),
        (CLEAN.replace("1234.5,", ""), "row 3 has 2 cell"),
        (CLEAN.replace(".", ","), "row 2 has 4 cell"),
        (CLEAN.replace("1234.5", '"1234.5'), "row 3: a quotation mark"),
        (CLEAN + CLEAN, "row 5.*header is repeated"),
        ("9,9,9\n" + CLEAN, "row 1: data above the header"),
        ("t,x1,u1,x1\n0,1,2,3\n", r"'x1' \(number 2\) and 'x1' \(number 4\)"),
        ("t,x1',u1\n0,1,2\n", "no column 'x1'"),
        ("t;x1;u1\n0;1,234;2\n", "row 2.*decimal"),
        ("t;x1;u1\n0;1.234;2\n", "row 2.*decimal"),
        ("t;x1;u1\n0,5;1.234;2\n", "row 2.*decimal"),
        ("t;x1;u1\n0,5;1.25;2\n", "row 2.*decimal mark"),
        ("\n\n", "no data"),
    ],
)
def test_broken_or_ambiguous(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        numbers(tmp_path, text)


def test_declared_decimal_mark(tmp_path):
    text = "t;x1;u1\n0;1,234;2\n"
    assert numbers(tmp_path, text, decimal=",") == [[0, 1.234, 2]]
    assert numbers(tmp_path, text, decimal=".") == [[0, 1234, 2]]


def test_text_columns(tmp_path):
    (tmp_path / "e.csv").write_text('From,To,coupling\n\na,b,"[[1, 0], [0, 1]]"\nb,a,\n')
    table = read_table(tmp_path / "e.csv", ["from", "to"])
    assert table.texts(table.column("from")) == ["a", "b"]
    assert table.texts(2) == ["[[1, 0], [0, 1]]", ""]
    assert table.find("weight") is None
    assert table.where(1).endswith("e.csv, row 4")
