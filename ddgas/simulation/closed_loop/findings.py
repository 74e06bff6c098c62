"""A trial in words, for the console and the page, and as fields for --json."""

from collections.abc import Iterator
from math import inf, isfinite, log
from typing import Any

from ddgas.simulation.closed_loop.trace import COMPLETE, Run
from ddgas.simulation.closed_loop.trial import Trial

_ENDS = {
    "settled": "settled by {t}",
    "horizon": "ran to {t}",
    "at_rest": "came to rest, as far as doubles resolve it, by {t}",
    "diverged": "had grown a millionfold by {t}",
    "step_limit": "was stopped at {t} by the step limit",
    "rounding": "was stopped at {t}, where rounding in doubles swamps V'",
    "failed": "could not be followed past {t}",
}
_REMEDIES = {
    "step_limit": "Raise --max-steps, or lower --start or --time.",
    "rounding": "Lower --start; or raise it, if it is tiny beside the operating point.",
    "failed": "Lower --start, and check that the plant's formulas are finite there.",
    "diverged": "Lower --start, and run `ddgas verify CERT --spec SPEC`.",
}
_FITTED = (
    "the fitted model, since no simulator is given; this tries the controllers, but cannot "
    "show that the model is right"
)


def headline(trial: Trial) -> str:
    """The outcome in a few words."""
    run = trial.closed
    if run.left_envelope is not None:
        return "V leaves the certified envelope"
    if run.left_band is not None:
        return "the state does not settle in the certified band"
    if run.violated:
        return "V falls more slowly than certified"
    if trial.broke_limits:
        return "a state leaves its domain" if run.saturated is None else "an input saturates"
    if not trial.ok:
        return "not confirmed, as the closed-loop run did not finish"
    if run.in_band_since is not None:
        return f"the state {'settles' if run.in_band_since else 'stays'} in the certified band"
    return "V stays under the certified envelope"


def rows(trial: Trial) -> list[tuple[str, str]]:
    """Labelled sentences."""
    return [
        *_set_up(trial),
        ("open loop", _story(trial, trial.open)),
        ("closed loop", _story(trial, trial.closed)),
        *_tests(trial),
        *(("note", note) for note in _notes(trial)),
    ]


def fields(trial: Trial) -> dict[str, Any]:
    """The object that `simulate --json` prints."""
    run, certificate = trial.closed, trial.certificate
    return {
        "name": certificate.network.name,
        "ok": trial.ok,
        "outcome": headline(trial),
        "plant": "fitted model" if trial.is_fitted else "simulator",
        "subsystems": certificate.network.size,
        "decay_rate": certificate.decay_rate,
        "radius": certificate.radius,
        "start": trial.half_width,
        "seed": trial.seed,
        "outside_radius": trial.outside_radius,
        "sample_time": trial.hold or None,
        "disturbed": trial.is_disturbed,
        "closed_loop": _run_fields(run)
        | {
            "least_rate": _finite(run.least_rate),
            "peak_input": _finite(run.peak_input),
            "left_envelope_at": run.left_envelope,
            "too_slow_at": run.too_slow,
            "saturated_at": run.saturated,
            "left_domain_at": run.left_domain,
            "left_band_at": run.left_band,
            "in_band_since": run.in_band_since,
        },
        "open_loop": _run_fields(trial.open),
        "notes": [f"The plant is {_FITTED}."] * trial.is_fitted + list(_notes(trial)),
    }


def _set_up(trial: Trial) -> Iterator[tuple[str, str]]:
    certificate = trial.certificate
    yield "plant", _FITTED if trial.is_fitted else "the spec's simulator"
    start = f"every state within +-{trial.half_width:g} of the operating point"
    start += "" if trial.seed is None else f", seed {trial.seed}"
    if certificate.verdict != "global" and certificate.radius is not None:
        side = "OUTSIDE" if trial.outside_radius else "inside"
        start += f"; {side} the certified radius {certificate.radius:.5g}"
    yield "start", start
    if trial.hold:
        covered = (
            "as the certificate allows" if trial.hold_is_covered else "NOT covered by the proof"
        )
        yield "hold", f"inputs are held for {trial.hold:g}, {covered}"
    if trial.is_disturbed:
        yield "disturbance", "at its declared maximum, with the sign that raises V"


def _tests(trial: Trial) -> Iterator[tuple[str, str]]:
    run, certificate = trial.closed, trial.certificate
    groups = certificate.network.groups
    if run.left_envelope is not None:
        yield "envelope", f"V is above it at {_when(trial, run.left_envelope)}"
    if isfinite(run.least_rate):
        rate = "1 - V(k+1)/V(k)" if certificate.network.discrete else "-V'/V"
        decay = f"{rate} is at least {run.least_rate:.4g} on the path"
        if run.too_slow is not None:
            when = _when(trial, run.too_slow)
            decay = f"{rate} is too low at {when}; its least is {run.least_rate:.4g}"
        yield "decay rate", f"{decay}; certified: {certificate.decay_rate:.5g}"
    if run.left_band is not None:
        yield "band", f"a state is outside `settles_within` at {_when(trial, run.left_band)}"
    elif run.in_band_since is not None:
        yield (
            "band",
            f"all states are inside `settles_within` from {_when(trial, run.in_band_since)}",
        )
    elif certificate.settling is not None:
        yield "band", "the state had not reached `settles_within` by the end; raise --time"
    if any(group.inputs for group in groups):
        limits = ", within the limits" * any(group.input_limits for group in groups)
        if run.saturated is not None:
            limits = f"; it was clipped to the limits, first at {_when(trial, run.saturated)}"
        yield "input", f"the largest |u| asked for is {run.peak_input:.4g}{limits}"
    if run.left_domain is not None:
        yield "domain", f"a state is outside it at {_when(trial, run.left_domain)}"


def _story(trial: Trial, run: Run) -> str:
    trace = run.trace
    orders = trace.log_v[-1] / log(10)
    factor = f"1e{orders:+.0f}" if 300 <= abs(orders) < inf else f"{10**orders:.3g}"
    steps = "" if trial.certificate.network.discrete else f" ({run.steps:,} steps)"
    member, state = trace.last_peak
    group = trial.certificate.network.group_of(member)
    name = f"{group.states[state]} of {group.member_name(member)}"
    return (
        f"{_ENDS[run.end].format(t=_when(trial, trace.times[-1]))}{steps}, with "
        f"V/V(0) = {factor} and the largest deviation {trace.peak[-1]:.3g}, in {name}"
    )


def _when(trial: Trial, t: float) -> str:
    return f"step {t:,.0f}" if trial.certificate.network.discrete else f"t = {t:.4g}"


def _notes(trial: Trial) -> Iterator[str]:
    run = trial.closed
    if trial.outside_radius and trial.certificate.verdict == "conditional":
        yield "Outside the radius the claim needs its listed terms to be absent."
    elif trial.outside_radius:
        yield "Outside the radius the certificate claims nothing."
    if not trial.hold_is_covered:
        yield f"To design for this hold, set `sample_time: {trial.hold:g}` in the spec."
    if not trial.same_network:
        yield "The spec's groups or links are not those in the certificate."
    if (run.violated or trial.broke_limits) and trial.is_covered:
        yield (
            "This is not the certified plant, or the certificate was edited: "
            "`ddgas verify CERT --spec SPEC` tells which."
        )
    elif not run.violated and run.end not in COMPLETE:
        yield _REMEDIES[run.end]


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
