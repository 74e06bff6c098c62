"""Running exported code: each runner gives the inputs at each (member, x), or None if refused."""

import shutil
import struct
import subprocess
import sys

import pytest

SUFFIXES = {"python": "py", "c": "c", "matlab": "m"}
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-O2"]


def output_of(*command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def run_python(path, calls):
    script = (
        f"import sys; sys.path.insert(0, '.'); import laws\nfor member, x in {calls!r}:\n"
        "    try: print(*(v.hex() for v in laws.control(member, x)))\n"
        "    except IndexError: print('refused')"
    )
    lines = output_of(sys.executable, "-I", "-S", "-c", script, folder=path.parent)
    return [None if line == "refused" else list(map(float.fromhex, line.split())) for line in lines]


def run_main_c(path):
    """Build main.c beside an export, with libm only if the export asks for it, and run it."""
    libm = ["-lm"] * ("#include <math.h>" in path.read_text())
    output_of("gcc", *STRICT, "main.c", path.name, *libm, "-o", "main", folder=path.parent)
    return output_of(path.parent / "main", folder=path.parent)


def run_c(path, calls):
    shown = "".join(
        f"show({member}, (double[]){{{', '.join(map(float.hex, x))}}}, {len(x)});\n"
        for member, x in calls
    )
    (path.parent / "main.c").write_text(
        """#include <stdio.h>
        int ddgas_states(long), ddgas_inputs(long), ddgas_control(long, const double *, double *);
        static void show(long member, const double *x, int states) {
            double u[4] = {7, 7, 7, 7};
            if (ddgas_control(member, x, u)) {
                if (ddgas_states(member) == -1 && ddgas_inputs(member) == -1 && u[0] == 7)
                    printf("refused");
            } else if (ddgas_states(member) != states || u[ddgas_inputs(member)] != 7)
                printf("wrong sizes");
            for (int k = 0; k < ddgas_inputs(member); k++) printf("%a ", u[k]);
            printf("\\n");
        }
        int main(void) {"""
        + shown
        + "return 0; }\n"
    )
    lines = run_main_c(path)
    return [None if line == "refused" else list(map(float.fromhex, line.split())) for line in lines]


def run_matlab(path, calls):
    def bits(x):
        return ", ".join(f"hex2num('{struct.pack('>d', value).hex()}')" for value in x)

    (path.parent / "main.m").write_text(
        "".join(
            f"try, fprintf('%s\\n', num2hex(laws({member}, [{bits(x)}]))');\n"
            "catch failure, disp(failure.identifier); end\n"
            for member, x in calls
        )
    )
    lines = output_of("octave-cli", "--norc", "--no-history", "-q", "main.m", folder=path.parent)
    return [
        None
        if line == "ddgas:member"
        else list(struct.unpack(f">{len(line) // 16}d", bytes.fromhex(line)))
        for line in lines
    ]


def needing(program, *values):
    absent = pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")
    return pytest.param(*values, marks=absent, id=values[0])


RUNNERS = pytest.mark.parametrize(
    ("language", "runner"),
    [
        pytest.param("python", run_python, id="python"),
        needing("gcc", "c", run_c),
        needing("octave-cli", "matlab", run_matlab),
    ],
)
