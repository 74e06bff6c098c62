"""Fixtures for running commands as a user would, in this process."""

import json
from dataclasses import dataclass
from pathlib import Path

import pytest

from ddgas.cli import run
from ddgas.sources.spec import load_spec
from tests.oracle import confirm


@pytest.fixture(autouse=True)
def _private_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("DDGAS_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))


@dataclass
class Result:
    """What `synth --json` did."""

    code: int
    fields: dict
    spec: Path
    path: Path

    def __getitem__(self, name):
        return self.fields[name]

    @property
    def certificate(self):
        return json.loads(self.path.read_text())

    def confirm(self, plant=None, points=150):
        """Assert that the claim holds on the true plant: the spec's, unless another is given."""
        confirm(plant or load_spec(self.spec), self.path, points=points)


@pytest.fixture
def cli(capsys):
    """Run a command with --json; give its exit code and object."""

    def command(*arguments):
        capsys.readouterr()
        code = run([*map(str, arguments), "--json"])
        return code, json.loads(capsys.readouterr().out)

    return command


@pytest.fixture
def synth(cli, tmp_path):
    """Run `synth` on a spec document or file."""

    def command(spec, *options):
        if isinstance(spec, dict):
            (tmp_path / "spec.yaml").write_text(json.dumps(spec))
            spec = tmp_path / "spec.yaml"
        path = tmp_path / "cert.json"
        return Result(*cli("synth", spec, "-o", path, "--jobs", 1, *options), spec, path)

    return command
