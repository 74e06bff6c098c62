"""A trial in words, for the console and the page, and as fields for --json."""

from math import isfinite, log
from typing import Any

from ddgas.simulation.closed_loop.runs import COMPLETE, Run
from ddgas.simulation.closed_loop.trial import Trial

_ENDS = {
    "settled": "settled by t = {t}",
    "horizon": "ran to t = {t}",
    "at_rest": "came to rest, as far as doubles resolve it, by t = {t}",
    "diverged": "had grown a millionfold by t = {t}",
    "step_limit": "was stopped at t = {t} by the step limit",
    "rounding": "was stopped at t = {t}, where rounding in doubles swamps V'",
    "failed": "could not be integrated past t = {t}",
}
_REMEDIES = {
    "step_limit": "Raise --max-steps, or lower --start or --time.",
    "rounding": "Lower --start; or raise it, if it is tiny beside the operating point.",
    "failed": "Lower --start, and check that the plant's formulas are finite there.",
    "diverged": "Lower --start, and run `ddgas verify CERT --spec SPEC`.",
}


def headline(trial: Trial) -> str:
    """The outcome in a few words."""
    if trial.ok:
        return "V stays under the certified envelope"
    if trial.closed.left_envelope is not None:
        return "V leaves the certified envelope"
    if trial.closed.violated:
        return "V falls more slowly than certified"
    return "not confirmed, as the closed-loop run did not finish"


def rows(trial: Trial) -> list[tuple[str, str]]:
    """Labelled sentences."""
    run, certificate = trial.closed, trial.certificate
    start = f"every state within +-{trial.half_width:g} of the operating point, seed {trial.seed}"
    if certificate.verdict != "global" and certificate.radius is not None:
        side = "OUTSIDE" if trial.outside_radius else "inside"
        start += f"; {side} the certified radius {certificate.radius:.5g}"
    lines = [("start", start), ("open loop", _story(trial.open)), ("closed loop", _story(run))]
    if run.left_envelope is not None:
        lines.append(("envelope", f"V is above it at t = {run.left_envelope:.4g}"))
    if isfinite(run.least_rate):
        decay = f"-V'/V is at least {run.least_rate:.4g} on the path"
        if run.too_slow is not None:
            decay = f"-V'/V is too low at t = {run.too_slow:.4g}; its least is {run.least_rate:.4g}"
        lines.append(("decay rate", f"{decay}; certified: {certificate.decay_rate:.5g}"))
    return lines + [("note", note) for note in _notes(trial)]


def fields(trial: Trial) -> dict[str, Any]:
    """The object that `simulate --json` prints."""
    run, certificate = trial.closed, trial.certificate
    return {
        "name": certificate.network.name,
        "ok": trial.ok,
        "outcome": headline(trial),
        "subsystems": certificate.network.size,
        "decay_rate": certificate.decay_rate,
        "radius": certificate.radius,
        "start": trial.half_width,
        "seed": trial.seed,
        "outside_radius": trial.outside_radius,
        "closed_loop": _run_fields(run)
        | {
            "least_rate": _finite(run.least_rate),
            "left_envelope_at": run.left_envelope,
            "too_slow_at": run.too_slow,
        },
        "open_loop": _run_fields(trial.open),
        "notes": _notes(trial),
    }


def _story(run: Run) -> str:
    trace = run.trace
    orders = trace.log_v[-1] / log(10)
    factor = f"{10**orders:.3g}" if abs(orders) < 300 else f"1e{orders:+.0f}"
    return (
        f"{_ENDS[run.end].format(t=f'{trace.times[-1]:.4g}')} ({run.steps:,} steps), with "
        f"V/V(0) = {factor} and the largest state {trace.peak[-1]:.3g}"
    )


def _notes(trial: Trial) -> list[str]:
    notes = []
    if trial.outside_radius and trial.certificate.verdict == "regional":
        notes.append("Outside the radius the certificate claims nothing.")
    elif trial.outside_radius:
        notes.append("Outside the radius the claim needs its listed terms to be absent.")
    if not trial.same_network:
        notes.append("The spec's groups or links are not those in the certificate.")
    if trial.closed.violated and not trial.outside_radius:
        notes.append(
            "This is not the certified plant, or the certificate was edited: "
            "`ddgas verify CERT --spec SPEC` tells which."
        )
    elif not trial.closed.violated and trial.closed.end not in COMPLETE:
        notes.append(_REMEDIES[trial.closed.end])
    return notes


def _run_fields(run: Run) -> dict[str, Any]:
    return {
        "end": run.end,
        "time": run.trace.times[-1],
        "steps": run.steps,
        "implicit_steps": run.implicit_steps,
        "log10_v_ratio": _finite(run.trace.log_v[-1] / log(10)),
        "largest_state": _finite(run.trace.peak[-1]),
    }


def _finite(value: float) -> float | None:
    return value if isfinite(value) else None
