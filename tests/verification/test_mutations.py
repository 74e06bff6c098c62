"""`verify` rejects an edited certificate, naming the subsystem and the condition."""

import json
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from ddgas.certificate.reading import read_certificate
from ddgas.certificate.sample_file import read_samples
from ddgas.errors import FalseCertificate
from ddgas.model.group import OperatingPoint
from ddgas.sources.spec import parse_spec
from ddgas.verification import chain
from tests.mutation import DELETE, SPECS, VERDICTS, changes, next_double, nodes, original, times
from tests.oracle import counterexample
from tests.true_plant import TruePlant

ONE = "subsystems.1."
GAINS = ONE + "controller.gains.0"
ANY_START = {"radius": None, "subsystems.0.region": DELETE, ONE + "region": DELETE}


def undamped(gains):
    return gains[:-4] + [0.0] * 4


# The certificate, the edits, the subsystem at fault, and words of the condition that fails.
EDITS = [
    ("conditional", {ONE + "plant.window": 1}, 1, "integration window"),
    ("integral", {ONE + "plant.quadrature": times(-1)}, 1, "quadrature bound"),
    ("integral", {ONE + "plant.quadrature": times(0)}, 1, "quadrature bound is below"),
    ("conditional", {ONE + "plant.witness.1.2": times(1 + 1e-9)}, 1, "witness plant does not fit"),
    ("conditional", {"links.couplings": times(0)}, 0, "witness plant does not fit"),
    ("regional", {"groups.0.noise": {}}, 0, "witness plant does not fit"),
    ("regional", {"groups.0.noise.derivative": times(2)}, 0, "outside the stored box"),
    ("conditional", {ONE + "plant.radius.0.2": 0}, 1, "outside the stored box"),
    ("gram", {"groups.0.terms.0": lambda row: [*row, "u"]}, 0, "outside the stored box"),
    ("gram", {ONE + "plant.radius.0.0": -1}, 1, "negative radius"),
    ("conditional", {ONE + "P": times(-1)}, 1, "P is not symmetric and positive"),
    ("conditional", {ONE + "P.0.1": next_double}, 1, "P is not symmetric and positive"),
    ("conditional", {ONE + "proof.row_scale": times(-1)}, 1, "multiplier is not positive"),
    ("conditional", {ONE + "proof.surface.1.0": next_double}, 1, "does not split exactly"),
    ("conditional", {ONE + "proof.surface.0.0": 1e-300}, 1, "does not split exactly"),
    ("conditional", {GAINS: undamped}, 1, "damping does not dominate"),
    ("conditional", {GAINS: lambda g: [*g[:-1], next_double(g[-1])]}, 1, "damping does not"),
    ("conditional", {GAINS: lambda g: g[:-4] + times(-1)(g[-4:])}, 1, "damping does not"),
    ("conditional", {"forms.0.absent": lambda pairs: pairs[:-1]}, 0, "damping does not"),
    ("conditional", {"forms.0.absent": lambda pairs: pairs[1:]}, 0, "neither dominated"),
    (
        "regional",
        {"forms.0.dominated": True, "verdict": "global"} | ANY_START,
        0,
        "neither dominated nor in the Gram matrix",
    ),
    ("gram", {ONE + "controller.gains.0.1": times(-1)}, 1, "local ISS inequality"),
    ("gram", {ONE + "kappa": times(100)}, 1, "local ISS inequality"),
    ("regional", {ONE + "proof.level": times(100)}, 1, "local ISS inequality"),
    ("conditional", {ONE + "weight": 0}, 1, "weight or gain rho is not positive"),
    ("conditional", {ONE + "rho": times(0.5)}, 1, "coupling exceeds"),
    ("conditional", {"links.share": times(-1)}, 0, "coupling exceeds"),
    ("conditional", {"decay_rate": times(1.5)}, 0, "small-gain test fails"),
    ("conditional", {ONE + "weight": times(1e-6)}, 1, "small-gain test fails"),
    ("gram", {"bounds.upper": times(0.99)}, 0, "upper bound"),
    ("gram", {"bounds.lower": times(1.01)}, 0, "lower bound"),
    ("integral", {ONE + "weight": next_double}, 1, "weight is not 1"),
    ("regional", {ONE + "proof.level": times(1e-9)}, 1, "level set is not invariant"),
    ("regional", {"radius": times(1.1)}, 0, "radius reaches outside"),
    ("conditional", {"verdict": "global"}, 0, "support the verdict 'global'"),
    ("regional", {"verdict": "conditional"}, 0, "support the verdict 'conditional'"),
    ("conditional", {ONE + "plant.witness.0.2": 1e-300}, 1, "support the verdict"),
    ("conditional", {"groups.0.noise": {"derivative": [1e-99, 0]}}, 0, "support the verdict"),
    ("conditional", {ONE + "states": ["x2", "x1"]}, 1, "signals or operating point"),
    ("integral", {ONE + "operating_point": DELETE}, 1, "signals or operating point"),
    ("regional", {ONE + "controller.terms.0": "x1^7"}, 1, "controller's term x1^7"),
    ("gram", {"decay_rate": 0}, None, "decay rate is not positive"),
    ("regional", ANY_START, 0, "no radius is stated"),
    ("regional", {"radius": None}, 0, "nothing proves its `region`"),
    ("gram", {"verdict": "regional"}, None, "needs a positive radius"),
    ("regional", {"radius": times(-1)}, None, "needs a positive radius"),
    ("gram", {"bounds.overshoot": times(0.99)}, None, "overshoot does not follow"),
    ("conditional", {"assumptions": lambda lines: lines[:-1]}, None, "are absent"),
    ("gram", {"subsystems.1": DELETE}, None, "has 1 subsystems"),
    ("gram", {"groups.0.sample_time": 1.0}, 0, "its proof is for polynomial plants"),
    ("gram", {"time": "discrete"}, 0, "its proof is for polynomial plants"),
    ("gram", {ONE + "plant.centre.0.0": 1e-300}, 1, "not centred on the entries that are known"),
    ("integral", {"links.couplings": times(1e4)}, 1, "samples are too slow"),
    ("integral", {ONE + "plant.step": times(0.5)}, 1, "`step`, `time_error` or `skew`"),
    ("held", {ONE + "region": times(1.1)}, 1, "`region` is not that of its level set"),
    ("held", {"groups.0.input_limits": times(0.5)}, 0, "may pass its input limits"),
    ("held", {"groups.0.domain.1": times(1e-3)}, 0, "may leave its domain"),
    ("held", {"groups.0.sample_time": 10.0}, 0, "local ISS inequality"),
    ("held", {ONE + "proof.reach": times(0.5)}, 1, "leaves the box on which its slopes"),
    ("held", {ONE + "proof.hold_weight": times(-1)}, 1, "weight of its hold is not positive"),
    ("held", {ONE + "proof.entry_scale": times(-1)}, 1, "multiplier is not positive"),
    ("held", {"forms.0.sector.cancels": True}, 0, "may not hold nonlinear terms"),
    ("held", {"learned_links.radius.1": times(0.5)}, 1, "outside the stored box"),
    ("held", {"learned_links.radius.1": times(-1)}, 1, "link into it has a negative radius"),
    ("cancelling", {GAINS + ".1": times(0.5)}, 1, "local ISS inequality"),
    ("cancelling", {"learned_links.radius": times(1e15)}, 0, "coupling exceeds"),
    ("discrete", {"forms.0.sector.everywhere": True}, 0, "no finite slope"),
    ("disturbed", {ONE + "plant.ellipsoid": times(0.9)}, 1, "outside the stored ellipsoid"),
    ("disturbed", {ONE + "plant.ellipsoid": times(-1)}, 1, "ellipsoid of plants is malformed"),
    ("disturbed", {ONE + "proof.disturbance_cost": times(0.9)}, 1, "disturbance costs more"),
    ("disturbed", {ONE + "settling_level": times(0.5)}, 1, "need not settle below"),
    ("disturbed", {ONE + "settles_within": times(0.99)}, 1, "need not settle within"),
    ("disturbed", {"verdict": "regional"}, 0, "nothing proves its `settles_within`"),
]


@pytest.mark.parametrize("name", SPECS)
def test_the_original_is_accepted(name):
    base = original(name)
    code, report = base.verify(base.text, "--spec", base.folder / "spec.yaml")
    assert (code, report["verdict"], report["skipped"]) == (0, VERDICTS[name], [])


@pytest.mark.parametrize(("name", "edits", "member", "words"), EDITS)
def test_an_edit_is_rejected_by_name(name, edits, member, words):
    code, report = original(name).verify(original(name).edited(edits))
    assert code == 1 and words in report["error"]
    assert member is None or report["error"].startswith(f"subsystem {member} (unit[{member}]): ")


def test_every_condition_has_an_edit_that_breaks_it(monkeypatch):
    conditions = set()
    monkeypatch.setattr(chain, "_require", lambda network, members, held: conditions.update(held))
    for name in VERDICTS:
        original(name).forged({})
    assert len(conditions) > 15
    tested = [words for *_, words in EDITS] + ["not plain delays"]  # by the next test
    assert [c for c in conditions if not any(words in c for words in tested)] == []


def test_a_past_value_has_the_operating_point_of_its_signal():
    """The reader refuses such a file, so the checker is given it directly."""
    certificate = read_certificate(original("history").folder / "cert.json")[0]
    (group,) = certificate.network.groups
    moved = OperatingPoint(group.operating_point.rows + [0, 0.5, 0, 0])
    network = replace(certificate.network, groups=(replace(group, operating_point=moved),))
    with pytest.raises(FalseCertificate, match="not plain delays"):
        chain.check(replace(certificate, network=network), None)


def test_a_member_without_design_or_samples_is_rejected():
    folder = original("gram").folder
    certificate, reference = read_certificate(folder / "cert.json")
    samples = read_samples(reference, folder, certificate.network)
    twice = replace(certificate, designs=(certificate.designs[0][np.array([0, 0])],))
    with pytest.raises(FalseCertificate, match="one design per subsystem"):
        chain.check(twice, samples)
    with pytest.raises(FalseCertificate, match="cover every subsystem"):
        chain.check(certificate, (samples[0].part(0, 1),))


def test_rounding_is_counted_for_every_one_of_many_repeated_links():
    certificate = read_certificate(original("gram").folder / "cert.json")[0]
    extra = np.zeros(4000, dtype=int)  # each too light to change a sum that starts at 1
    graph = replace(
        certificate.network.graph,
        source=np.append([0, 1], extra),
        target=np.append([1, 0], extra + 1),
        kind=np.append([0, 0], extra),
    )
    share, kappa = np.append([1, 1], extra + 2.0**-54), 1 + 2.0**-43
    edited = replace(
        certificate,
        network=replace(certificate.network, graph=graph),
        designs=tuple(replace(b, kappa=b.kappa * 0 + kappa) for b in certificate.designs),
        small_gain=replace(certificate.small_gain, weight=np.ones(2), rho=np.ones(2), share=share),
        decay_rate=1e-30,
    )
    assert sum(map(Fraction, share[graph.source == 0])) > kappa
    held = chain.network_conditions(edited, graph)[
        "the small-gain test fails at the claimed decay rate"
    ]
    assert held.tolist() == [False, True]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SPECS)
def test_whatever_edit_is_accepted_is_true(name):
    base, plant, draw = original(name), TruePlant(parse_spec(SPECS[name])), random.Random(0)
    codes, confirmed = set(), set()
    for path, value in nodes(json.loads(base.text)):
        for change in changes(value, draw):
            edited = base.edited({path: change})
            code, _ = base.verify(edited)
            codes.add(code)
            if code == 0 and (claim := json.dumps(public(edited))) not in confirmed:
                assert counterexample(plant, json.loads(claim), points=40) is None, (path, change)
                confirmed.add(claim)
    assert codes == {0, 1, 2} and len(confirmed) > 1


def public(certificate):
    own = ("states", "inputs", "P", "weight", "controller")
    return {key: certificate[key] for key in ("verdict", "decay_rate", "radius", "assumptions")} | {
        "subsystems": [{key: entry[key] for key in own} for entry in certificate["subsystems"]]
    }
