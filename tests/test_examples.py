"""Every example runs, and reaches what its index promises."""

import re
import runpy

import numpy as np
import pytest

import ddgas
from ddgas.sources.spec import load_spec
from tests.cases import ROOT
from tests.oracle import confirm

EXAMPLES = ROOT / "examples"
INDEX = (EXAMPLES / "README.md").read_text(encoding="utf-8")
VERDICTS = dict(re.findall(r"^\| \[(\d\d_\S+)\].*\| (\w+) \|$", INDEX, re.MULTILINE))
LEAST_RADIUS = {
    "02_van_der_pol.yaml": 0.7,
    "04_pendulum_limited.yaml": 6,
    "05_path_following.yaml": 0.4,
    "06_cart_pole.yaml": 0.2,
    "07_pvtol.yaml": 0.12,
}


def run_script(name, folder, monkeypatch):
    pytest.importorskip("matplotlib").use("agg")
    monkeypatch.chdir(folder)
    names = runpy.run_path(str(EXAMPLES / name))
    names["plt"].close("all")
    assert names["certificate"].verdict == VERDICTS[name]
    assert [path.name for path in folder.glob("*.png")] == [f"{name[3:-3]}.png"]
    return names


def test_the_index_lists_every_example():
    assert list(VERDICTS) == sorted(path.name for path in EXAMPLES.glob("[0-9]*"))
    assert set(LEAST_RADIUS) <= set(VERDICTS)


@pytest.mark.parametrize("name", [name for name in VERDICTS if name.endswith(".yaml")])
def test_a_spec_is_certified(name, tmp_path):
    certificate = ddgas.synth_spec(EXAMPLES / name)
    assert certificate.verdict == VERDICTS[name]
    if name in LEAST_RADIUS:
        assert certificate.radius >= LEAST_RADIUS[name]
    certificate.save(tmp_path / "c.json")
    confirm(load_spec(EXAMPLES / name), tmp_path / "c.json", points=60)


def test_the_grid_survives_a_fault_that_the_open_loop_does_not(tmp_path, monkeypatch):
    names = run_script("11_grid_fault.py", tmp_path, monkeypatch)
    open_loop, closed_loop = (run[1].T - names["ANGLES"] for run in names["runs"].values())
    assert np.abs(open_loop[:80]).max() < 1e-2  # it was at rest before the fault
    assert np.ptp(open_loop[-1]) > 4 * np.pi
    assert np.abs(closed_loop[-1]).max() < 1e-3


def test_the_board_settles_in_its_certified_band(tmp_path, monkeypatch):
    pytest.importorskip("tclab")
    names = run_script("12_tclab.py", tmp_path, monkeypatch)
    design, loop, entry = names["design"], names["loop"], names["certified"].argmax()
    assert 0 < entry < 30 and names["certified"][entry:].all()
    assert (np.abs(loop[45:, 1:3] - names["TARGET"]) <= names["band"]).all()
    assert (names["band"] < 7).all()  # with no feedback, the bands are 26 and 18 degrees
    assert (design.settles_within < design.region).all()
    unclipped = design(names["states"][entry:])
    np.testing.assert_allclose(loop[entry:, 3:], unclipped, atol=1e-9)
