"""Worker processes: order, memory, failures, and a certificate that does not depend on them."""

import json
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from types import SimpleNamespace

import pytest

from ddgas.errors import EnvironmentProblem, NotProved
from ddgas.runtime.parallel import open_mapper
from ddgas.synthesis.sos.cache import cache_path
from tests.cases import ROOT
from tests.commands import ddgas, resized
from tests.remote_tasks import refuse


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DDGAS_CACHE_DIR", str(tmp_path / "cache"))


def test_only_large_networks_get_workers_by_default(monkeypatch):
    monkeypatch.setattr("ddgas.runtime.parallel._cores", lambda: 2)
    with open_mapper(10) as small, open_mapper(10_000, jobs=1) as alone:
        assert small is alone is map
    with open_mapper(10_000) as large:
        assert large is not map


def test_results_come_in_order_and_tasks_are_drawn_as_needed():
    drawn = []
    with open_mapper(1, jobs=2) as mapper:
        tasks = (drawn.append(k) or -k for k in range(100))
        for k, result in enumerate(mapper(abs, tasks)):
            assert result == k
            assert len(drawn) <= k + 10
    assert len(drawn) == 100


def test_an_error_arrives_with_its_details():
    with pytest.raises(NotProved, match="member 7") as caught, open_mapper(1, jobs=2) as mapper:
        list(mapper(refuse, [7, 8]))
    assert caught.value.details == {"member": 7}


def test_a_dead_worker_is_a_problem_of_the_environment():
    with pytest.raises(EnvironmentProblem, match="fewer --jobs"), open_mapper(1, jobs=2) as mapper:
        list(mapper(os._exit, [1]))


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    def pool(jobs, *_):
        raise LookupError(jobs)

    monkeypatch.setattr("ddgas.runtime.parallel.pool.ProcessPoolExecutor", pool)
    monkeypatch.setattr("ddgas.runtime.parallel.pool.sys", SimpleNamespace(platform="win32"))
    with pytest.raises(LookupError, match="^61$"), open_mapper(1, jobs=128):
        pass


UNGUARDED = """
import threading
from ddgas.errors import EnvironmentProblem
from ddgas.runtime.parallel import open_mapper

threading.Thread(target=threading.Event().wait, daemon=True).start()  # so workers are spawned
try:
    with open_mapper(1, jobs=2) as mapper:
        list(mapper(abs, [1]))
except EnvironmentProblem as error:
    print(error)
"""


def test_a_script_with_no_main_guard_is_told_so(tmp_path):
    (tmp_path / "script.py").write_text(UNGUARDED)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, tmp_path / "script.py"]
    result = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=60)
    assert 'if __name__ == "__main__"' in result.stdout and "memory" not in result.stdout
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_false_rate_is_refused_however_the_work_is_split(jobs, tmp_path):
    output = tmp_path / "c.json"
    assert ddgas("synth", resized(tmp_path, "academic_tree", 7), "-o", output)[0] == 0
    document = json.loads(output.read_text())
    document["decay_rate"] = 2 * max(entry["kappa"] for entry in document["subsystems"])
    output.write_text(json.dumps(document))
    code, result = ddgas("verify", output, "--jobs", jobs)
    assert code == 1 and "small-gain test fails" in result["error"]


def _spin(seconds):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        time.sleep(0.01)


def test_leaving_abandons_the_tasks_in_hand():
    start = time.monotonic()
    with open_mapper(1, jobs=2) as mapper:
        next(iter(mapper(_spin, [0.1, 60, 60, 60])))
    assert time.monotonic() - start < 60


@pytest.mark.parametrize("name", ["spacecraft_ring", "academic_tree", "lu_line"])
def test_the_certificate_is_the_same_however_the_work_is_split(name, tmp_path):
    spec, output = resized(tmp_path, name, 300), tmp_path / "c.json"

    def synth(*options):
        code, result = ddgas("synth", spec, "-o", output, *options)
        assert code == 0, result
        return output.read_bytes(), result["designed"]

    alone, _ = synth("--jobs", 1, "--no-cache")
    assert synth("--jobs", 2) == (alone, 300)
    assert synth("--jobs", 1) == (alone, 0)

    with closing(sqlite3.connect(cache_path(spec))) as database, database:
        database.execute("DELETE FROM entries WHERE rowid % 7 = 0 OR rowid > 280")
    again, designed = synth("--jobs", 1)
    assert again == alone
    assert 0 < designed < 300
