"""Limits, functions, operating points, discrete time and learned links, as a spec states them."""

import math

import numpy as np
import pytest

from ddgas import limits
from ddgas.errors import InputError
from ddgas.sources.spec import parse_spec
from ddgas.sources.spec.document import read_yaml
from ddgas.sources.spec.mistakes import Mistake

INF = math.inf
DISCRETE = {"time": "discrete"}
SWING = {"w": ["sin(a - from.a)"]}


def read(top=None, base=".", others=(), **keys):
    unit = {"name": "unit", "states": ["a", "w"], "inputs": ["u"], "monomials": {"degree": 1}}
    document = {"version": 1, "name": "net", "subsystems": [unit | keys, *others]}
    return parse_spec(
        document | {"network": {"edges": []}} | (top or {}), base, require_source=False
    )


def group_of(top=None, base=".", **keys):
    return read(top, base, **keys).network.groups[0]


def linked(count=3, base=".", others=(), **network):
    return read({"network": network}, base, others, count=count).network


@pytest.mark.parametrize(
    ("given", "ranges"),
    [
        ({"w": [-1, 2]}, ((-INF, INF), (-1, 2))),
        ([[None, 1], [-2, INF]], ((-INF, 1), (-2, INF))),
        ([-3, 3], ((-3, 3), (-3, 3))),
        ({"a": [None, None]}, None),
    ],
)
def test_ranges(given, ranges):
    assert group_of(domain=given).domain == ranges


def test_an_unknown_offset_frees_the_input_point_and_stands_in_every_equation():
    group = group_of(offset="unknown", input_limits=[0, 100], terms={"a": ["w"]})
    assert group.regressors == ("a", "w", "u", "1")
    assert group.mask.tolist() == [[False, True, False, True], [True] * 4]


def test_terms_name_functions_in_any_spelling():
    terms = {"a": ["u * a"], "w": ["sin( a )", "u"]}
    group = group_of(monomials=None, functions=["sin(a)", "a*u"], terms=terms)
    assert group.regressors == ("a", "w", "u", "sin(a)", "a*u")
    assert (group.mask * 1).tolist() == [[0, 0, 0, 0, 1], [0, 0, 1, 1, 0]]


def test_functions_that_only_look_alike_are_kept():
    functions = ["tanh(a)", "tanh(2*a)", "sin(1e-4*a)", "abs(w - 5)"]
    assert len(group_of(functions=functions).functions) == 4


def test_a_history_lifts_every_per_state_value():
    group = group_of(
        DISCRETE,
        states=["y"],
        history=3,
        monomials=["y*y_lag1"],
        operating_point={"y": 5, "u": 2},
        domain=[4, 7],
        noise={"state": 0.1},
        disturbance={"max": 1, "rms": {}},
    )
    assert group.states == ("y", "y_lag1", "y_lag2", "u_lag1", "u_lag2")
    assert group.regressors == (*group.states, "y*y_lag1", "u")
    assert group.mask[0].all() and not group.mask[1:].any()
    assert group.operating_point.rows.tolist() == [[5, 5, 5, 2, 2, 2]]
    assert group.domain == ((4, 7),) * 3 + ((-INF, INF),) * 2
    assert group.noise.state == (0.1, 0, 0, 0, 0)
    assert group.disturbance.max == group.disturbance.rms == (1, 0, 0, 0, 0)


@pytest.mark.parametrize(
    "point",
    [
        {"states": [[0.1, 1], [0.3, 1]], "inputs": [7]},
        {"states": {"a": [0.1, 0.3], "w": 1}, "inputs": [[7], [7]]},
        {"a": [0.1, 0.3], "w": 1, "u": 7},
        {"file": "points.csv"},
    ],
)
def test_an_operating_point_for_each_member(tmp_path, point):
    (tmp_path / "points.csv").write_text("bus;U [V];a;w\n1;7;0,1;1\n2;7;0,3;1\n")
    rows = group_of(base=tmp_path, count=2, operating_point=point).operating_point.rows
    assert rows.tolist() == [[0.1, 1, 7], [0.3, 1, 7]]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("a,w\n1,2\n", "1 row.*`count` is 2"),
        ("a,omega\n1,2\n3,4\n", "no column w.*'omega' would be ignored"),
        ("member,a\n1,2\n0,4\n", "row 3.* out of order"),
        ("a,w\n1,2\n3,\n", "row 3, column 'w'"),
    ],
)
def test_a_doubtful_file_of_operating_points(tmp_path, table, words):
    (tmp_path / "points.csv").write_text(table)
    with pytest.raises(InputError, match=f"operating_point.file: .*{words}"):
        group_of(base=tmp_path, count=2, operating_point={"file": "points.csv"})


@pytest.mark.parametrize(
    ("top", "keys", "require"),
    [
        ({}, {}, "conditional"),
        ({}, {"sample_time": 0.1}, "regional"),
        ({}, {"data": {"file": "log.csv", "every": 2}}, "regional"),
        (DISCRETE, {}, "regional"),
        ({"time": "continuous"}, {}, "regional"),
        ({}, {"disturbance": {"max": 1}}, "practical"),
        ({"require": "global"}, {"offset": "unknown"}, "global"),
    ],
)
def test_the_default_requirement(top, keys, require):
    assert read(top, **keys).require == require


@pytest.mark.parametrize(
    ("top", "keys", "words"),
    [
        ({}, {"input_limits": {"u": 6}}, r"input_limits.u: .*\[-6, 6\]"),
        ({}, {"input_limits": [0, 6]}, "u = 0, which is not strictly inside"),
        ({}, {"domain": {"a": [1, -1]}}, "domain.a: .* not a range"),
        ({}, {"domain": [math.nan, 1]}, "not a range"),
        ({}, {"count": 2, "domain": [-1, 1], "operating_point": {"w": [0, 2]}}, "member 1 has w"),
        ({}, {"count": 3, "operating_point": {"states": [[0, 0]]}}, "1 rows, but `count` is 3"),
        ({}, {"monomials": ["a", "sin(a)"]}, r'Move it to `functions: \["sin\(a\)"\]`'),
        ({}, {"monomials": None}, "monomials: this key is required"),
        ({}, {"terms": {"a": ["sin(a)"]}}, "not in `functions`"),
        ({}, {"functions": ["sqrt(a)"]}, r"sqrt\(a\) is singular at the operating point"),
        ({}, {"functions": ["2*a - w"]}, "is a copy of a and w"),
        ({}, {"functions": ["u"]}, "copy of one of the inputs"),
        ({}, {"functions": ["sin(a)^2", "cos(2*a)"]}, r"functions\[1\]: .* copy of sin\(a\)\^2"),
        ({}, {"functions": ["sin(a)^2 + cos(a)^2"]}, "is constant"),
        ({}, {"disturbance": {"max": {"a": 1}, "rms": 0.1}}, "w has an `rms` of 0.1"),
        ({}, {"history": 2}, "Add `time: discrete`"),
        (DISCRETE, {"sample_time": 0.1}, "sample_time: this is for continuous time"),
        (DISCRETE, {"hold": "linear"}, "hold: this is for continuous time"),
        (DISCRETE, {"history": 9}, "26 states, over the limit"),
        (DISCRETE, {"history": 2, "states": ["a", "a_lag1"]}, "earlier value a_lag1"),
        (DISCRETE | {"synthesis": {"min_decay_rate": 2}}, {}, "below 1"),
    ],
)
def test_mistakes_in_a_group(top, keys, words):
    with pytest.raises(InputError, match=words):
        read(top, **keys)


def test_known_and_learned_links_mix(tmp_path):
    (tmp_path / "e.csv").write_text("from,to,weight,coupling\n2,1,0,\n1,0,3,part\n0,2,2,fixed\n")
    couplings = {"part": [[0, 5], ["unknown", 0]], "fixed": 1}
    network = linked(
        base=tmp_path, edges={"file": "e.csv"}, coupling="unknown", couplings=couplings
    )
    graph, learned = network.graph, network.learned
    known = dict(zip(graph.source.tolist(), graph.couplings[graph.kind].tolist(), strict=True))
    assert known == {1: [[0, 15], [0, 0]], 0: [[2, 0], [0, 2]]}
    assert (learned.source.tolist(), learned.target.tolist()) == ([1, 2], [0, 1])
    part, whole = (learned.kinds[kind] for kind in learned.kind)
    assert [term.name for term in part.terms] == ["from.a"] and part.allowed == ((False,), (True,))
    assert [term.name for term in whole.terms] == ["from.a", "from.w"] and whole.mask.all()


def test_link_terms_make_a_complete_graph_explicit():
    network = linked(topology="full", link_terms=SWING)
    pairs = list(zip(network.learned.target, network.learned.source, strict=True))
    assert pairs == [(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)]
    assert not len(network.graph.source)


def test_a_coupling_named_unknown_keeps_its_value():
    network = linked(topology="ring", coupling="unknown", couplings={"unknown": 0.5})
    assert not network.learned and np.array_equal(network.graph.couplings, [np.eye(2) / 2])


@pytest.mark.parametrize(
    ("network", "words"),
    [
        ({"coupling": "unkown"}, "Did you mean 'unknown'"),
        ({"coupling": [[0, "?"], [0, 0]]}, r"coupling\[0\]\[1\]: expected a number or `unknown`"),
        ({"coupling": [["unknown"]]}, "needs a 2 x 2 coupling"),
        ({"link_terms": {"omega": ["from.a"]}}, "no group has such a state"),
        ({"link_terms": {"w": ["sin(a)"]}}, "does not depend on the driver"),
        ({"link_terms": {"w": ["1/(a - from.a)"]}}, "singular .* link from 2 to 0"),
        ({"link_terms": {"w": ["sin(a - from.a)", "sin(from.a - a)"]}}, "is a copy"),
        ({"count": 4000, "topology": "full", "coupling": "unknown"}, "over the limit"),
    ],
)
def test_mistakes_in_learned_links(network, words):
    with pytest.raises(InputError, match=words):
        linked(**{"topology": "ring"} | network)


def test_a_link_that_adds_nothing_is_refused():
    other = {"name": "other", "states": ["z"], "monomials": ["z"]}
    with pytest.raises(InputError, match="from 0 to 1 has no `coupling`"):
        linked(1, others=[other], edges=[{"from": 0, "to": 1}], link_terms=SWING)


@pytest.mark.parametrize(
    "entry", ["- 1\n", "- {a: 1, b: [2, 3,], c: []}\n", "- a: 1\n  b: x - y\n"]
)
def test_values_are_counted_before_parsing_and_never_too_high(monkeypatch, entry):
    def count(value):
        items = value.values() if isinstance(value, dict) else value
        return 1 + sum(map(count, items)) if isinstance(value, dict | list) else 1

    text = "# 1, 2, 3, 4, 5, 6\n" + 50 * entry
    monkeypatch.setattr(limits, "YAML_NODES", count(read_yaml(text)))
    assert len(read_yaml(text)) == 50
    monkeypatch.setattr("ddgas.sources.spec.document._Reader", None)
    with pytest.raises(Mistake, match="which is the limit"):
        read_yaml(text + 2 * entry)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_edges_are_counted_before_parsing(tmp_path, monkeypatch, encoding):
    (tmp_path / "e.csv").write_text("3 lines\nfrom,to\n0,1\n# none\n1,2\n\n2,3\n", encoding)
    network = {"count": 4, "base": tmp_path, "edges": {"file": "e.csv"}, "coupling": 1}
    monkeypatch.setattr(limits, "EDGES", 3)
    assert len(linked(**network).graph.source) == 3
    monkeypatch.setattr("ddgas.sources.spec.edge_file.read_table", None)
    with pytest.raises(InputError, match="with their reverses, are over the limit of 3"):
        linked(two_way=True, **network)


def test_a_name_in_an_edge_file_may_have_its_accents_apart(tmp_path):
    (tmp_path / "e.csv").write_text("from,to,coupling\n0,1,sta\u0308rke\n", "utf-8")
    network = linked(base=tmp_path, edges={"file": "e.csv"}, couplings={"st\xe4rke": 2})
    assert network.graph.couplings.tolist() == [[[2, 0], [0, 2]]]
