"""V along a trial, against the bound that the certificate puts on it."""

from math import log

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ddgas.output.report.figures.style import ALERT, COLOURS, MUTED, WIDTH
from ddgas.simulation.closed_loop import Trial
from ddgas.simulation.closed_loop.claims import exponent

_CUT = {"diverged": ", diverges", "step_limit": ", first part", "failed": ", first part"}


def draw(trial: Trial) -> tuple[Figure, str]:
    """V on a logarithmic axis, drawn from its logarithm, which cannot underflow."""
    certificate, figure = trial.certificate, Figure((WIDTH, 3.4))
    axes, rate, discrete = figure.add_subplot(), exponent(certificate), certificate.network.discrete
    for run, name, colour in (
        (trial.open, "open", COLOURS[1]),
        (trial.closed, "closed", COLOURS[0]),
    ):
        orders = np.array(run.trace.log_v) / log(10)
        text = f"{name} loop{_CUT.get(run.end, '')}"
        axes.plot(run.trace.times, orders, "-o", markevery=[-1], ms=4, color=colour, label=text)
    t = np.linspace(0, trial.closed.trace.times[-1] or 1 / rate, 200)
    bound = -rate * t
    law = f"(1 − {certificate.decay_rate:.4g})^k" if discrete else f"exp(−{rate:.4g} t)"
    if (settling := certificate.settling) is not None:
        floor = log(certificate.small_gain.weight @ settling.level) - trial.closed.trace.log_start
        bound, law = np.logaddexp(bound, floor), f"{law} + the band's V"
    axes.plot(t, bound / log(10), "--", color=MUTED, label=f"certified envelope, {law}")
    if trial.closed.left_envelope is not None:
        axes.axvline(trial.closed.left_envelope, color=ALERT, label="V is above the envelope")
    axes.yaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda power, _: _power_of_ten(power)))
    axes.set(xlabel="step k" if discrete else "t", ylabel="V / V(0)")
    axes.grid(axis="y", alpha=0.25)
    figure.legend(loc="outside upper center", ncols=4)
    return figure, "The certificate claims that the closed loop stays below the dashed line."


def _power_of_ten(power: float) -> str:
    return (
        f"1e{power:.0f}".replace("-", "−")
        if abs(power) > 2 and power % 1 == 0
        else f"{10**power:.3g}"
    )
