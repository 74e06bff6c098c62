"""Each premise is listed, in the words of the certificate's format version."""

from types import SimpleNamespace

import numpy as np
import pytest

from ddgas.certificate.assumptions import assumptions
from ddgas.identification.identify import identify
from tests.identification.records import edges, integrate, network_of, recorded, unit

DRAW = np.random.default_rng(0)
TIME = 0.01 * np.arange(30)
U = DRAW.uniform(-1, 1, (2, 30, 1))
X = integrate(lambda x, u, t: u - x, np.ones((2, 1)), U, TIME, 1)


def listed(network, *samples):
    plants = identify(network, samples)[0]
    claim = SimpleNamespace(version=2, network=network, plants=plants, verdict="regional")
    return assumptions(claim)


def test_the_words_of_version_2_in_continuous_time():
    keys = {"functions": ["sin(x)"], "input_limits": [-6, 6], "domain": {"x": [None, 2]}}
    network = network_of(
        unit(["x"], count=2, sample_time=0.02, noise={"quadrature": 1e-4}, **keys),
        network={"edges": edges((0, 1)), "link_terms": {"x": ["sin(x - from.x)"]}},
    )
    assert listed(network, recorded(X, U, time=TIME)) == CONTINUOUS


def test_the_words_of_version_2_in_discrete_time():
    keys = {"history": 2, "offset": "unknown", "disturbance": {"max": 3, "rms": 1}}
    data = {"file": "unread.csv", "every": 5, "span": [0, 200]}
    network = network_of(unit(["y"], data=data, **keys), time="discrete")
    time = 4.0 * np.arange(30) + 0.25 * (np.arange(30) == 7)
    assert listed(network, recorded(U[:1], U[1:], time=time)) == DISCRETE


@pytest.mark.parametrize(("error", "words"), [(0, "taken as exact"), (1e-5, "within 1e-05 of")])
def test_what_was_inferred_of_the_clock_is_listed(error, words):
    text = " ".join(
        listed(network_of(unit(["x"])), recorded(X[:1], U[:1], None, TIME, time_error=error))
    )
    assert words in text and "nothing faster than 50 Hz" in text and "estimated from the" in text


def test_a_premise_of_many_groups_stands_once():
    groups = [unit(["x"], name=f"g{k}", input_limits=[-1, 1 + (k == 4)]) for k in range(6)]
    samples = [recorded(X[:1], U[:1], U[:1] - X[:1], first=k) for k in range(6)]
    lines = listed(network_of(*groups, network={"edges": []}), *samples)
    subjects = [line.split(":")[0] for line in lines if "actuator" in line or "F(x) holds" in line]
    assert subjects == ["g0 to g5", "g0 to g3, g5", "g4"]


# Stored certificates hold these words, so they can change only with the format's version.
CONTINUOUS = (
    "Each subsystem is x' = A F(x) + B u + C G(x, u) + learned links, and its coefficients are "
    "the same in the log and in closed loop.",
    "In closed loop, each controller measures its subsystem exactly and acts with no delay.",
    "No link is missing.",
    "A learned link adds only sin(x - from.x) to the equation of x. Each term has its own unknown"
    " coefficient, and counts from the operating point.",
    "Linked subsystems were sampled at the same instants.",
    "unit: F(x) holds only x.",
    "unit: G(x, u) holds only sin(x), each less its value at the operating point.",
    "unit: x = 0, u = 0 is an equilibrium.",
    "unit: these equations hold on the samples and wherever x <= 2.0; from a certified start the "
    "state stays there.",
    "unit: the samples' only errors are rounding at the precision that the sample file records.",
    "unit: in the log, inputs are held constant between samples.",
    "unit: the time stamps are taken as exact; if they were rounded, every rate may be wrong.",
    "unit: the plant has nothing faster than 50 Hz (cycles per unit of time), since samples up to"
    " 0.01 apart would show it as something slower.",
    "unit: the quadrature error is at most x = 0.0001.",
    "unit: each controller takes its first sample at the start, and holds each input for any time"
    " up to 0.02; the subsystems need not be in step.",
    "unit: the actuator delivers every input with -6.0 <= u <= 6.0; from a certified start the "
    "controller asks for no more.",
)
DISCRETE = (
    "Each subsystem is x(k+1) = A F(x) + B u + a constant + w, and its coefficients are the same "
    "in the log and in closed loop.",
    "In closed loop, each controller measures its subsystem exactly and acts with no delay.",
    "unit: the last 2 values of y, and the inputs between them, fix the next value; they form the"
    " state.",
    "unit: F(x) holds only y, y_lag1, u_lag1.",
    "unit: x and u are deviations from a target at zero, which need not be an equilibrium: each "
    "equation has an unknown constant that does not drift.",
    "unit: these equations hold in the whole certified region, also where the log never went.",
    "unit: the size of the disturbance w is at most 3.0 in the equation of y, in the log and in "
    "closed loop.",
    "unit: over the part of the log that is used, the root mean square of w was at most 1.0 in "
    "the equation of y.",
    "unit: the log from time 0.0 to 200.0, the only part used, shows how the plant behaves.",
    "unit: the logged values are taken as exact, so w is all that the model leaves unexplained in"
    " them, their rounding included.",
    "unit: a step is 5 rows of the log, and its input is their mean.",
    "unit: the controller runs once per step, which lasts 4, and holds its input in between; the "
    "claim is about the state at those instants only.",
    "unit: the log's steps differ from that by up to 0.25, and are taken as equal.",
    "unit: the controller starts with the true earlier outputs and inputs.",
    "unit: the actuator has no limit on u.",
)
