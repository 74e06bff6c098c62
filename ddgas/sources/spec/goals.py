"""The `synthesis` section, to what is asked of the design."""

from ddgas.model.goals import Goals
from ddgas.sources.spec.mistakes import Mistake
from ddgas.sources.spec.schema import SpecModel, SynthesisModel


def read_goals(model: SpecModel) -> Goals:
    """The goals, with each group's own kappa and pi where it has them."""
    shared = model.synthesis or SynthesisModel.model_construct()

    def per_group(name: str) -> tuple[float | None, ...]:
        values = []
        for index, section in enumerate(model.subsystems):
            direct, nested = getattr(section, name), getattr(section.synthesis, name, None)
            if direct is not None and nested is not None:
                raise Mistake(
                    ("subsystems", index, name),
                    "it is also given under the group's `synthesis`. Keep one of them.",
                )
            values.append(direct or nested or getattr(shared, name))
        return tuple(values)

    kappas = per_group("kappa")
    rates = [rate for rate in (*kappas, shared.min_decay_rate) if rate is not None]
    if model.time == "discrete" and max(rates, default=0.0) >= 1:
        raise Mistake(
            ("synthesis", "min_decay_rate" if max(rates) == shared.min_decay_rate else "kappa"),
            "in discrete time a rate is the share of V that is lost in each step, but this is "
            f"{max(rates):g}. Give a number below 1.",
        )
    slowest = min(filter(None, kappas), default=None)
    if slowest and slowest <= (shared.min_decay_rate or 0.0):
        raise Mistake(
            ("synthesis", "min_decay_rate"),
            f"must be below every kappa, and one is {slowest:g}. Raise kappa, or leave it out.",
        )
    return Goals(
        kappas,
        per_group("pi"),
        shared.composition,
        shared.min_decay_rate,
        shared.max_gain,
    )
