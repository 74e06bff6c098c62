"""Timing a whole ddgas command, from the start of its interpreter to its exit."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import yaml

from ddgas.errors import EnvironmentProblem
from ddgas.sources.shipped import example_path

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Timed:
    """What a command printed, and what it took."""

    output: str
    seconds: float
    cpu_seconds: float
    peak_mib: float | None  # of its largest process; None where the system does not say

    @property
    def fields(self) -> dict[str, Any]:
        """The object that --json printed."""
        return json.loads(self.output)


def run(*arguments: object) -> Timed:
    """Run a command. A refusal is a result; any other failure is raised.

    A child's peak memory starts from its parent's, so callers keep NumPy out of this process.
    """
    words = [str(argument) for argument in arguments]
    command = [sys.executable, "-P", "-m", "ddgas", *words]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = perf_counter()
        environment = os.environ | ONE_THREAD
        with subprocess.Popen(command, stdout=output, stderr=errors, env=environment) as process:
            try:
                cpu_seconds, peak_mib = _wait(process)
            except BaseException:
                process.kill()
                raise
        seconds = perf_counter() - start
        output.seek(0)
        errors.seek(0)
        printed, complaint = (stream.read().decode(errors="replace") for stream in (output, errors))
    if process.returncode not in (0, 1) or not printed:
        raise EnvironmentProblem(
            f"`ddgas {' '.join(words)}` ended with code {process.returncode}: "
            f"{complaint.strip()[-500:]}"
        )
    return Timed(printed, seconds, cpu_seconds or seconds, peak_mib)


def synth(spec: Path, jobs: int = 1) -> Timed:
    """A cold `synth`, with the solver that every machine has; the certificate goes by the spec."""
    options = ("--no-cache", "--jobs", jobs, "--solver", "clarabel", "--json")
    return run("synth", spec, "-o", spec.with_suffix(".json"), *options)


def verify(spec: Path) -> Timed:
    """`verify` of the certificate that `synth` wrote for this spec."""
    return run("verify", spec.with_suffix(".json"), "--jobs", 1, "--json")


def example(name: str) -> dict[str, Any]:
    """A shipped spec, as a document."""
    return yaml.safe_load(example_path(name).read_text(encoding="utf-8"))


def variant(folder: Path, name: str, count: int | None = None, /, **simulator: float) -> Path:
    """Write a shipped spec with another number of members, or other settings of its simulator."""
    document = example(name)
    (group,) = document["subsystems"]
    group["count"] = count or group["count"]
    group["simulator"] |= simulator
    return write(folder / f"{name}-{group['count']}x{group['simulator']['samples']}.yaml", document)


def write(path: Path, document: dict[str, Any]) -> Path:
    """Write a spec as a user would, with no anchors for the parts that repeat."""
    plain = json.loads(json.dumps(document))
    text = yaml.safe_dump(plain, sort_keys=False, default_flow_style=None)
    path.write_text(text, encoding="utf-8")
    return path


def _wait(process: "subprocess.Popen[bytes]") -> tuple[float | None, float | None]:
    if not hasattr(os, "wait4"):
        process.wait()
        return None, None
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    units_per_mib = 2**20 if sys.platform == "darwin" else 2**10
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / units_per_mib
