"""Workers on a Dask cluster. Dask waits for ever where it can; here every wait has an end."""

import logging
import os
import pickle
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from time import monotonic, sleep
from typing import Any

from ddgas.errors import EnvironmentProblem, InputError, missing_extra
from ddgas.model.work import Mapper
from ddgas.runtime.parallel import remote
from ddgas.runtime.parallel.versions import version_mismatch
from ddgas.runtime.parallel.window import in_order

try:
    import distributed
except ImportError as error:
    raise missing_extra("--scheduler", "cluster") from error

_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})")
_PATIENCE = "DDGAS_CLUSTER_WAIT"  # seconds to wait for a scheduler's answer, or for a worker
_DEFAULT_PATIENCE = 5.0
_POLL = 0.25


@contextmanager
def cluster_mapper(address: str) -> Iterator[Mapper]:
    """Map over the workers of the scheduler at `address`; a lost worker's tasks go to others."""
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[1]) < 2**16:
        raise EnvironmentProblem(
            f"{address!r} is not a scheduler's address. Give the one that `dask scheduler` "
            "prints, in the form tcp://HOST:PORT."
        )
    patience = _patience()
    with _quiet():
        client = _connect(address, patience)
        try:
            cluster = _Cluster(client, address, patience)
            cluster.wait_for_workers()
            yield cluster.map
        finally:
            with suppress(Exception):  # a lost scheduler cannot acknowledge
                client.close(timeout=1)


class _Cluster:
    def __init__(self, client: Any, address: str, patience: float) -> None:
        self.client, self.address, self.patience = client, address, patience
        self.executor = client.get_executor(pure=False)
        self.threads, self.counted = 0, monotonic()
        self.mismatch = version_mismatch(address, patience)

    def map(self, function: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        futures = (self._submit(remote.pack(function, task)) for task in tasks)
        return in_order(futures, lambda: self.threads, self._result)

    def wait_for_workers(self) -> None:
        """Count the workers' threads, giving a worker that is starting the time to join."""
        deadline, had_some = monotonic() + self.patience, self.threads > 0
        while not (threads := self._count_threads()):
            if monotonic() > deadline:
                state = "lost all of its workers" if had_some else "has no workers"
                raise EnvironmentProblem(
                    f"the scheduler at {self.address} {state}. Start some with `dask worker "
                    f"{self.address}` and run again, or set {_PATIENCE} to the seconds to wait. "
                    f"Workers need the same versions as here (Dask {distributed.__version__})."
                )
            sleep(_POLL)
        self.threads, self.counted = threads, monotonic()

    def _count_threads(self) -> int:
        try:
            counts = self.client.sync(self.client.scheduler.ncores, callback_timeout=self.patience)
        except Exception as error:
            raise self._scheduler_lost() from error
        return sum(counts.values())

    def _submit(self, work: bytes) -> Future[bytes]:
        try:
            return self.executor.submit(pickle.loads, work)
        except Exception as error:
            raise self._scheduler_lost() from error

    def _result(self, future: Future[bytes]) -> Any:
        while True:
            if monotonic() > self.counted + _POLL:
                self.wait_for_workers()
            try:
                failure = future.exception(_POLL)
            except TimeoutError:
                continue
            except CancelledError as error:
                raise self._scheduler_lost() from error
            if failure is None:
                return remote.unpack(future.result())
            if self.mismatch and not isinstance(failure, ImportError):
                raise self.mismatch from failure
            raise _explain(failure) from failure

    def _scheduler_lost(self) -> EnvironmentProblem:
        # A scheduler drops a client whose messages it cannot decode, but still answers others.
        if self.mismatch and version_mismatch(self.address, self.patience):
            return self.mismatch
        return EnvironmentProblem(
            f"the scheduler at {self.address} stopped answering. Restart it with `dask scheduler` "
            f"and run again to resume; if it is only slow, set {_PATIENCE} to the seconds to wait."
        )


def _connect(address: str, patience: float) -> Any:
    try:
        return distributed.Client(address, timeout=patience, set_as_default=False)
    except Exception as error:
        if mismatch := version_mismatch(address, min(patience, 1.0)):
            raise mismatch from error
        raise EnvironmentProblem(
            f"no Dask scheduler answered at {address} ({str(error) or 'timed out'}). Start one "
            "with `dask scheduler` and give the address that it prints, or leave out --scheduler."
        ) from error


def _explain(failure: BaseException) -> EnvironmentProblem:
    if isinstance(failure, ImportError):
        return EnvironmentProblem(f"a worker cannot run ddgas ({failure}). {remote.SAME_INSTALL}")
    if isinstance(failure, distributed.KilledWorker | MemoryError):
        return EnvironmentProblem(
            "workers kept failing on one piece of work, perhaps for lack of memory. "
            "Restart them with a higher --memory-limit, and run again to resume."
        )
    return EnvironmentProblem(
        f"a worker failed ({type(failure).__name__}: {failure}). See its log, and check that it "
        "has the same versions of Python, NumPy and Dask as this machine."
    )


def _patience() -> float:
    text = os.environ.get(_PATIENCE) or _DEFAULT_PATIENCE
    with suppress(ValueError):
        if 0 < float(text) <= 1e6:
            return float(text)
    raise InputError(f"{_PATIENCE} is {text!r}. Set it to a positive number of seconds.")


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs tracebacks for the failures that are reported here in a sentence."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    loggers += [logging.getLogger("distributed.client"), logging.getLogger("tornado.application")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="distributed")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
