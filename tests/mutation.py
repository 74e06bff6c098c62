"""Small certificates of every kind, and ways to edit them and run `verify` on the result."""

import hashlib
import json
from dataclasses import dataclass
from functools import cache, reduce
from operator import getitem
from pathlib import Path
from tempfile import TemporaryDirectory

from tests import cases
from tests.trial import command, synthesise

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
VERDICTS = {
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
    _, report = synthesise(SPECS[name], Path(home.name))
    assert report["verdict"] == VERDICTS[name], report
    return Original(home, Path(home.name, "cert.json").read_text())


def times(factor):
    """A change that scales a number, or all those in nested lists."""

    def scale(value):
        return [scale(each) for each in value] if isinstance(value, list) else value * factor

    return scale
