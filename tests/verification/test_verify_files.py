"""`verify` on damaged certificates and sample files, and against other specs."""

import copy
import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from ddgas.certificate.reading import read_certificate
from ddgas.certificate.sample_file import encode_samples, read_samples
from tests.mutation import DELETE, SPECS, original, times
from tests.trial import command


@pytest.fixture
def base():
    return original("conditional")


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({"version": 3}, "newer than this ddgas"),
        ({"version": 3, "subsystems": DELETE}, "Upgrade ddgas"),
        ({"format": "other"}, "`format`"),
        ({"decay_rate": float("nan")}, "NaN"),
        ({"subsystems.1.P.0.0": float("nan")}, "NaN"),
        ({"radius": float("inf")}, "not valid JSON"),
        ({"subsystems.1.weight": 10**400}, "subsystem 1"),
        ({"subsystems.1.weight": "1"}, "subsystem 1"),
        ({"subsystems.1.P.0": [1.0]}, "subsystem 1 (unit[1]): P must have shape 2 x 2"),
        ({"subsystems.1.controller": DELETE}, "controller"),
        ({"subsystems.1.controller.terms.0": "x2"}, "repeats a term"),
        ({"subsystems.1.controller.terms.0": "1"}, "not a product of powers"),
        ({"subsystems.1.proof.form": 9}, "names no form"),
        ({"verdict": "stable"}, "verdict"),
        ({"links.to.0": 2}, "not there"),
        ({"links.complete": True}, "complete graph"),
        ({"groups.0.noise": {"derivative": [-1, 0]}}, "noise.derivative"),
        ({"groups.0.monomials.4": "x2^99"}, "past the limits"),
        ({"groups": lambda groups: groups * 2}, "two groups have one name"),
        ({"forms.0.gram_basis": ["x1"]}, "gram_basis"),
    ],
)
def test_a_malformed_certificate_exits_2(base, edits, words):
    code, report = base.verify(base.edited(edits))
    assert code == 2 and words in report["error"]


@pytest.mark.parametrize(
    "content", [b"", b"[]", b"null", b"\xff\xfe{", b"\x80", b'{"a":' + b"[" * 10**5], ids=range(6)
)
def test_a_file_that_is_no_certificate_exits_2(base, content):
    assert base.verify(content)[0] == 2


def test_a_truncated_or_missing_certificate_exits_2(base):
    ends = range(1, len(base.text) - 2, 97)
    assert {base.verify(base.text[:end])[0] for end in ends} == {2}
    assert command("verify", base.folder / "none.json")[0] == command("verify", base.folder)[0] == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_certificate_saved_by_another_editor_is_accepted(base, encoding):
    text = json.dumps(json.loads(base.text), indent=2, sort_keys=True).replace("\n", "\r\n")
    assert base.verify(text.encode(encoding))[0] == 0


def test_an_overflowing_energy_bound_is_rejected(base):
    edited = base.edited({"groups.0.noise": {"energy": [[1e200, 1e200], [1e200, -1e200]]}})
    assert base.verify(edited)[0] == 1


def test_a_missing_sample_file_is_rejected_unless_skipped(base):
    edited = base.edited({"samples.path": "gone.npz"})
    code, report = base.verify(edited)
    assert code == 1 and "gone.npz is missing" in report["error"]
    code, report = base.verify(edited, "--no-data")
    assert code == 0 and "samples" in report["skipped"][0]


def test_no_data_still_checks_the_rest(base):
    code, report = base.verify(base.edited({"subsystems.1.kappa": times(100)}), "--no-data")
    assert code == 1 and "subsystem 1" in report["error"]


def test_an_altered_sample_file_is_rejected(base):
    (base.folder / "altered.npz").write_bytes(base.samples + b"\0")
    code, report = base.verify(base.edited({"samples.path": "altered.npz"}))
    assert code == 1 and "was altered" in report["error"]


def forged(base, **changes):
    """A certificate whose samples were changed, and their digest with them."""
    certificate, reference = read_certificate(base.folder / "cert.json")
    (recording,) = read_samples(reference, base.folder, certificate.network)
    changed = {name: change(getattr(recording, name)) for name, change in changes.items()}
    return base.with_samples(bytes(encode_samples((replace(recording, **changed),))))


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("gram", {"inputs": lambda u: replace(u, values=u.values * (1 + 1e-9))}, "does not fit"),
        ("gram", {"inputs": lambda u: replace(u, values=u.values * np.nan)}, "finite"),
        ("gram", {"states": lambda x: replace(x, relative=-x.relative)}, "negative"),
        ("gram", {"states": lambda x: replace(x, absolute=x.absolute + 1e300)}, "subsystem 0"),
        ("integral", {"time": lambda t: t[np.r_[0, 2, 1, 3 : len(t)]]}, "clock"),
        ("integral", {"time": lambda t: None}, "clock"),
        ("integral", {"run": lambda run: np.arange(len(run))}, "too few samples"),
    ],
)
def test_other_samples_with_a_matching_digest_are_rejected(name, changes, words):
    code, report = original(name).verify(forged(original(name), **changes))
    assert code == 1 and words in report["error"]


def test_binding_equations_are_rejected_when_there_are_no_equations():
    base = original("integral")
    edited = forged(base, run=lambda run: np.arange(len(run)))
    for entry in edited["subsystems"]:
        entry["plant"]["binding"] = [0] * 18
    code, report = base.verify(edited)
    assert code == 1 and "too few samples" in report["error"]


def test_a_damaged_archive_with_a_matching_digest_is_rejected(base):
    text_only = io.BytesIO()
    with zipfile.ZipFile(text_only, "w") as archive:
        archive.writestr("index", "1")
        archive.writestr("numbers", "2")
    contents = [b"", base.samples[:-30], text_only.getvalue(), original("integral").samples]
    for offset in (8, 10):  # marks an entry as encrypted, or as compressed in an unknown way
        contents.append(bytearray(base.samples))
        contents[-1][base.samples.rindex(b"PK\1\2") + offset] ^= 1
    for content in contents:
        code, report = base.verify(base.with_samples(content))
        assert code == 1 and "does not hold samples" in report["error"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda spec: spec["network"].update(coupling=0.06), "another spec"),
        (lambda spec: spec["subsystems"][0].update(count=3), "another spec"),
        (lambda spec: spec["subsystems"][0].update(noise={"derivative": 0.1}), "`noise`"),
        (lambda spec: spec["subsystems"][0].update(terms={"x1": ["x2"]}), "`terms`"),
        (lambda spec: spec["synthesis"].update(min_decay_rate=1e3), "`min_decay_rate`"),
        (lambda spec: spec.update(seed=1), "other data"),
        (lambda spec: spec["subsystems"][0]["simulator"]["dynamics"].update(x2="u"), "other data"),
    ],
)
def test_a_certificate_for_another_spec_or_other_data_is_rejected(base, change, words, tmp_path):
    spec = copy.deepcopy(SPECS["conditional"])
    change(spec)
    (tmp_path / "other.yaml").write_text(json.dumps(spec))
    code, report = base.verify(base.text, "--spec", tmp_path / "other.yaml")
    assert code == 1 and words in report["error"]


@pytest.mark.parametrize("key", ["decay_rate", "weight", "level"])
def test_a_repeated_key_is_refused_even_if_the_last_value_is_true(base, key):
    text = json.dumps(base.edited({})).replace(f'"{key}":', f'"{key}" : 1e9, "{key}":', 1)
    code, report = base.verify(text)
    assert code == 2 and f"{key!r} is given twice" in report["error"]


def test_text_that_the_checker_did_not_derive_is_no_assumption(base):
    added = {"assumptions": lambda lines: [*lines, "It also holds under any saturation."]}
    code, report = base.verify(base.edited(added))
    assert code == 1 and "did not derive" in report["error"]
