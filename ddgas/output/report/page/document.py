"""The page, put together."""

from base64 import b64encode
from importlib.resources import files

from ddgas import __version__
from ddgas.certificate.content import NetworkProof
from ddgas.model.samples import Samples
from ddgas.output.report.figures.gallery import Picture
from ddgas.output.report.page import model, sections
from ddgas.output.report.page.deployment import deployment
from ddgas.output.report.page.markup import Html, definitions, tag
from ddgas.output.report.ranking import Ranking
from ddgas.output.report.summary import Summary
from ddgas.simulation.closed_loop import Trial, findings

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def render(
    certificate: NetworkProof,
    samples: Samples | None,
    *,
    summary: Summary,
    trial: Trial | None,
    pictures: dict[str, Picture],
    sources: list[tuple[str, str]],
) -> str:
    """The page on a certificate that the checker has accepted, with or without its samples."""
    ranking = Ranking(certificate)
    figures = {name: [_figure(name, picture)] for name, picture in pictures.items()}
    parts = {
        "Deployment": deployment(summary),
        "Controllers": sections.controllers(certificate, ranking.featured(), samples),
        "Model": [
            *model.equations(certificate, ranking.featured()),
            *figures.get("fit", []),
            *model.links(certificate),
        ],
        "Level sets": figures["level_sets"],
        "Network": figures["network"],
        "Bottlenecks": sections.bottlenecks(certificate, ranking),
        "Assumptions": sections.assumptions(summary),
    }
    if certificate.network.size == 1:
        del parts["Network"], parts["Bottlenecks"]
    top = sections.claim(summary, samples is not None)
    if trial is not None:
        top.insert(1, sections.outcome(trial))
        parts["Simulation"] = [
            tag(
                "p",
                "One run from one start. It illustrates the claim, and is no part of the proof.",
            ),
            definitions(findings.rows(trial)),
            *figures["envelope"] + figures["states"] + figures["trajectories"],
        ]
    made = f"ddgas {__version__}; {summary['composition']} small-gain test"
    parts["Sources"] = [definitions([*sources, ("made by", made)])]
    page = tag("html", _head(summary["name"]), _body(summary["name"], top, parts), lang="en")
    return f"<!doctype html>\n{page}\n"


def _figure(name: str, picture: Picture) -> Html:
    encoded = b64encode(picture.files["svg"]).decode()
    image = tag("img", src=f"data:image/svg+xml;base64,{encoded}", alt=name.replace("_", " "))
    return tag("figure", image, tag("figcaption", picture.caption))


def _head(name: str) -> Html:
    return tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="generator", content=f"ddgas {__version__}"),
        tag("meta", content=_POLICY, **{"http-equiv": "Content-Security-Policy"}),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", f"{name}: stability certificate"),
        tag("style", Html(files(__package__).joinpath("style.css").read_text("utf-8"))),
    )


def _body(name: str, top: list[Html], parts: dict[str, list[Html]]) -> Html:
    anchors = {title: title.lower().replace(" ", "-") for title in parts}
    return tag(
        "body",
        tag("header", tag("p", "Stability certificate", class_="kind"), tag("h1", name)),
        tag("nav", *(tag("a", title, href=f"#{anchors[title]}") for title in parts)),
        *top,
        *(tag("section", tag("h2", t), *items, id=anchors[t]) for t, items in parts.items()),
    )
