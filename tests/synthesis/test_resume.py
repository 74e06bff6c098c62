"""Interrupted runs, changed logs, full disks, and a cache that cannot be trusted."""

import os
import signal
import sqlite3
from contextlib import closing, suppress

import numpy as np
import pytest
from msgspec.structs import replace

from ddgas.synthesis.sos import store
from ddgas.synthesis.sos.cache import cache_path, seal, unseal
from tests.commands import ddgas, finish, resized, start, wait_until

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DDGAS_CACHE_DIR", str(tmp_path / "cache"))


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out" / "c.json"


@pytest.fixture
def spec(tmp_path):
    return resized(tmp_path, "spacecraft_ring", 12)


def synth(spec, output, *options):
    code, result = ddgas("synth", spec, "-o", output, "--jobs", 1, *options)
    assert code == 0, result
    assert result["designed"] + result["reused"] == result["subsystems"]
    return result


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def stored(path):
    if path.exists():
        with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
            return database.execute("SELECT count(*) FROM entries").fetchone()[0]
    return 0


@posix
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_resumes(ending, spec, output, tmp_path):
    psutil = pytest.importorskip("psutil")
    synth(spec, output, "--no-cache")
    earlier = contents(output.parent)
    large = resized(tmp_path, "academic_tree", 3000)
    process = start("synth", large, "-o", output, "--jobs", 2)
    wait_until(lambda: stored(cache_path(large)) > 100)
    workers = psutil.Process(process.pid).children()
    assert len(workers) >= 2
    if ending == "SIGINT":
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        code, result, errors = finish(process)
        assert (code, result["kind"]) == (130, "interrupted")
        assert len(errors.strip().splitlines()) == 1
    else:
        process.kill()
        assert finish(process)[0] == -signal.SIGKILL

    def ended(worker):
        with suppress(psutil.NoSuchProcess):
            return worker.status() == psutil.STATUS_ZOMBIE
        return True

    wait_until(lambda: all(map(ended, workers)))
    assert contents(output.parent) == earlier
    assert 100 < synth(large, output)["reused"] < 3000
    assert ddgas("verify", output)[0] == 0


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("step", ["os.fsync", "ddgas.certificate.writing.write_through"])
@pytest.mark.parametrize("same_samples", [False, True])
def test_an_interrupt_while_writing_leaves_nothing_behind(
    jobs, step, same_samples, spec, output, tmp_path, monkeypatch
):
    synth(spec, output)
    earlier = contents(output.parent)

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(step, interrupt)
    other = spec if same_samples else resized(tmp_path, "academic_tree", 7)
    assert ddgas("synth", other, "-o", output, "--jobs", jobs)[0] == 130
    assert contents(output.parent) == earlier


def test_an_interrupt_just_after_writing_keeps_the_samples(spec, output, monkeypatch):
    move = os.replace

    def move_and_interrupt(draft, path):
        move(draft, path)
        if path == output:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", move_and_interrupt)
    assert ddgas("synth", spec, "-o", output)[0] == 130
    assert ddgas("verify", output)[0] == 0


@posix
@pytest.mark.parametrize("name", ["academic_tree", "lu_line"])  # the larger file differs
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_full_disk_leaves_the_earlier_certificate(jobs, name, spec, output, tmp_path):
    import resource

    synth(spec, output)
    earlier = contents(output.parent)
    process = start(
        *("synth", resized(tmp_path, name, 15 if name == "lu_line" else 200), "-o", output),
        *("--jobs", jobs),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000)),
    )
    code, result, errors = finish(process)
    assert (code, result["kind"]) == (3, "environment")
    assert "cannot write" in errors and "Traceback" not in errors
    assert contents(output.parent) == earlier
    assert ddgas("verify", output)[0] == 0


def test_a_changed_log_is_all_that_is_designed_again(spec, output, tmp_path):
    assert ddgas("collect", spec, "-o", tmp_path / "logs")[0] == 0
    logged = tmp_path / "logs" / "spec.yaml"
    assert synth(logged, output)["designed"] == 12
    assert synth(logged, output)["designed"] == 0

    # Twice the torque for the same motion: another plant, which its neighbours cannot tell.
    log = sorted((tmp_path / "logs").rglob("*.csv"))[5]
    header = log.read_text().splitlines()[0]
    table = np.loadtxt(log, delimiter=",", skiprows=1)
    table[:, header.split(",").index("u1")] *= 2
    np.savetxt(log, table, "%.17g", ",", header=header, comments="")
    before = output.read_bytes()
    assert synth(logged, output)["designed"] == 1
    changed = output.read_bytes()
    synth(logged, output, "--no-cache")
    assert output.read_bytes() == changed != before


def _with_numbers(change):
    def forge(key, value, _):
        entry = unseal(key, value)
        return seal(key, replace(entry, numbers=change(np.frombuffer(entry.numbers)).tobytes()))

    return forge


def _with_fields(**fields):
    return lambda key, value, _: seal(key, replace(unseal(key, value), **fields))


TAMPERINGS = {
    "a flipped bit": lambda key, value, _: value[:-9] + bytes([value[-9] ^ 1]) + value[-8:],
    "cut short": lambda key, value, _: value[:20],
    "not bytes": lambda key, value, _: 7,
    "another member's": lambda key, value, other: other[1],
    "another member's, sealed": lambda key, value, other: seal(key, unseal(*other)),
    "negated": _with_numbers(np.negative),
    "zero": _with_numbers(np.zeros_like),
    "not numbers": _with_numbers(lambda numbers: numbers * np.nan),
    "too few numbers": _with_numbers(lambda numbers: numbers[1:]),
    "called a failure": _with_fields(accepted=False),
    "another basis": _with_fields(gram_basis=((9,),)),
}


@pytest.mark.parametrize("tampering", TAMPERINGS)
def test_wrong_entries_are_designed_again(tampering, spec, output):
    synth(spec, output)
    honest = output.read_bytes()
    with closing(sqlite3.connect(cache_path(spec))) as database, database:
        rows = database.execute("SELECT key, value FROM entries ORDER BY rowid").fetchall()
        for index, (key, value) in enumerate(rows):
            wrong = TAMPERINGS[tampering](key, value, rows[index - 1])
            database.execute("UPDATE entries SET value = ? WHERE key = ?", (wrong, key))
    assert synth(spec, output)["designed"] == 12
    assert output.read_bytes() == honest
    assert synth(spec, output)["designed"] == 0


@pytest.mark.parametrize("kept", [0, 100, 4096])
def test_a_damaged_file_is_replaced(kept, spec, output):
    synth(spec, output)
    honest, content = output.read_bytes(), cache_path(spec).read_bytes()
    cache_path(spec).write_bytes(content[:kept].ljust(len(content), b"\xa5"))
    assert synth(spec, output)["designed"] == 12
    assert output.read_bytes() == honest
    assert synth(spec, output)["designed"] == 0


@pytest.mark.parametrize("obstacle", ["a file for the folder", "a folder for the file"])
def test_an_unwritable_cache_is_harmless(obstacle, spec, output):
    if obstacle == "a file for the folder":
        cache_path(spec).parent.touch()
    else:
        cache_path(spec).mkdir(parents=True)
    assert synth(spec, output)["designed"] == synth(spec, output)["designed"] == 12


def test_a_file_keeps_its_newest_entries_and_no_more(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "SPARE_ROWS", 5)
    path = tmp_path / f"one{store.SUFFIX}"
    for run in range(10):
        values = {bytes([run, k]): b"design" for k in range(20)}
        with closing(store.Store(path)) as opened:
            assert not opened.get(list(values))
            opened.put(values)
    assert stored(path) == 45
    store.Store(path).close()  # a run that was stopped before it asked for anything
    with closing(store.Store(path)) as opened:
        assert opened.get(list(values)) == values


@pytest.mark.parametrize("limit", ["MOST_FILES", "MOST_BYTES"])
def test_the_folder_keeps_the_files_used_last(limit, tmp_path, monkeypatch):
    paths = [tmp_path / f"{k}{store.SUFFIX}" for k in range(6)]
    for age, path in enumerate(paths):
        store.Store(path).close()
        os.utime(path, (age, age))
    foreign = tmp_path / "notes.sqlite"
    foreign.touch()
    monkeypatch.setattr(store, limit, 3 if limit == "MOST_FILES" else 3 * paths[0].stat().st_size)
    store.Store(paths[0]).close()
    assert set(tmp_path.iterdir()) == {paths[0], paths[4], paths[5], foreign}
