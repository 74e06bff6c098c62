"""`ddgas init`."""

import json

from ddgas.cli import run


def test_the_starter_is_commented_and_certifies_as_it_is(tmp_path, capsys):
    spec, certificate = tmp_path / "new folder" / "net.yaml", tmp_path / "net.json"
    assert run(["init", str(spec)]) == 0
    assert "ddgas synth" in capsys.readouterr().out
    assert spec.read_text().count("#") > 10
    assert run(["synth", str(spec), "-o", str(certificate), "--no-cache"]) == 0
    assert run(["verify", str(certificate), "--spec", str(spec)]) == 0


def test_the_starter_keeps_its_promise_about_terms(tmp_path):
    spec, certificate = tmp_path / "net.yaml", tmp_path / "net.json"
    run(["init", str(spec)])
    spec.write_text(spec.read_text().replace("# terms:", "terms:"))
    assert run(["synth", str(spec), "-o", str(certificate), "--no-cache"]) == 0
    assert json.loads(certificate.read_text())["verdict"] == "global"


def test_a_file_is_replaced_only_with_force(tmp_path, capsys):
    spec = tmp_path / "net.yaml"
    spec.write_text("mine")
    assert run(["init", str(spec)]) == 2
    assert "--force" in capsys.readouterr().err
    assert spec.read_text() == "mine"
    assert run(["init", str(spec), "--force"]) == 0
    assert "subsystems:" in spec.read_text()


def test_a_folder_is_refused(tmp_path):
    assert run(["init", str(tmp_path)]) == run(["init", str(tmp_path), "--force"]) == 2
