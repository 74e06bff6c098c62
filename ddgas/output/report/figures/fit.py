"""The fitted model against the samples, over time."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from matplotlib.figure import Figure

from ddgas.certificate.content import NetworkProof
from ddgas.identification.fitted_signals import fit_against_time
from ddgas.model.samples import Samples, recording_of
from ddgas.output.report.figures.style import COLOURS, MUTED, WIDTH, label, plain_ticks

_EQUATIONS = 8
_FEW = 150  # samples that are drawn as separate dots


def draw(certificate: NetworkProof, members: Sequence[int], samples: Samples) -> tuple[Figure, str]:
    """A row per equation: both sides on the left, and their difference on the right."""
    network, sets = certificate.network, (certificate.plants, certificate.link_plants)
    fits = ((member, fit_against_time(network, samples, *sets, member)) for member in members)
    equations = ((member, fit, k) for member, fit in fits for k in range(len(fit.states)))
    shown = list(islice(equations, _EQUATIONS))
    figure = Figure((WIDTH, 0.6 + 1.75 * len(shown)))
    panels = figure.subplots(len(shown), 2, squeeze=False)
    for (both, residual), (member, fit, k) in zip(panels, shown, strict=True):
        group = network.group_of(member)
        # The clock starts again with each run, so several runs are laid end to end.
        has_clock = not fit.run.any() and recording_of(samples, member).time is not None
        time = fit.time if has_clock else np.arange(len(fit.time))
        dots = {"ms": 4 if len(time) < _FEW else 1.8, "mew": 0, "rasterized": len(time) >= _FEW}
        both.plot(time, fit.measured[:, k], "o", color=COLOURS[1], label="from the log", **dots)
        both.plot(time, fit.fitted[:, k], color=COLOURS[0], lw=0.7, label="fitted model")
        residual.axhline(0, color=MUTED, lw=0.6)
        residual.plot(time, fit.residual[:, k], "o", color=COLOURS[0], **dots)
        left = label(fit.states[k]) + ("+" if group.discrete else "'")
        both.set_title(f"{label(group.member_name(member))}: {left}")
        residual.set_title(f"residual, rms {np.sqrt(np.mean(fit.residual[:, k] ** 2)):.3g}")
        for axes in (both, residual):
            plain_ticks(axes, 5)
            axes.set_xlabel("t" if has_clock else "sample", labelpad=0)
    figure.legend(
        *panels[0, 0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=2,
        markerscale=2,
    )
    return figure, (
        "Each equation on the logged states and inputs, one sample at a time. The residual should "
        "be tiny, or look like noise. A large drift, pattern or lone spike means that the model "
        "lacks something."
    )
