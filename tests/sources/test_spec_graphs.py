"""Topologies and edge lists, against adjacency written out by hand."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from ddgas.errors import InputError
from ddgas.model.graph import Graph
from ddgas.sources.spec import load_spec, parse_spec
from tests.spec_builders import LU, document, group, spec_of

ROOT = Path(__file__).parents[2]
MIXED = group(name="two", count=2), group(LU, name="three")


def links(graph):
    found = {
        (source, target): graph.couplings[kind].tolist()
        for source, target, kind in zip(graph.source, graph.target, graph.kind, strict=True)
    }
    assert len(found) == len(graph.source)
    return found


def graph_of(count, **network):
    return spec_of(group(count=count), network=network).network.graph


@pytest.mark.parametrize("two_way", [False, True])
@pytest.mark.parametrize("size", [1, 2, 3, 8])
@pytest.mark.parametrize("topology", ["ring", "line", "star", "binary_tree", "full"])
def test_topologies(topology, size, two_way):
    drives = {
        "ring": lambda j, i: (j + 1) % size == i,
        "line": lambda j, i: j + 1 == i,
        "star": lambda j, i: j == 0,
        "binary_tree": lambda j, i: i in (2 * j + 1, 2 * j + 2),
        "full": lambda j, i: True,
    }[topology]
    adjacency = np.array(
        [
            [i != j and (drives(j, i) or (two_way and drives(i, j))) for j in range(size)]
            for i in range(size)
        ]
    )
    coupling = np.array([[1, 2], [0, 3]])
    graph = graph_of(size, topology=topology, coupling=coupling, two_way=two_way)
    x = np.random.default_rng(0).integers(1, 999, (size, 2)).astype(float)
    assert np.array_equal(graph.drive(x), adjacency @ x @ coupling.T)


@pytest.mark.parametrize("samples", [700, 30_000])
def test_long_records_are_driven_in_blocks_without_losing_a_link(samples):
    rng = np.random.default_rng(0)
    source, target, kind = rng.integers(0, 5, (3, 101))
    couplings = rng.integers(-9, 9, (5, 2, 2)).astype(float)
    x = rng.integers(-99, 99, (samples, 5, 2)).astype(float).swapaxes(0, 1)
    expected = np.zeros(x.shape)
    for j, i, k in zip(source, target, kind, strict=True):
        expected[i] += x[j] @ couplings[k].T
    assert np.array_equal(Graph(5, source, target, kind, couplings).drive(x), expected)


def test_grid():
    cells = [divmod(k, 4) for k in range(12)]
    expected = {
        (j, i)
        for j, a in enumerate(cells)
        for i, b in enumerate(cells)
        if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1
    }
    assert set(links(graph_of(12, topology="grid", shape=[3, 4], coupling=1))) == expected


def test_large_graphs_stay_small():
    assert len(graph_of(100_000, topology="full", coupling=1).source) == 100_000
    assert graph_of(100_000, topology="ring", coupling=1).couplings.shape == (1, 2, 2)


@pytest.mark.parametrize("topology", ["ring", "full"])
def test_zero_coupling_links_nothing(topology):
    assert links(graph_of(3, topology=topology, coupling=0)) == {}


def test_listed_edges():
    edges = [
        {"from": 0, "to": 1, "two_way": True, "weight": -2},
        {"from": 2, "to": 0, "coupling": "down"},
        {"from": 1, "to": 2, "coupling": [[1, 2], [3, 4], [5, 6]], "weight": 0.5},
        {"from": 2, "to": 1, "coupling": "down", "weight": 0},
    ]
    network = {"edges": edges, "coupling": 3, "couplings": {"down": [[1, 2, 3], [4, 5, 6]]}}
    assert links(spec_of(*MIXED, network=network).network.graph) == {
        (0, 1): [[-6, 0, 0], [0, -6, 0], [0, 0, 0]],
        (1, 0): [[-6, 0, 0], [0, -6, 0], [0, 0, 0]],
        (2, 0): [[1, 2, 3], [4, 5, 6], [0, 0, 0]],
        (1, 2): [[0.5, 1, 0], [1.5, 2, 0], [2.5, 3, 0]],
    }


def test_one_number_is_the_identity_of_each_edge():
    groups = group(name="two", count=2), group(LU, name="three", count=2)
    network = {"coupling": 1, "edges": [{"from": 0, "to": 1}, {"from": 2, "to": 3}]}
    spec = spec_of(*groups, network=network)
    assert [np.trace(matrix) for matrix in links(spec.network.graph).values()] == [2, 3]
    assert spec.clusters == ((0,), (1,))


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (None, r"edges: \[\]"),
        ({"topology": "ring"}, "needs a `coupling`"),
        ({"topology": "ring", "coupling": 1}, "different sizes"),
        ({"topology": "full", "coupling": np.eye(2)}, "different sizes"),
        ({"topology": "ring", "edges": []}, "Keep one"),
        ({"topology": "grid", "coupling": 1, "shape": [2, 2]}, "product is 3"),
        ({"topology": "line", "coupling": 1, "shape": [1, 3]}, "only `topology: grid`"),
        ({"edges": [{"from": 0, "to": 1}]}, "no `coupling`"),
        ({"edges": [{"from": 0, "to": 3}], "coupling": 1}, "from 0 to 2"),
        ({"edges": [{"from": 1, "to": 1}], "coupling": 1}, "self-loop"),
        ({"edges": [{"from": 0, "to": 1}] * 2, "coupling": 1}, r"edges\[1\].*twice"),
        ({"edges": [{"from": 0, "to": 2}], "coupling": np.ones((2, 3))}, "needs a 3 x 2"),
        (
            {"edges": [{"from": 0, "to": 2}], "coupling": np.ones((3, 2)), "two_way": True},
            "two_way",
        ),
        ({"edges": [{"from": 0, "to": 1, "weight": 1e300}], "coupling": 1e300}, "overflows"),
        ({"edges": [{"from": 0, "to": 1, "coupling": "wek"}], "couplings": {"weak": 1}}, "'weak'"),
    ],
)
def test_mistakes(network, words):
    with pytest.raises(InputError, match=words):
        spec_of(*MIXED, network=network)


@pytest.fixture
def from_file(tmp_path):
    def from_file(text):
        (tmp_path / "edges.csv").write_text(text)
        network = {"edges": {"file": "edges.csv"}, "coupling": 1, "couplings": {"big": 8}}
        spec = parse_spec(document(group(count=3), network=network), tmp_path)
        return {ends: matrix[0][0] for ends, matrix in links(spec.network.graph).items()}

    return from_file


@pytest.mark.parametrize(
    "text",
    [
        "from,to,weight,coupling\n0,1,0.5,\n2,0,0.25,big\n",
        "Links\n\nTo;From;Note;Weight\n1;0;a;0,5\n0;2;b;2\n",
    ],
)
def test_edge_file(from_file, text):
    assert from_file(text) == {(0, 1): 0.5, (2, 0): 2}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to\n0,1\n\n0,1\n", "edges.csv, row 4: the edge from 0 to 1 is given twice"),
        ("from,to\n0,1.5\n", "row 2, column 'to'"),
        ("from,to\n-1,1\n", "row 2, column 'from'"),
        ("from,to,weight\n0,1,\n", "empty"),
        ("from,to,gain\n0,1,9\n", "'gain' would be ignored"),
        ("from,to,cupling\n0,1,big\n", "Rename it to coupling"),
        ("from,to,coupling\n0,1,bigg\n", "Did you mean 'big'"),
        ("from,to\n", "lists no edges"),
        ("0,1\n1,2\n", "edges.csv"),
    ],
)
def test_edge_file_mistakes(from_file, text, words):
    with pytest.raises(InputError, match=words):
        from_file(text)


def test_the_mixed_example_is_its_generators():
    table = runpy.run_path(str(ROOT / "benchmarks" / "make_mixed.py"))["edge_table"]()
    assert table == (ROOT / "specs" / "mixed_edges.csv").read_text()
    network = load_spec(ROOT / "specs" / "mixed.yaml").network
    assert network.size == 1000 and network.graph.in_degree.max() > 25
