"""The command line. Commands import what they need only when they run, so --help is instant."""

import gc
import os
import pkgutil
import signal
import sys
from importlib import import_module
from typing import NoReturn

import click

from ddgas import __version__
from ddgas.cli.common import example, print_failure
from ddgas.errors import DdgasError, EnvironmentProblem, InputError
from ddgas.runtime.streams import guard_streams

_INTERRUPTED = 130


@click.group(
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=example("ddgas init net.yaml", "ddgas synth net.yaml", "ddgas verify net.cert.json"),
)
@click.version_option(__version__, prog_name="ddgas")
def ddgas() -> None:
    """Design controllers for a network of unknown systems from recorded data, and
    prove the network stable.

    Exit codes: 0 proved; 1 not proved, below the required level, or certificate false;
    2 bad input; 3 the environment (solver, licence, cluster, disk).
    """


for _module in pkgutil.iter_modules(__path__):  # each module holds the command of its name
    if _module.name != "common" and not _module.ispkg:
        ddgas.add_command(getattr(import_module(f"{__name__}.{_module.name}"), _module.name))


def main() -> NoReturn:
    """Run a command, and turn every failure into a message and an exit code."""
    # The matrices are tiny: BLAS threads only slow them, and work is split by process instead.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    guard_streams()
    gc.set_threshold(100_000)  # millions of short-lived lists, none of them in a cycle
    # CI cancels a job with SIGTERM; unwinding as for Ctrl-C removes unfinished files.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    code = run(sys.argv[1:])
    gc.freeze()  # spares the collections at exit, which take longer than a small network's design
    sys.exit(code)


def run(arguments: list[str]) -> int:
    """The exit code of a command line."""
    as_json = "--json" in arguments
    try:
        code = ddgas.main(arguments, "ddgas", standalone_mode=False) or 0
        sys.stdout.flush()
        return code
    except click.ClickException as error:
        error.show()
        return print_failure(InputError(error.format_message()), as_json, quiet=True)
    except DdgasError as error:
        return print_failure(error, as_json)
    except (click.Abort, KeyboardInterrupt):
        stopped = DdgasError("any earlier output is intact; run again to resume.")
        stopped.exit_code, stopped.kind = _INTERRUPTED, "interrupted"
        return print_failure(stopped, as_json)
    except MemoryError:
        shortage = EnvironmentProblem("out of memory. Use fewer --jobs, samples or monomials.")
        return print_failure(shortage, as_json)
    except OSError as error:
        return print_failure(EnvironmentProblem(f"the system refused: {error}"), as_json)
