"""How much a run measures."""

from dataclasses import dataclass

from ddgas.cli.benchmark.commands import example
from ddgas.cli.benchmark.workloads import FURTHER, FURTHER_SIZE
from ddgas.sources.shipped import REFERENCE

SCALED = "academic_tree"  # the smallest subsystems, which favour the monolithic program


def monolithic_experiment(size: int) -> dict[str, float]:
    """How data is collected for the network as one system: six regressors a member, six samples
    to spare, and gently, as the spec's own excitation leaves so long a record ill-conditioned."""
    return {"samples": 6 * size + 6, "step": 0.03, "initial_state": 1, "input_amplitude": 100}


@dataclass(frozen=True)
class Plan:
    """The sizes and caps of a run."""

    quick: bool
    shrink: int  # each network has its members divided by this
    literal_members: int  # at least; more are solved until `literal_seconds` are spent
    literal_seconds: float
    floor_members: int
    cap_seconds: float  # on one monolithic program
    scaling_sizes: tuple[int, ...]
    networks: tuple[str, ...] = REFERENCE
    further: tuple[str, ...] = tuple(FURTHER)

    def sizes(self) -> dict[str, int]:
        """The number of members of each network."""
        return {n: example(n)["subsystems"][0]["count"] // self.shrink for n in self.networks}

    def further_sizes(self) -> dict[str, int]:
        """The number of members of each network that the paper's method cannot take."""
        return dict.fromkeys(self.further, FURTHER_SIZE // self.shrink)

    def notes(self) -> list[str]:
        """What a reader of the figures must know."""
        shortened = (
            f"Quick run: 1/{self.shrink} of each network's members, so start-up weighs more and "
            "speed-ups are lower than at full size. Verify and ddgas's own scaling are skipped."
        )
        return [
            *[shortened] * self.quick,
            "synth is the whole command, cold, on one core, with Clarabel; 'other' is mostly "
            "the interpreter's start and imports.",
            "literal is the paper's program in PICOS with CVXOPT, with no imports, collection or "
            "verification: the median of the sampled members that it solved, times M.",
            f"floor is the time inside Clarabel on ddgas's programs for {self.floor_members} "
            "members, scaled to M.",
            "monolithic is the paper's program for the network as one system; T = 6 M + 6.",
            "The further networks are beyond the paper's method, so they have no baseline of "
            "their own; --against measures them by the literal baseline of the reference networks.",
        ]


FULL = Plan(False, 1, 5, 1.0, 500, 20.0, (3, 10, 100, 1000, 10_000))
QUICK = Plan(True, 5, 2, 0.1, 40, 0.5, ())
