"""The part of the page on the identified model: its equations, and its learned links."""

import numpy as np

from ddgas.certificate.content import NetworkProof
from ddgas.identification.model_summary import (
    Coefficient,
    Equation,
    link_of,
    links_that_may_be_zero,
    member_model,
)
from ddgas.output.report.page.markup import MOST_ROWS, Html, definitions, table, tag, unbroken

_OPEN = 8  # members whose equations are shown before the rest are folded
_MEMBERS = 200


def equations(certificate: NetworkProof, featured: list[int]) -> list[Html]:
    """The equations of every member of a small network, and of many members of a large one."""
    network = certificate.network
    first = featured if network.size > _OPEN else list(range(network.size))
    others = [member for member in range(min(network.size, _MEMBERS)) if member not in first]
    text = (
        "In deviations from the operating point, and without the links. Every plant that fits the "
        "data has its coefficients in these intervals. Grey terms cannot be told from zero."
    )
    parts = [tag("p", text), _listed(certificate, first)]
    if others:
        rest = "; the certificate holds them all" * (network.size > _MEMBERS)
        title = tag("summary", f"{len(others):,} more subsystems{rest}")
        parts.append(tag("details", title, _listed(certificate, others)))
    return parts


def links(certificate: NetworkProof) -> list[Html]:
    """Each learned link, starting with those that the data cannot tell from zero."""
    network, boxes = certificate.network, certificate.link_plants
    if not network.learned:
        return []
    doubtful = links_that_may_be_zero(network, boxes)
    order = np.r_[doubtful, np.setdiff1d(np.arange(len(network.learned)), doubtful)]
    rows = []
    for number in order[:MOST_ROWS].tolist():
        link = link_of(network, number, boxes.centre[number], boxes.radius[number])
        ends = f"{link.driver} → {network.group_of(link.target).member_name(link.target)}"
        flag = [tag("mark", "cannot be told from zero")] * link.may_be_zero
        rows.append([ends, tag("div", *(_written(each, "+=") for each in link.equations), *flag)])
    text = f"The data cannot tell {len(doubtful):,} of the {len(order):,} learned links from zero. "
    text += "They are listed first, and the proof covers them whether or not they exist."
    if not len(doubtful):
        text = f"The data tells each of the {len(order):,} learned links from zero."
    listing = table(["link", "what it adds"], rows, "words", total=len(order))
    return [tag("h3", "Learned links"), tag("p", text), listing]


def _listed(certificate: NetworkProof, members: list[int]) -> Html:
    sets = certificate.plants, certificate.link_plants
    models = [member_model(certificate.network, *sets, member) for member in members]
    return definitions(
        (model.name, tag("div", *(_written(each, "=") for each in model.equations)))
        for model in models
    )


def _written(equation: Equation, relation: str) -> Html:
    # The terms that are surely there come first, so that the plant can be recognised.
    ordered = sorted(equation.coefficients, key=lambda each: each.may_be_zero)
    terms = [part for k, each in enumerate(ordered) for part in (" ", _term(each, k > 0))]
    return tag("code", f"{equation.left} {relation}", *terms or [" 0"])


def _term(coefficient: Coefficient, is_added: bool) -> Html:
    factor = "" if coefficient.term == "1" else f" {coefficient.term}"
    text = f"{'+ ' * is_added}({coefficient.text.replace('+-', '±')}){factor}"
    return unbroken(text, "faint" if coefficient.may_be_zero else "")
