"""Exports and `Controller` for functions, own operating points and past values.

The gains are random, so nothing is designed or checked here: the code must compute the law.
"""

import json
import math
from types import SimpleNamespace

import numpy as np
import pytest

from ddgas.api.controller import controllers_of
from ddgas.certificate.designs import SectorDesigns, SectorForm, array_shapes
from ddgas.errors import InputError
from ddgas.model.expression import FUNCTIONS
from ddgas.model.group import OperatingPoint, SubsystemGroup, with_history
from ddgas.model.monomials import monomials
from ddgas.model.terms import parse_term
from ddgas.output.export.c import c_source
from ddgas.output.export.header import inert
from ddgas.output.export.matlab import matlab_source
from ddgas.output.export.python import python_source
from ddgas.output.export.tables import tabulate
from tests.output.exported import RUNNERS, SUFFIXES, needing, output_of, run_main_c

FORMULAS = [
    *(f"{name}(a - b/2)" for name in FUNCTIONS if name not in ("log", "sqrt")),
    *("log(a)", "sqrt(b)", "a^b", "(-a)^3", "-a^2", "(a - 2)^-2", "a/(b*a)", "1/2*a - -b", "pi*a"),
]
ON_NEW_LINES = 'a\n#error no\r%}\nerror("no")\u2028raise SystemExit(1)\x00 ??/\n*/ \\'
LIMITS = ((-1.5, 2.0), (-np.inf, 1.0))


def batch_of(first, outputs, inputs, *, history=1, formulas=(), limits=None):
    rng, states = np.random.default_rng(first), with_history(outputs, inputs, history)
    columns = len(states + inputs) + len(formulas)
    group = SubsystemGroup(
        f"from{first}", first, 2, states, inputs, monomials(len(states), 1, 1),
        ((True,) * columns,) * len(states),
        OperatingPoint(rng.uniform(0.1, 0.9, (2, len(states + inputs)))),
        functions=tuple(parse_term(text, states) for text in formulas),
        discrete=True, history=history, input_limits=limits,
    )  # fmt: skip
    form = SectorForm(is_global=True, cancels=True)
    arrays = {k: rng.normal(size=(2, *shape)) for k, shape in array_shapes(group, form).items()}
    return SectorDesigns(group=group, form=form, members=first + np.arange(2), **arrays)


def proof_of(*batches):
    return SimpleNamespace(
        designs=batches,
        locate=lambda member: (batches[member // 2], member % 2),
        network=SimpleNamespace(size=2 * len(batches)),
        small_gain=SimpleNamespace(weight=np.ones(2 * len(batches))),
        radius=None,
        region=None,
        settling=None,
    )


PROOF = proof_of(
    batch_of(0, ("a", "b"), ("u",), formulas=FORMULAS),
    batch_of(2, ("y", "z"), ("u", "v"), history=3, limits=LIMITS),
    batch_of(4, ("y",), (), history=2),
)


def written(proof, folder, language):
    writers = {"python": python_source, "c": c_source}
    write = writers.get(language, lambda *parts: matlab_source(*parts, "laws"))
    path = folder / f"laws.{SUFFIXES[language]}"
    path.write_text(write([inert(ON_NEW_LINES)], tabulate(proof)))
    return path


def law(member, x):
    """The inputs, with the formulas read by Python's own parser."""
    batch, row = PROOF.locate(member)
    x0, u0 = np.split(batch.group.operating_point.rows[row], [len(x)])
    known = vars(math) | {"sign": np.sign}
    values = [
        [eval(text.replace("^", "**"), known | {"a": a, "b": b}) for text in FORMULAS]
        for a, b in ([x, x0] if member < 2 else [])
    ]
    return u0 + batch.gains[row] @ np.r_[x - x0, np.subtract(*values) if values else []]


@RUNNERS
def test_every_function_is_exported(tmp_path, language, runner):
    rng = np.random.default_rng(0)
    calls = [(m, rng.uniform(0.1, 0.9, [2, 10, 2][m // 2]).tolist()) for m in [*range(6)] * 3]
    results, controllers = runner(written(PROOF, tmp_path, language), calls), controllers_of(PROOF)
    for (member, x), u in zip(calls, results, strict=True):
        np.testing.assert_allclose(u, law(member, np.array(x)), atol=1e-12)
        np.testing.assert_allclose(controllers[member](x), u, atol=1e-12)


def test_polynomial_functions_need_no_library(tmp_path):
    proof = proof_of(batch_of(0, ("a", "b"), ("u",), formulas=["a^2*b", "a*abs(a)/b"]))
    assert "include" not in written(proof, tmp_path, "c").read_text()
    assert "import" not in written(proof, tmp_path, "python").read_text()


def test_a_matlab_file_may_not_hide_a_function_that_it_calls():
    with pytest.raises(InputError, match="MATLAB's own tanh"):
        matlab_source([], tabulate(PROOF), "tanh")


MEASURED = np.random.default_rng(1).uniform(-0.5, 1.5, (12, 2)).tolist()


def steps_of(start, step):
    """The inputs at MEASURED, with refused measurements in between, which must leave no trace."""
    past, inputs = start([0.25, 0.5], [0.75, 1.0]), []
    with pytest.raises((ValueError, InputError), match="finite"):
        start([0.25, 0.5], [math.nan, 1.0])
    for y in MEASURED:
        for bad in (math.nan, -math.inf):
            with pytest.raises((ValueError, InputError), match="finite"):
                step([y[0], bad], past)
        u, past = step(y, past)
        inputs.append(u)
    return inputs


def steps_in_controller(_):
    controller = controllers_of(PROOF)[3]
    return steps_of(controller.start, controller.step)


def steps_in_python_control(_):
    control, controller = pytest.importorskip("control"), controllers_of(PROOF)[3]
    system, past = controller.to_control(), controller.start([0.25, 0.5], [0.75, 1.0])
    assert system.isdtime(strict=True) and system.input_labels == ["y", "z"]
    times = np.arange(len(MEASURED))
    return control.input_output_response(system, times, np.transpose(MEASURED), past).outputs.T


def steps_in_python(folder):
    module = {}
    exec(written(PROOF, folder, "python").read_text(), module)
    assert module["start"](4, 2.0, []) == module["step"](4, np.float64(2), [1.0])[1] == [2.0]
    return steps_of(lambda *a: module["start"](3, *a), lambda *a: module["step"](3, *a))


def steps_in_c(folder):
    rows = json.dumps(MEASURED).replace("[", "{").replace("]", "}")
    (folder / "main.c").write_text(
        """#include <math.h>
        #include <stdio.h>
        int ddgas_outputs(long), ddgas_start(long, const double *, const double *, double *);
        int ddgas_step(long, const double *, double *, double *);
        int main(void) {
            double y[12][2] = ROWS, past[9] = {[8] = 7}, u[2] = {0.75, 1.0};
            ddgas_start(3, (double[]){0.25, 0.5}, u, past);
            for (int k = 0; k < 12 && !ddgas_step(3, y[k], past, u); k++) {
                double bad[2] = {0.5, k % 2 ? NAN : INFINITY};
                if (ddgas_step(3, bad, past, u) != -1 || ddgas_start(3, bad, u, past) != -1)
                    return 1;
                printf("%.17g %.17g\\n", u[0], u[1]);
            }
            return past[8] != 7 || ddgas_outputs(3) != 2 || ddgas_step(6, *y, past, u) != -1;
        }
        """.replace("ROWS", rows)
    )
    return np.loadtxt(run_main_c(written(PROOF, folder, "c")))


def steps_in_matlab(folder):
    written(PROOF, folder, "matlab")
    script = (
        "assert(isequal(nthargout(2, @laws, 'step', 4, 1, laws('start', 4, 2, [])), 1));"
        "past = laws('start', 3, [0.25, 0.5], [0.75, 1]);"
        "try, laws('step', 3, [0.5, NaN], past); catch e, end;"
        "assert(strcmp(e.identifier, 'ddgas:finite'));"
        f"for y = reshape({np.ravel(MEASURED).tolist()}, 2, []),"
        "[u, past] = laws('step', 3, y, past); fprintf('%.17g %.17g\\n', u); end"
    )
    command = ["octave-cli", "--norc", "--no-history", "-q", "--eval", script]
    return np.loadtxt(output_of(*command, folder=folder))


@pytest.mark.parametrize(
    ("language", "steps"),
    [
        pytest.param("controller", steps_in_controller, id="controller"),
        pytest.param("python-control", steps_in_python_control, id="python-control"),
        pytest.param("python", steps_in_python, id="python"),
        needing("gcc", "c", steps_in_c),
        needing("octave-cli", "matlab", steps_in_matlab),
    ],
)
def test_the_step_function_keeps_the_past(tmp_path, language, steps):
    y, u = [[0.25, 0.5]] * 2, [[0.75, 1.0]] * 2
    for measured in MEASURED:
        x = np.concatenate([measured, y[-1], y[-2], u[-1], u[-2]])
        y.append(measured)
        u.append(law(3, x).clip(*np.transpose(LIMITS)))
    assert 0 < np.isin(u[2:], LIMITS).mean() < 1  # some inputs are at a limit, and some are not
    np.testing.assert_allclose(steps(tmp_path), u[2:], atol=1e-10)
