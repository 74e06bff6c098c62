"""Small certificates of every kind, and ways to edit them and run `verify` on the result."""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from functools import cache, reduce
from operator import getitem
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ddgas.certificate.assumptions import assumptions
from ddgas.certificate.reading import read_certificate
from ddgas.certificate.sample_file import read_samples
from ddgas.errors import DdgasError
from ddgas.verification import chain
from tests import cases
from tests.trial import command, short_search, synthesise

_SHIFTED = {"x": "(x - 2) + (x - 2)^2 + (u - 1)"}


def _pair(dynamics, monomials=2, topology="ring", synthesis=None, **keys):
    unit = cases.group(dynamics, monomials, count=2, **keys)
    return cases.document(unit, topology=topology, coupling=0.05, synthesis=synthesis or {})


SPECS = {
    "conditional": _pair(cases.ACADEMIC),
    "gram": _pair(
        cases.JET_ENGINE, ["x1", "x2", "x1^2", "x1^3"], terms={"x1": ["x2", "x1^2", "x1^3"]}
    ),
    "regional": _pair({"x1": "x2 + x2^2", "x2": "x1 + u"}, noise={"derivative": 1e-4}),
    "integral": _pair(
        _SHIFTED,
        topology="full",
        synthesis={"composition": "column_sum"},
        operating_point={"x": 2, "u": 1},
        simulator={"derivatives": False},
    ),
}
_SWING = {"x1": "x2", "x2": "2*(sin(x1) - sin(p)) - x2 + u"}
_SINE = "sin(x1 - from.x1)"

# One for each kind of sector proof: held, cancelling, disturbed, with history, and discrete.
SECTOR_SPECS = {
    "held": cases.document(
        cases.group(
            _SWING,
            1,
            count=2,
            functions=["sin(x1)"],
            terms={"x1": ["x2"]},
            operating_point={"x1": [0.1, 0.3]},
            input_limits={"u": [-3, 4]},
            domain={"x2": [-1.5, 2]},
            sample_time=0.1,
            noise={"derivative": 1e-3},
            simulator={"parameters": {"p": [0.1, 0.3]}},
        ),
        network={
            "topology": "ring",
            "link_terms": {"x2": [_SINE]},
            "simulator": {"link_terms": {"x2": f"-0.2*{_SINE}"}},
        },
    ),
    "cancelling": cases.document(
        cases.group({"x": "30*sin(x) + u"}, 1, count=2, functions=["sin(x)"]),
        network={"topology": "ring", "coupling": "unknown", "simulator": {"coupling": 0.3}},
        synthesis={"max_gain": 5},
    ),
    "disturbed": cases.ring(
        cases.group(
            {"x": "x + u + 0.2"},
            1,
            count=2,
            step=0.05,
            offset="unknown",
            disturbance={"max": 0.03, "rms": 0.02},
            input_limits={"u": [-2, 2]},
        ),
        coupling=0.1,
    ),
    "history": cases.document(
        cases.group(
            {"y": "1.2*y - 0.3*y_lag1 + u + 0.4*u_lag1 + 0.1"},
            1,
            history=2,
            offset="unknown",
            disturbance={"max": 0.03, "rms": 0.02},
        ),
        time="discrete",
    ),
    "discrete": cases.ring(
        cases.group({"x": "1.1*x + 0.2*x^2 + u + 0.3*x*u"}, 2, count=2, functions=["x*u"]),
        coupling=0.05,
        time="discrete",
    ),
}
VERDICTS = {
    "held": "regional",
    "cancelling": "global",
    "disturbed": "practical",
    "history": "practical",
    "discrete": "regional",
    "conditional": "conditional",
    "gram": "global",
    "regional": "regional",
    "integral": "global",
}
DELETE = object()


def edit(certificate, edits):
    """A copy with each 'a.0.b' path set to a value, passed through a function, or deleted."""
    certificate = json.loads(json.dumps(certificate))
    for path, change in edits.items():
        *parents, last = [int(key) if key.isdigit() else key for key in path.split(".")]
        holder = reduce(getitem, parents, certificate)
        if change is DELETE:
            del holder[last]
        else:
            holder[last] = change(holder[last]) if callable(change) else change
    return certificate


@dataclass
class Original:
    """A certificate as `synth` wrote it, in a folder with its spec and samples."""

    home: TemporaryDirectory
    text: str

    @property
    def folder(self):
        return Path(self.home.name)

    @property
    def samples(self):
        return (self.folder / json.loads(self.text)["samples"]["path"]).read_bytes()

    def edited(self, edits):
        """The JSON after `edit`."""
        return edit(json.loads(self.text), edits)

    def forged(self, edits):
        """As `edited`, with the `assumptions` that the checker derives, and its error if any.

        The wording of the assumptions would otherwise give away most edits of a premise.
        """
        certificate, path = self.edited(edits), self.folder / "forged.json"
        path.write_text(json.dumps(certificate))
        try:
            proof, reference = read_certificate(path)
            with np.errstate(all="ignore"):
                proof = replace(proof, assumptions=assumptions(proof))
            certificate["assumptions"] = list(proof.assumptions)
            chain.check(proof, read_samples(reference, self.folder, proof.network))
        except DdgasError as error:
            return certificate, error
        return certificate, None

    def verify(self, content, *options):
        """The exit code and --json object of `verify` on this JSON, text or bytes."""
        content = json.dumps(content) if isinstance(content, dict) else content
        path = self.folder / "edited.json"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return command("verify", path, *options)

    def with_samples(self, content):
        """The JSON, naming another sample file with its true digest."""
        (self.folder / "other.npz").write_bytes(content)
        digest = hashlib.sha256(content).hexdigest()
        return self.edited({"samples": {"path": "other.npz", "sha256": digest}})


@cache
def original(name):
    home = TemporaryDirectory()
    with short_search():
        _, report = synthesise((SPECS | SECTOR_SPECS)[name], Path(home.name))
    assert report["verdict"] == VERDICTS[name], report
    return Original(home, Path(home.name, "cert.json").read_text())


def times(factor):
    """A change that scales a number, or all those in nested lists."""

    def scale(value):
        return [scale(each) for each in value] if isinstance(value, list) else value * factor

    return scale


def next_double(value):
    return math.nextafter(value, math.inf)


def nodes(value, path="", skip="subsystems.0"):
    """Every path in the JSON with its value, save a subsystem that is like another."""
    if path:
        yield path, value
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            if (inner := f"{path}.{key}".lstrip(".")) != skip:
                yield from nodes(each, inner, skip)


def changes(value, draw):
    if isinstance(value, float):
        near = [next_double(value), value * 1.01, value * 0.99, value * 3, value / 3]
        return [draw.choice(near), draw.choice([0, -value, 5e-324, 1e-160, 1e160, -1.7e308])]
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return [value + 1, draw.choice([value - 1, 2**31 - 1, 2**64])]
    if isinstance(value, str):
        return [draw.choice(["", "x1", "x2", "x2^2", "u", "x1^999", "global", "\0", DELETE])]
    repeated = [value + value[-1:], value[::-1]] if isinstance(value, list) else []
    return [draw.choice([DELETE, None, [], [[]], {}, 1.0, *repeated, *repeated])]
