"""The page, put together."""

from base64 import b64encode
from importlib.resources import files

from ddgas import __version__
from ddgas.certificate.content import NetworkProof
from ddgas.output.report.figures.gallery import Picture
from ddgas.output.report.page import sections
from ddgas.output.report.page.markup import Html, definitions, tag
from ddgas.output.report.ranking import Ranking
from ddgas.output.report.summary import summarise
from ddgas.simulation.closed_loop import Trial, findings

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render(
    certificate: NetworkProof,
    with_data: bool,
    trial: Trial | None,
    pictures: dict[str, Picture],
    sources: list[tuple[str, str]],
) -> str:
    """The page on a certificate that the checker has accepted, with or without its samples."""
    summary = summarise(certificate, "regional")

    def figure(name: str) -> Html:
        caption, encoded = pictures[name].caption, b64encode(pictures[name].files["svg"]).decode()
        image = tag("img", src=f"data:image/svg+xml;base64,{encoded}", alt=name.replace("_", " "))
        return tag("figure", image, tag("figcaption", caption))

    parts = {
        "Assumptions": sections.assumptions(summary),
        "Network": [figure("network")],
        "Bottlenecks": sections.bottlenecks(certificate),
        "Level sets": [figure("level_sets")],
        "Controllers": sections.controllers(certificate, Ranking(certificate).featured()),
    }
    top = sections.claim(summary, with_data)
    if trial is not None:
        top.insert(1, sections.outcome(trial))
        parts["Simulation"] = [
            tag("p", "One start on the spec's own plant: an illustration, not part of the proof."),
            definitions(findings.rows(trial)),
            *map(figure, ("envelope", "states", "trajectories")),
        ]
    made = f"ddgas {__version__}; {summary['composition']} small-gain test"
    parts["Sources"] = [definitions([*sources, ("made by", made)])]

    anchors = {title: title.lower().replace(" ", "-") for title in parts}
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", f"{summary['name']}: stability certificate"),
        tag("style", Html(files(__package__).joinpath("style.css").read_text("utf-8"))),
    )
    body = tag(
        "body",
        tag("header", tag("p", "Stability certificate", class_="kind"), tag("h1", summary["name"])),
        tag("nav", *(tag("a", title, href=f"#{anchors[title]}") for title in parts)),
        *top,
        *(tag("section", tag("h2", t), *items, id=anchors[t]) for t, items in parts.items()),
    )
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"
