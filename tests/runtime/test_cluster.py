"""--scheduler, against real Dask schedulers and workers on the loopback interface."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import ddgas as package
from ddgas.errors import EnvironmentProblem, NotProved
from ddgas.runtime.parallel import open_mapper
from tests.commands import ddgas, finish, resized, start, wait_until
from tests.remote_tasks import fatal_once, refuse

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

ROOT = Path(__file__).parents[2]
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder, stack):
        self.folder, self.stack, file = folder, stack, folder / "scheduler.json"
        self.scheduler = self._dask("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, count, path=ROOT):
        """Workers with no nanny, so that a killed one stays dead."""
        options = ("--no-nanny", "--nthreads", 1, "--local-directory", self.folder)
        with self.client() as client:
            expected = len(client.nthreads()) + count
            new = [self._dask("worker", self.address, *options, path=path) for _ in range(count)]
            client.wait_for_workers(expected, timeout=60)
        return new

    def client(self):
        return distributed.Client(self.address, set_as_default=False)

    def _dask(self, *arguments, path=ROOT):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(path), "OPENBLAS_NUM_THREADS": "1"},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self.stack.callback(process.wait)
        self.stack.callback(process.kill)
        return process


@contextmanager
def running(folder):
    with ExitStack() as stack:
        yield Cluster(folder, stack)


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    with running(tmp_path_factory.mktemp("dask")) as cluster:
        cluster.add_workers(2)
        yield cluster


@pytest.fixture
def empty(tmp_path):
    with running(tmp_path) as cluster:
        yield cluster


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("DDGAS_CACHE_DIR", str(tmp_path / "cache"))


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setenv("DDGAS_CLUSTER_WAIT", "1.5")


@pytest.fixture
def synth(tmp_path):
    """The arguments of a small run, up to the scheduler's address."""
    return "synth", resized(tmp_path, "academic_tree", 7), "-o", tmp_path / "c.json", "--scheduler"


def assert_refused(outcome, *phrases):
    code, result, *errors = outcome
    assert (code, result["kind"]) == (3, "environment"), result
    assert all(phrase in result["error"] for phrase in phrases), result
    assert all(text.count("\n") == 1 for text in errors), errors


def test_results_come_in_order_and_tasks_are_drawn_as_needed(healthy):
    drawn = []
    with open_mapper(1, scheduler=healthy.address) as mapper:
        for k, result in enumerate(mapper(abs, (drawn.append(k) or -k for k in range(40)))):
            assert result == k
            assert len(drawn) <= k + 10
    assert len(drawn) == 40


def test_an_error_arrives_with_its_details(healthy):
    with pytest.raises(NotProved) as caught, open_mapper(1, scheduler=healthy.address) as mapper:
        list(mapper(refuse, [7, 8]))
    assert (str(caught.value), caught.value.details) == ("member 7 has no design", {"member": 7})


def test_even_a_small_network_is_designed_and_checked_there(healthy, synth, monkeypatch):
    for function in ("synthesis.sos.designer.design", "verification.chain.local_conditions"):
        monkeypatch.setattr(f"ddgas.{function}", lambda *_: pytest.fail("ran on the client"))
    assert ddgas(*synth, healthy.address.removeprefix("tcp://"))[0] == 0


def test_the_certificate_is_the_same_and_dask_is_silent(healthy, tmp_path):
    spec, here, there = resized(tmp_path, "lu_line", 300), tmp_path / "a.json", tmp_path / "b.json"
    assert ddgas("synth", spec, "-o", here, "--jobs", 1, "--no-cache")[0] == 0
    code, result, errors = finish(start("synth", spec, "-o", there, "--scheduler", healthy.address))
    assert (code, result["designed"], errors) == (0, 300, "")
    assert there.read_bytes() == here.read_bytes()


def test_a_worker_killed_in_the_middle_of_a_run(healthy, tmp_path):
    spec = resized(tmp_path, "spacecraft_ring", 1000)
    here, there = tmp_path / "a.json", tmp_path / "b.json"
    (doomed,) = healthy.add_workers(1)
    process = start("synth", spec, "-o", there, "--scheduler", healthy.address)
    with healthy.client() as client:
        address = next(k for k, pid in client.run(os.getpid).items() if pid == doomed.pid)
        doomed.send_signal(signal.SIGSTOP)  # so that it cannot finish what it is given
        wait_until(lambda: client.processing()[address])
        doomed.kill()
    assert ddgas("synth", spec, "-o", here, "--jobs", 1, "--no-cache")[0] == 0
    code, _, errors = finish(process)
    assert (code, errors) == (0, "")
    assert there.read_bytes() == here.read_bytes()


def test_no_workers_and_then_all_of_them_lost(empty, synth, impatient, tmp_path):
    assert_refused(ddgas(*synth, empty.address), "has no workers", f"dask worker {empty.address}")
    empty.add_workers(1)
    with (
        pytest.raises(EnvironmentProblem, match="lost all of its workers"),
        open_mapper(1, scheduler=empty.address) as mapper,
    ):
        list(mapper(fatal_once, [(1, None), (2, tmp_path / "died"), (3, None)]))


@pytest.mark.parametrize("ending", ["SIGKILL", "SIGSTOP"])
def test_a_scheduler_that_is_lost(ending, empty, synth, impatient):
    (worker,) = empty.add_workers(1)
    worker.send_signal(signal.SIGSTOP)  # holds the run at its first task
    process = start(*synth, empty.address)
    with empty.client() as client:
        wait_until(lambda: any(client.processing().values()))
    empty.scheduler.send_signal(getattr(signal, ending))
    assert_refused(finish(process), "stopped answering", "dask scheduler")


def test_workers_with_another_ddgas_or_none(empty, synth, tmp_path):
    copy = shutil.copytree(Path(package.__file__).parent, tmp_path / "site" / "ddgas")
    (copy / "__init__.py").write_text("raise ModuleNotFoundError(\"No module named 'ddgas'\")")
    empty.add_workers(1, path=copy.parent)
    assert_refused(finish(start(*synth, empty.address)), "cannot run ddgas", "Install the same")
    (copy / "__init__.py").write_text("__version__ = '0.0.1'")
    assert_refused(ddgas(*synth, empty.address), "has ddgas 0.0.1", "Install the same")


def test_a_scheduler_with_another_dask_is_not_called_dead(healthy, synth, monkeypatch):
    def refuse_the_client(*_, **__):
        raise OSError("stream is closed")

    ours = distributed.versions.get_versions()
    ours["packages"]["dask"] = "2024.1.0"
    monkeypatch.setattr(distributed.versions, "get_versions", lambda: ours)
    monkeypatch.setattr(distributed, "Client", refuse_the_client)
    assert_refused(ddgas(*synth, healthy.address), "is running", "2024.1.0 here")


def test_a_scheduler_that_is_not_there(synth, impatient):
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{holder.getsockname()[1]}"
    assert_refused(finish(start(*synth, address)), address, "dask scheduler")
    assert not synth[3].exists()


@pytest.mark.parametrize("address", ["", "tcp://", "no address", "127.0.0.1:99999", "127.0.0.1:x"])
def test_a_malformed_address(address, synth, monkeypatch):
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: pytest.fail("tried to connect"))
    assert_refused(ddgas(*synth, address), "tcp://HOST:PORT")


def test_without_the_extra(synth, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "ddgas.runtime.parallel.cluster", raising=False)
    assert_refused(ddgas(*synth, "unused"), "[cluster]")
