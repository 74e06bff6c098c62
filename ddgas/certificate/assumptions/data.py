"""Version 2: what is assumed of a group's samples, and of the time between them."""

from collections.abc import Iterator

from ddgas.certificate.assumptions.wording import pairs
from ddgas.certificate.plants import takes_logs_as_exact
from ddgas.model.arrays import Floats, Ints
from ddgas.model.group import SubsystemGroup

_EVEN = 1e-6  # steps that differ by less than this share of their length are called equal


def of_samples(
    group: SubsystemGroup, *, window: Ints, quadrature: Floats, step: Floats, time_error: Floats
) -> Iterator[str]:
    """The premises on the data. The arrays are those of `Plants`, for all the like groups."""
    if group.span is not None:
        start, end = map(float, group.span)
        yield f"the log from time {start} to {end}, the only part used, shows how the plant behaves"
    yield _of_errors(group)
    if group.discrete:
        yield from _of_steps(group, step, float(time_error.max()))
    elif window.any():
        yield from _of_integrals(group, quadrature, float(step.max()), time_error)


def _of_errors(group: SubsystemGroup) -> str:
    noise, names = group.noise, group.measured
    left_side = "next-state" if group.discrete else "derivative"
    errors = []
    if noise.derivative is not None:
        errors.append(f"{left_side} noise up to {pairs(names, noise.derivative[: len(names)])}")
    if noise.state is not None:
        errors.append(f"state noise up to {pairs(names, noise.state[: len(names)])}")
    if noise.energy is not None:
        factor = [[float(entry) for entry in row] for row in noise.energy]
        errors.append(f"{left_side} noise of energy within Lambda = {factor}")
    if takes_logs_as_exact(group):
        apart = f", apart from {' and '.join(errors)}" * bool(errors)
        return (
            f"the logged values are taken as exact{apart}, so w is all that the model leaves "
            "unexplained in them, their rounding included"
        )
    rounding = "rounding at the precision that the sample file records"
    in_log_only = "; this noise is in the log only, and does not act in closed loop" * bool(errors)
    return f"the samples' only errors are {' and '.join([rounding, *errors])}{in_log_only}"


def _of_steps(group: SubsystemGroup, step: Floats, unevenness: float) -> Iterator[str]:
    if group.every > 1:
        yield f"a step is {group.every} rows of the log, and its input is their mean"
    else:
        yield "a step is one row of the log"
    lengths = dict.fromkeys(f"{length:.6g}" for length in (step.min(), step.max()))
    period = f", which lasts {' to '.join(lengths)}" if step.all() else ""
    yield (
        f"the controller runs once per step{period}, and holds its input in between; the claim is "
        "about the state at those instants only"
    )
    if unevenness > _EVEN * step.max():
        yield f"the log's steps differ from that by up to {unevenness:.3g}, and are taken as equal"


def _of_integrals(
    group: SubsystemGroup, quadrature: Floats, step: float, time_error: Floats
) -> Iterator[str]:
    if group.inputs:
        moves = "are held constant" if group.hold == "constant" else "move linearly"
        yield f"in the log, inputs {moves} between samples"
    if time_error.min() < time_error.max():
        yield (
            "each time stamp is within its own subsystem's `time_error` of the true time, which is "
            f"{time_error.min():.3g} to {time_error.max():.3g}; where it is 0 the stamps are taken "
            "as exact"
        )
    elif time_error.any():
        yield f"each time stamp is within {time_error.max():.3g} of the true time"
    else:
        yield "the time stamps are taken as exact; if they were rounded, every rate may be wrong"
    if step > 0:
        yield (
            f"the plant has nothing faster than {0.5 / step:.4g} Hz (cycles per unit of time), "
            f"since samples up to {step:.4g} apart would show it as something slower"
        )
    if group.noise.quadrature is not None:
        yield f"the quadrature error is at most {pairs(group.states, group.noise.quadrature)}"
    else:
        yield (
            "the quadrature error (of the trapezoid rule, between samples) is within each "
            "subsystem's `quadrature` bound, which is estimated from the data, not declared "
            f"(largest: {pairs(group.states, quadrature.max(0).tolist(), '.3g')})"
        )
