"""`verify --spec` accepts what another machine would have written, and no other data."""

import hashlib
import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from ddgas.errors import FalseCertificate
from ddgas.simulation.experiments.plant import Plant
from ddgas.sources.spec import parse_spec
from ddgas.workflow.acquire import acquire
from ddgas.workflow.provenance import require_same_samples
from tests.cases import document, group


def test_an_archive_with_other_metadata_holds_the_same_samples(synth, cli):
    result = synth(document(group({"x1": "x1 + u"}, 1)))
    certificate, packed = result.certificate, io.BytesIO()
    archive = result.path.with_name(certificate["samples"]["path"])
    with zipfile.ZipFile(archive) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0  # Windows
            new.writestr(entry, old.read(name))
    assert packed.getvalue() != archive.read_bytes()
    archive.write_bytes(packed.getvalue())
    certificate["samples"]["sha256"] = hashlib.sha256(packed.getvalue()).hexdigest()
    result.path.write_text(json.dumps(certificate))
    assert cli("verify", result.path, "--spec", result.spec)[0] == 0


def chaotic(time, gain=3.5, **keys):
    dynamics = {"x1": f"{gain}*sin(x1) + u"}
    if time == "continuous":
        dynamics = {
            "x1": "10*(x2 - x1)",
            "x2": f"x1*(8*{gain} - x3) - x2 + u",
            "x3": "x1*x2 - 3*x3",
        }
    simulator = {"input_amplitude": 0.1, "max_samples": 550}
    step = 0.05 if time == "continuous" else 1
    unit = group(dynamics, 1, samples=550, step=step, simulator=simulator, **keys)
    return parse_spec(document(unit, time=time))


@pytest.mark.parametrize(
    ("time", "keys"),
    [("discrete", {}), ("discrete", {"noise": {"state": 0.01}}), ("continuous", {})],
    ids=str,
)
def test_last_bits_that_chaos_amplifies_are_not_other_data(time, keys, monkeypatch):
    spec, exact = chaotic(time, **keys), Plant.rhs
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(Plant, "rhs", lambda *at: exact(*at) * (1 + 2.0**-51))
        stored = acquire(spec).samples
    assert np.abs(stored[0].states.values - acquire(spec).samples[0].states.values).max() > 1e-9
    require_same_samples(stored, spec)
    with pytest.raises(FalseCertificate, match="states of subsystem 0"):
        require_same_samples(stored, chaotic(time, 3.5 + 1e-9, **keys))


def test_a_log_must_be_the_same_to_the_last_bit(tmp_path):
    rows = np.random.default_rng(0).normal(size=(9, 3))
    np.savetxt(tmp_path / "log.csv", rows, "%.17g", ",", header="x1,u,dx1", comments="")
    unit = group({"x1": "u"}, 1) | {"data": {"file": str(tmp_path / "log.csv")}}
    del unit["simulator"]
    spec = parse_spec(document(unit))
    (stored,) = acquire(spec).samples
    require_same_samples((stored,), spec)
    values = stored.inputs.values.copy()
    values[0, 4] = np.nextafter(values[0, 4], 9)
    for inputs, words in [
        (replace(stored.inputs, values=values), r"log\.csv, row 6"),
        (replace(stored.inputs, relative=0.5 * stored.inputs.relative), "precision"),
    ]:
        with pytest.raises(FalseCertificate, match=words):
            require_same_samples((replace(stored, inputs=inputs),), spec)
