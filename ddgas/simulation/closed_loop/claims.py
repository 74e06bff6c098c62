"""Comparing a closed-loop path, point by point, with what the certificate claims."""

from math import exp, expm1, log1p

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.model.arrays import Floats
from ddgas.simulation.closed_loop.feedback import Feedback
from ddgas.simulation.closed_loop.lyapunov import Lyapunov
from ddgas.simulation.closed_loop.trace import Run
from ddgas.simulation.fitted import input_points

_SLACK = 1e-5  # on log V, per unit that it has moved: a hundred times the integrator's tolerance
_BAND_SLACK = 1e-3  # relative, on the band, which is only approached in the limit


def exponent(certificate: NetworkProof) -> float:
    """The r for which the envelope is V(0) exp(-r t); in discrete time, t counts the steps."""
    rate = certificate.decay_rate
    return -log1p(-min(rate, 1 - 1e-16)) if certificate.network.discrete else rate


class Claims:
    """Writes into `run` the first time at which each claim fails."""

    def __init__(self, certificate: NetworkProof, v: Lyapunov, start: Floats, run: Run) -> None:
        network = certificate.network
        self.exponent, self._rate = exponent(certificate), certificate.decay_rate
        self._v, self._run, self._u = v, run, input_points(network)
        self._settling = settling = certificate.settling
        if settling is not None:
            self._floors = certificate.small_gain.weight * settling.level
            self._first_excess = self._excess(start, 1.0)
        self._domains = [
            (np.s_[g.first : g.first + g.count, : len(g.states)], np.array(g.domain).T)
            for g in network.groups
            if g.domain
        ]
        self._x = network.state_points

    def at_point(self, t: float, x: Floats, log_v: float) -> None:
        """The envelope, the band and the domain, for log_v = log(V(t) / V(0))."""
        if self._settling is not None:
            self._settles(t, x, self._settling.within)
        elif log_v + self.exponent * t > _SLACK * (1 + abs(log_v)):
            self._first("left_envelope", t)
        for rows, (low, high) in self._domains:
            logged = self._x[rows] + x[rows]
            if ((logged < low) | (logged > high)).any():
                self._first("left_domain", t)

    def on_inputs(self, t: float, x: Floats, feedback: Feedback) -> None:
        """The input limits."""
        asked = feedback.asked(x)
        peak = float(np.abs(self._u + asked).max(initial=0.0))
        self._run.peak_input = max(self._run.peak_input, peak)
        if ((asked < feedback.low) | (asked > feedback.high)).any():
            self._first("saturated", t)

    def on_rate(self, t: float, rate: float, doubt: float) -> None:
        """V' <= -decay_rate V, for a measured rate -V'/V that may be off by `doubt`."""
        self._run.least_rate = min(self._run.least_rate, rate)
        if rate + doubt < self._rate:
            self._first("too_slow", t)

    def on_step(self, doubt: float) -> None:
        """V(k+1) <= (1 - decay_rate) V(k), on the last step of a map."""
        trace = self._run.trace
        change = min(trace.log_v[-1] - trace.log_v[-2], 700.0)
        self.on_rate(trace.times[-2], -expm1(change), doubt + 1e-12)

    def _settles(self, t: float, x: Floats, within: Floats) -> None:
        """Under a disturbance it is the excess, sum_i weight_i (V_i - level_i)+, that decays."""
        envelope = self._first_excess * exp(-self.exponent * t)
        if self._excess(x, 1 + _BAND_SLACK) > envelope * (1 + _BAND_SLACK):
            self._first("left_envelope", t)
        if (np.abs(x) <= within * (1 + _BAND_SLACK)).all():
            self._first("in_band_since", t)
            return
        self._run.in_band_since = None
        if envelope <= _BAND_SLACK * self._floors.min():
            self._first("left_band", t)

    def _excess(self, x: Floats, widening: float) -> float:
        return float((self._v.parts(x) - widening * self._floors).clip(0).sum())

    def _first(self, event: str, t: float) -> None:
        if getattr(self._run, event) is None:
            setattr(self._run, event, t)
