"""Learned links are fitted with each member's own coefficients."""

from dataclasses import replace

import numpy as np
import pytest

from ddgas.errors import InputError, PoorData
from ddgas.identification.identify import identify
from ddgas.identification.task import tasks
from ddgas.sources.spec import parse_spec
from ddgas.workflow.acquire import acquire
from tests.cases import SHARED_DATA
from tests.identification.records import edges, inside, network_of, objections, recorded, unit

EDGES = [[j, 0] for j in range(1, 7)] + [[0, 1], [1, 2], [3, 2]]  # a hub, and some with no link


def linked(samples=30, shake=0.0, **keys):
    """x_i' = -x_i + 2 u_i + sum of c sin(x_i - x_j) + d x_j, each term less its resting value."""
    draw = np.random.default_rng(0)
    rest = draw.uniform(-1, 1, (7, 1, 1))
    group = unit(["x"], count=7, operating_point={"states": rest[:, 0].tolist()}, **keys)
    terms = {"x": ["sin(x - from.x)", "from.x"]}
    network = network_of(group, network={"edges": edges(*EDGES), "link_terms": terms})
    x, u, w = draw.uniform(-1, 1, (3, 7, samples, 1))
    dx, C = -(x - rest) + 2 * u + shake * w, draw.uniform(1, 2, (len(EDGES), 2))
    for j, i, (c, d) in zip(network.learned.source, network.learned.target, C, strict=True):
        dx[i] += c * (np.sin(x[i] - x[j]) - np.sin(rest[i] - rest[j])) + d * (x[j] - rest[j])
    return network, (recorded(x, u, dx),), C[:, None]


@pytest.mark.parametrize(
    "bound",
    [
        {"noise": {"derivative": 1e-3}},
        {"noise": {"energy": 5e-3}},
        {"disturbance": {"max": 1e-3}},
        {"disturbance": {"max": 1e-3, "rms": 8e-4}},
    ],
    ids=str,
)
def test_every_link_is_in_its_own_box(bound):
    network, samples, C = linked(shake=1e-3, **bound)
    plants, links = identify(network, samples)
    assert inside(plants[0], [-1, 2]) and inside(links, C) and links.radius.max() < 0.1
    assert objections(network, samples, plants, links) == ""
    for link in (0, 8):
        radius = links.radius.copy()
        radius[link, 0, 1] *= 0.9
        assert "box" in objections(network, samples, plants, replace(links, radius=radius))


def test_a_hub_adds_no_columns_to_the_other_members():
    network, samples, _ = linked()
    sizes = {
        int(i): t.evidence.mask.shape[1]
        for t in tasks(network, samples)
        for i in t.evidence.members
    }
    assert sizes == {0: 14, 1: 4, 2: 6, 3: 2, 4: 2, 5: 2, 6: 2}


def test_too_few_samples_for_the_links_are_named():
    with pytest.raises(PoorData, match=r"subsystem 0 .* too few samples for its 6 learned links"):
        identify(*linked(samples=14, noise={"derivative": 1e-9})[:2])


def test_neighbours_that_move_together_are_named():
    x, u = np.random.default_rng(0).uniform(-1, 1, (2, 3, 20, 1))
    x[2] = x[1]
    dx = u - x
    dx[0] += x[1] + x[2]
    links = {"edges": edges((1, 0), (2, 0)), "coupling": "unknown"}
    with pytest.raises(PoorData, match="subsystems 1 and 2, move together"):
        identify(network_of(unit(["x"], count=3), network=links), (recorded(x, u, dx),))


def test_a_term_that_is_undefined_on_a_sample_is_named():
    x, u = np.random.default_rng(0).uniform(0, 1, (2, 1, 20, 1))
    x[0, 7] = -0.6
    with pytest.raises(InputError, match=r"sqrt\(x \+ 0.5\) is undefined .* sample 8\b"):
        identify(network_of(unit(["x"], functions=["sqrt(x + 0.5)"])), (recorded(x, u, u - x),))


def test_a_term_that_two_links_share_is_named_as_a_copy():
    x, u = np.random.default_rng(0).uniform(-1, 1, (2, 3, 20, 1))
    terms = {"x": ["sin(x) - from.x", "from.x"]}
    links = {"edges": edges((1, 0), (2, 0)), "link_terms": terms}
    with pytest.raises(InputError, match="from subsystem 2 is a copy of other terms"):
        identify(network_of(unit(["x"], count=3), network=links), (recorded(x, u, u - x),))


@pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="../shared/data is absent")
def test_kundurs_machines_are_found_from_their_logs():
    folder = SHARED_DATA / "grids" / "kundur"
    machines = unit(["delta", "omega"], ["pm"], count=4, hold="linear") | {
        "operating_point": {"file": str(folder / "operating_point.csv")},
        "data": {"file": str(folder / "machine{index}.csv")},
    }
    terms = {"omega": ["sin(delta - from.delta)", "cos(delta - from.delta)"]}
    grid = {"topology": "full", "link_terms": terms}
    spec = parse_spec({"version": 1, "name": "kundur", "subsystems": [machines], "network": grid})
    network, samples = spec.network, acquire(spec).samples
    plants, links = identify(network, samples)
    table = np.loadtxt(folder / "plant.csv", delimiter=",", skiprows=1)
    M, i, j = table[:, 0], network.learned.target, network.learned.source
    assert inside(plants[0], [[[0, 120 * np.pi, 0], [0, 0, 1 / each]] for each in M])
    assert inside(links[:, 1], -np.column_stack([table[i, 1 + j], table[i, 5 + j]]) / M[i, None])
    assert (plants[0].radius[:, 1, 2] * M < 1e-3).all()
    assert objections(network, samples, plants, links) == ""
