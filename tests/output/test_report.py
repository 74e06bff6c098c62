"""`ddgas report`: what the page says, what it never says, and its figures."""

import base64
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.spatial import KDTree

from ddgas import load
from ddgas.model.graph import Graph
from ddgas.output.report.page.markup import tag
from ddgas.sources.spec import parse_spec
from ddgas.sources.spec.topologies import topology_edges
from tests.cases import ACADEMIC, document, group, lu
from tests.commands import ddgas
from tests.simulation.test_simulate import certified, edited, loaded, written

pytest.importorskip("matplotlib")
from ddgas.output.report.figures import layout, levels, network, style  # noqa: E402

NAME = r"<script>$\x{$&"
STAR = document(group(ACADEMIC, count=9, name=NAME), topology="star", coupling=0.1, name=NAME)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.pieces = set(), [], []
        self.feed(path.read_text("utf-8"))
        self.text = "\n".join(self.pieces)
        encoded = [a.partition(",")[2] for a in self.addresses if a.startswith("data:image")]
        self.figures = [ElementTree.fromstring(base64.b64decode(text)) for text in encoded]

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.pieces.append(data)


@pytest.fixture(scope="module")
def star(tmp_path_factory):
    return certified(tmp_path_factory.mktemp("star"), STAR)


@pytest.fixture(scope="module")
def page(star):
    output = star[0].with_name("page.html")
    assert ddgas("report", star[0], "--spec", star[1], "-o", output)[0] == 0
    return Page(output)


def test_the_page_states_the_claim_and_the_bottleneck(star, page):
    verified = ddgas("verify", star[0])[1]
    for line in (
        "Verified",
        verified["claim"],
        verified["bottlenecks"],
        *verified["assumptions"],
        "V stays under",
    ):
        assert line in page.text
    assert page.text.split("linear gain\n")[-1].startswith(f"{NAME}[0]")  # the hub
    assert len(page.figures) == 6


def test_the_page_asks_for_nothing_outside_itself(page):
    inner = [
        value
        for figure in page.figures
        for element in figure.iter()
        for key, value in element.items()
        if key.endswith("href")
    ]
    assert all(address.startswith(("data:", "#")) for address in page.addresses + inner)
    assert not re.search(r"url\(|@import", page.text)


def test_names_stay_text(page):
    assert "script" not in page.tags and NAME in page.pieces
    assert f"{NAME}[0]" in list(page.figures[1].itertext())


def test_the_page_shows_the_equations_and_the_names_of_a_small_graph(page):
    assert re.search(r"\(1 ± [0-9.e-]+\) x1\^2", page.text)  # x2' = x1^2 + u
    assert any("residual" in text for text in page.figures[0].itertext())
    assert {f"{NAME}[{k}]" for k in range(9)} <= set(page.figures[2].itertext())


def test_a_link_that_is_not_there_is_flagged(tmp_path):
    edges = [{"from": 0, "to": 1}, {"from": 1, "to": 2, "coupling": "absent"}]
    true = {"coupling": 0.25, "couplings": {"absent": 0}}
    links = {"edges": edges, "coupling": "unknown", "couplings": {"absent": "unknown"}}
    unit = group({"x": "x + u"}, 1, count=3)
    certificate, _ = certified(tmp_path, document(unit, network=links | {"simulator": true}))
    assert ddgas("report", certificate, "-o", tmp_path / "page.html")[0] == 0
    flagged, real = (
        Page(tmp_path / "page.html").text.split("unit[1] → unit[2]")[1].split("unit[0] →")
    )
    assert "cannot be told from zero" in flagged and "cannot be told" not in real
    assert "(0.25 ± " in real and load(certificate).doubtful_links == ((1, 2),)


def test_only_its_own_files_are_replaced_without_force(star, page, tmp_path):
    (tmp_path / "fit.png").write_text("my work")
    (tmp_path / "notes.html").write_text("my work")
    earlier = star[0].with_name("page.html")
    for options in (["-o", tmp_path / "notes.html"], ["-o", earlier, "--figures", tmp_path]):
        code, result = ddgas("report", star[0], *options)
        assert code == 2 and "--force" in result["error"]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my work"] * 2
    assert ddgas("report", star[0], "-o", tmp_path / "notes.html", "--force", "--no-data")[0] == 0
    assert ddgas("report", star[0], "-o", tmp_path / "notes.html", "--no-data")[0] == 0


def test_a_number_is_not_broken_at_its_exponent():
    assert '<span class="whole">1.5e-07</span>' in tag("li", "at most 1.5e-07 per step")


def test_a_false_certificate_leaves_the_earlier_page(star, tmp_path):
    false = edited(star[0], star[0].with_name("false.json"), lambda c: c.update(decay_rate=1e3))
    output = tmp_path / "page.html"
    output.write_text("earlier")
    for flags in ([], ["--no-data"]):
        code, result = ddgas("report", false, "-o", output, "--force", *flags)
        assert (code, result["kind"], output.read_text()) == (1, "rejected", "earlier")


def test_skipped_samples_are_shown(star, tmp_path):
    alone, output = shutil.copy(star[0], tmp_path), tmp_path / "page.html"
    assert ddgas("report", alone, "-o", output)[0] == 1 and not output.exists()
    assert ddgas("report", alone, "-o", output, "--no-data")[0] == 0
    assert "Not fully verified" in Page(output).text and "Verified" not in Page(output).text


def test_a_plant_that_breaks_the_envelope_is_shown_and_exits_1(star, tmp_path):
    other = STAR | {"subsystems": [group({"x1": "x2", "x2": "x1^2 - u"}, count=9)]}
    spec, output = written(tmp_path / "other.yaml", other), tmp_path / "page.html"
    assert ddgas("report", star[0], "--spec", spec, "-o", output)[0] == 1
    assert "V leaves the certified envelope" in Page(output).text


def test_inputs_are_never_overwritten(star):
    for target in (*star, next(star[0].parent.glob("*.npz"))):
        before = target.read_bytes()
        assert ddgas("report", star[0], "--spec", star[1], "-o", target)[0] == 2
        assert target.read_bytes() == before


@pytest.mark.parametrize(
    ("kind", "magic", "groups"),
    [
        ("png", b"\x89PNG", [group({"x": "x + u"}, 1)]),
        ("svg", b"<?xml", [lu(1)]),
        ("pdf", b"%PDF", [group(ACADEMIC), group({"y": "-y"}, 1, name="冷却器")]),
    ],
)
def test_figures_are_saved_for_any_sizes(tmp_path, kind, magic, groups):
    certificate, spec = certified(tmp_path, document(*groups, network={"edges": []}))
    options = "--spec", spec, "--figures", tmp_path / "figures", "--format", kind
    assert ddgas("report", certificate, "-o", tmp_path / "page.html", *options)[0] == 0
    saved = list((tmp_path / "figures").iterdir())
    assert len(saved) == 6 and all(path.read_bytes().startswith(magic) for path in saved)


def test_without_matplotlib_the_remedy_is_named(star, tmp_path):
    code = "import sys; sys.modules['matplotlib'] = None; from ddgas.cli import main; main()"
    command = [sys.executable, "-c", code, "report", star[0], "-o", tmp_path / "page.html"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 3 and "[plot]" in done.stderr


def test_a_level_set_has_its_level():
    P = np.array([[2.0, -1.5], [-1.5, 7.0]])
    rim = levels.outline(np.linalg.inv(P))
    np.testing.assert_allclose(np.einsum("ik,ij,jk->k", rim, P, rim), 1)


def test_level_sets_have_equal_axes_and_touch_no_limit(tmp_path):
    unit = group({"x1": "x2", "x2": "x1 + u"}, 1, input_limits={"u": [-2, 2]})
    paths = certified(tmp_path, document(unit))
    certificate = loaded(paths)[0]
    (axes,) = levels.draw(certificate, [0], None)[0].axes
    assert axes.get_xlim() == axes.get_ylim() and axes.get_box_aspect() == 1
    edge, *limits = (line.get_xydata() @ certificate.designs[0].gains[0, 0] for line in axes.lines)
    np.testing.assert_allclose(limits, [[-2, -2], [2, 2]])
    assert 1.9 < np.abs(edge).max() <= 2


def graph_of(size, source, target):
    return Graph(size, source, target, np.zeros_like(source), np.ones((1, 1, 1)))


@pytest.mark.parametrize("shape", ["ring", "line", "star", "binary_tree", "grid", "irregular"])
def test_two_thousand_dots_stay_apart(shape):
    if shape == "irregular":
        ends = np.random.default_rng(0).integers(0, 1000, (2, 3000)) + [[0], [1000]]
    else:
        ends = topology_edges(shape, 2000, False, 50)
    points, found = layout.arrange(graph_of(2000, *ends))
    span = np.ptp(points, axis=0).max()
    assert found == shape.replace("_", " ")
    assert KDTree(points).query(points, [2])[0].min() > span / 400
    if shape in ("ring", "line", "grid"):
        assert np.linalg.norm(points[ends[0]] - points[ends[1]], axis=1).max() < span / 30


@pytest.mark.parametrize("topology", ["ring", "full"])
def test_a_huge_network_gives_a_small_figure(topology):
    spec = parse_spec(document(group(ACADEMIC, count=100_000), topology=topology, coupling=0.1))
    with style.styled():
        figure, _ = network.draw(spec.network, np.random.default_rng(0).random(100_000), [7])
        assert len(style.rendered(figure, "svg")) < 500_000
