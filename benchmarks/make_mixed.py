"""Write specs/mixed_edges.csv, the seeded graph of specs/mixed.yaml."""

import random
from pathlib import Path

STATES = [3] * 300 + [3] * 300 + [2] * 250 + [2] * 150  # spacecraft, Lu, academic, damper
HUBS = (0, 1, 2, 300, 301)
HUB_LINKS = 30  # in each direction
FEEDBACK_LINKS = 300
SEED = 1


def edge_table() -> str:
    """The CSV text. Only `random()` is used, whose sequence no Python version changes."""
    rng = random.Random(SEED)
    size = len(STATES)

    def pick(choices: int) -> int:
        return int(rng.random() * choices)

    # A random tree connects everything; hubs and further links then close cycles in it.
    order = sorted(range(size), key=lambda _: rng.random())
    edges = {(order[pick(k)], order[k]) for k in range(1, size)}
    for hub in HUBS:
        for _ in range(HUB_LINKS):
            edges |= {(hub, pick(size)), (pick(size), hub)}
    edges |= {(pick(size), pick(size)) for _ in range(FEEDBACK_LINKS)}
    rows = [
        f"{source},{target},{0.1 + 0.9 * rng.random():.2f},from{STATES[source]}to{STATES[target]}\n"
        for source, target in sorted(edges)
        if source != target
    ]
    return "".join(["from,to,weight,coupling\n", *rows])


if __name__ == "__main__":
    (Path(__file__).parents[1] / "specs" / "mixed_edges.csv").write_text(edge_table(), newline="\n")
