"""Running commands in this process, and judging what they certify against the true plant."""

import io
import json
import random
from contextlib import redirect_stderr, redirect_stdout
from fractions import Fraction

from ddgas.cli import run
from tests.oracle import counterexample
from tests.true_plant import TruePlant


def command(*arguments):
    """The exit code and the --json object of a command."""
    with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
        code = run([*map(str, arguments), "--json", "--jobs", "1", "--require", "regional"])
    return code, json.loads(output.getvalue())


def synthesise(document, folder):
    """Write folder/spec.yaml and try for folder/cert.json; the exit code and the --json object."""
    spec = folder / "spec.yaml"
    spec.write_text(json.dumps(document))
    return command("synth", spec, "-o", folder / "cert.json", "--no-cache", "--solver", "clarabel")


def outside_box(plant, certificate):
    """The members whose true [A B] is not in their stored box."""
    return [
        member
        for member, entry in enumerate(certificate["subsystems"])
        if any(
            abs(true - Fraction(centre)) > Fraction(radius)
            for rows in zip(plant.coefficients(member), *_box(entry), strict=True)
            for true, centre, radius in zip(*rows, strict=True)
        )
    ]


def corner(spec, certificate, seed, keep_premise):
    """A plant at a random corner of every box; with `keep_premise`, absent terms stay zero."""
    plant, draw = TruePlant(spec), random.Random(seed)
    for member, entry in enumerate(certificate["subsystems"]):
        group = spec.network.group_of(member)
        rows = [
            [Fraction(c) + draw.choice([-1, 1]) * Fraction(r) for c, r in zip(*row, strict=True)]
            for row in zip(*_box(entry), strict=True)
        ]
        for row, allowed in zip(rows, group.allowed, strict=True):
            row[:] = [c * on for c, on in zip(row, allowed, strict=True)]
        if keep_premise and certificate["verdict"] == "conditional":
            for state, term in certificate["forms"][entry["proof"]["form"]]["absent"]:
                rows[group.states.index(state)][group.regressors.index(term)] = 0
        plant.replace(member, rows)
    return plant


def flaw(spec, certificate, points=60):
    """What is false in a certificate, on the true plant or at corners of its boxes; or None."""
    plant = TruePlant(spec)
    if found := counterexample(plant, certificate, points=points):
        return found
    if members := outside_box(plant, certificate):
        return f"the true plant of member {members[0]} is outside its box"
    for seed in range(2):
        extreme = corner(spec, certificate, seed, keep_premise=seed == 0)
        if found := counterexample(extreme, certificate, points=points // 3, seed=seed + 1):
            return f"at a corner of the boxes, {found}"
    return None


def _box(entry):
    return entry["plant"]["centre"], entry["plant"]["radius"]
