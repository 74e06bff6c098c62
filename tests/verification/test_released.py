"""Files written by a release open in every later one. Add to tests/released; never edit it."""

import pytest

from ddgas.sources.spec import load_spec
from tests.cases import ROOT
from tests.oracle import confirm

SPECS = sorted((ROOT / "tests" / "released").glob("*/*.yaml"))


@pytest.mark.parametrize("spec", SPECS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_certificate_verifies(spec, cli):
    path = spec.with_suffix(".cert.json")
    code, fields = cli("verify", path, "--require", spec.stem)
    assert (code, fields["verdict"]) == (0, spec.stem)
    assert cli("verify", path, "--spec", spec, "--no-data")[0] == 0
    assert cli("verify", path, "--spec", spec)[0] == 0
    confirm(load_spec(spec), path, points=40)
