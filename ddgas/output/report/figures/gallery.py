"""All the figures of a report."""

from collections.abc import Collection
from typing import NamedTuple

from ddgas.certificate.content import NetworkProof
from ddgas.model.samples import Samples
from ddgas.output.report.figures import envelope, fit, levels, network, paths
from ddgas.output.report.figures.style import rendered, styled
from ddgas.output.report.ranking import Ranking
from ddgas.simulation.closed_loop import Trial


class Picture(NamedTuple):
    """A figure's caption, and its file in each format."""

    caption: str
    files: dict[str, bytes]


def figure_names(with_samples: bool, with_trial: bool) -> list[str]:
    """The names that `draw_all` will give."""
    simulated = ["envelope", "states", "trajectories"]
    return ["network", "level_sets", *["fit"] * with_samples, *simulated * with_trial]


def draw_all(
    certificate: NetworkProof,
    samples: Samples | None,
    trial: Trial | None,
    formats: Collection[str],
) -> dict[str, Picture]:
    """The figures by name. A trial must have followed the `featured` members."""
    ranking = Ranking(certificate)
    with styled():
        figures = {
            "network": network.draw(certificate.network, ranking.margin, ranking.standing_out()),
            "level_sets": levels.draw(certificate, ranking.featured(), samples),
        }
        if samples is not None:
            figures["fit"] = fit.draw(certificate, ranking.featured(), samples)
        if trial is not None:
            figures["envelope"] = envelope.draw(trial)
            figures["states"] = paths.states(trial)
            figures["trajectories"] = paths.trajectories(trial)
        return {
            name: Picture(caption, {kind: rendered(figure, kind) for kind in sorted(formats)})
            for name, (figure, caption) in figures.items()
        }
