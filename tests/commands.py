"""Whole ddgas commands, in this process or in one of their own."""

import io
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout

import yaml

from ddgas.cli import run
from ddgas.sources.shipped import example_path


def ddgas(*arguments):
    """The exit code and the --json object of a command that runs in this process."""
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
        code = run([*map(str, arguments), "--json"])
    return code, json.loads(output.getvalue())


def start(*arguments, **options):
    """A running command, in a process group of its own as a shell would start it."""
    command = [sys.executable, "-m", "ddgas", *map(str, arguments), "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    if os.name == "posix":  # tests that run as a background job inherit an ignored Ctrl-C
        options.setdefault("preexec_fn", lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    return subprocess.Popen(command, start_new_session=True, **pipes, **options)


def finish(process):
    """The exit code, the --json object and the standard error of a started command."""
    try:
        output, errors = process.communicate(timeout=90)
    finally:
        process.kill()
    return process.returncode, json.loads(output or "null"), errors


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came to hold"
        time.sleep(0.005)


def resized(folder, name, count):
    """The path of a shipped spec with another number of members."""
    document = yaml.safe_load(example_path(name).read_text())
    document["subsystems"][0]["count"] = count
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(document, sort_keys=False))
    return path
