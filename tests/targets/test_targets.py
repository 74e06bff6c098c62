"""The cheap reference cases reach what is asked of them, and are true on their plants.

Times are left to `python -m benchmarks.targets`, and the published plants to test_examples.py.
"""

import json
from dataclasses import replace

import pytest

from benchmarks import networks
from benchmarks.targets import TARGETS, Target, figures, flaw_on_the_true_plant, write_spec
from tests.cases import SHARED_DATA
from tests.trial import command

CHEAP = ["kundur", "kundur_held", "ieee118", "two_heaters", "emps", "buck"]
CASES = {name: TARGETS[name] for name in CHEAP} | {
    "spacecraft_held": Target(lambda _: networks.spacecraft(True, 5), "regional"),
    "pendulums": Target(lambda _: networks.pendulums(5), "global"),
    "discrete_ring": replace(
        TARGETS["discrete_ring"], spec=lambda _: networks.linear_ring(True, 5)
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_what_is_asked_is_reached_and_true(name, tmp_path):
    target = CASES[name]
    if target.shared and not SHARED_DATA.is_dir():
        pytest.skip(f"{SHARED_DATA} is absent")
    spec, output = write_spec(name, target, tmp_path), tmp_path / "cert.json"
    code, report = command("synth", spec, "-o", output, "--no-cache", "--solver", "clarabel")
    assert code == 0, report["error"]
    certificate = json.loads(output.read_text())
    assert [figure for figure in figures(target, certificate) if not figure[-1]] == []
    assert target.recorded or flaw_on_the_true_plant(target, spec, certificate) is None
