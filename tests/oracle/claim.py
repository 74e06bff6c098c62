"""What a certificate says in its public fields, as arrays padded to the widest subsystem."""

import numpy as np

from tests.oracle.formulas import like, precise, zeros
from tests.oracle.terms import Terms, per_name, ranges


class Claim:
    """States x and inputs u are deviations from the certificate's operating points.

    They have the shape (runs, members, width), in doubles or in high precision.
    """

    def __init__(self, certificate):
        self.certificate, self.entries = certificate, certificate["subsystems"]
        self.groups = [g for g in certificate["groups"] for _ in range(int(g["count"]))]
        self.discrete = certificate.get("time") == "discrete"
        self.rate, self.radius = certificate["decay_rate"], certificate["radius"]
        self.is_regional = self.radius is not None
        self.overshoot = certificate["bounds"]["overshoot"]
        self.weight = np.array([entry["weight"] for entry in self.entries], dtype=float)
        self.level = np.array([entry["proof"]["level"] for entry in self.entries], dtype=float)
        self.hold = np.array([group.get("sample_time") or 0.0 for group in self.groups])
        self.real = self._table(lambda e, g: [1] * len(e["states"])) > 0
        self._read_points_and_bounds()
        self._read_lyapunov()
        self._read_controllers()
        links = [certificate["links"], certificate.get("learned_links") or {}]
        self.ends = [
            np.array([i for each in links for i in each.get(end, [])], dtype=int)
            for end in ("from", "to")
        ]

    def _table(self, row, fill=0.0):
        rows = [row(entry, group) for entry, group in zip(self.entries, self.groups, strict=True)]
        table = np.full((len(rows), max(map(len, rows))), fill)
        for padded, values in zip(table, rows, strict=True):
            padded[: len(values)] = values
        return table

    def _read_points_and_bounds(self):
        def point(kind):
            return self._table(
                lambda e, g: per_name((e.get("operating_point") or {}).get(kind), e[kind])
            )

        def sides(key, kind):
            return [
                self._table(lambda e, g, k=k: [r[k] for r in ranges(g.get(key), e[kind])], fill)
                for k, fill in enumerate((-np.inf, np.inf))
            ]

        def own(key):
            given = any(entry.get(key) is not None for entry in self.entries)
            return self._table(lambda e, g: per_name(e[key], e["states"])) if given else None

        self.state_point, self.input_point = point("states"), point("inputs")
        self.limits, self.domain = sides("input_limits", "inputs"), sides("domain", "states")
        self.region, self.settles = own("region"), own("settles_within")
        self.disturbance = self._table(
            lambda e, g: per_name((g.get("disturbance") or {}).get("max"), e["states"])
        )

    def _read_lyapunov(self):
        """P, and `axes`, which maps the unit ball onto x'Px <= 1."""
        width = self.real.shape[1]
        self.P = np.zeros((len(self.entries), width, width))
        for P, entry in zip(self.P, self.entries, strict=True):
            P[: len(entry["P"]), : len(entry["P"])] = entry["P"]
        padding = np.eye(width) * ~self.real[:, None]
        root = np.linalg.cholesky((self.P + self.P.mT) / 2 + padding)
        self.axes = np.linalg.inv(root).mT * self.real[:, None] * self.real[..., None]

    def _read_controllers(self):
        alike = {}
        for i, (entry, group) in enumerate(zip(self.entries, self.groups, strict=True)):
            if entry["inputs"]:
                alike.setdefault((group["name"], *entry["controller"]["terms"]), []).append(i)
        self.laws = []
        for (_, *names), members in alike.items():
            group = self.groups[members[0]]
            terms = Terms(names, group["states"], group.get("functions") or ())
            gains = np.array([self.entries[i]["controller"]["gains"] for i in members], dtype=float)
            self.laws.append((np.array(members), terms, gains))

    def control(self, x):
        """u = gains @ terms(x)."""
        u = zeros(x, len(x), *self.input_point.shape)
        for members, terms, gains in self.laws:
            values = terms.at(x[:, members], self.state_point[members])
            u[:, members, : gains.shape[1]] = (like(x, gains) @ values[..., None])[..., 0]
        return u

    def gradient(self, x):
        """Half the gradient of each V_i."""
        P = like(x, self.P)
        return ((P + P.mT) @ x[..., None])[..., 0] / 2

    def values(self, x):
        """V_i = x_i' P_i x_i, as (runs, members)."""
        return ((like(x, self.P) @ x[..., None])[..., 0] * x).sum(-1)

    def room(self, x):
        """The factor that takes each run to the edge of the set; if there is none, to size 1."""
        if self.is_regional:
            return 1 / np.sqrt((self.values(x) / self.level).max(1))
        return 1 / np.abs(x).max((1, 2))

    def clip(self, x):
        """Members that are outside their level set, or within rounding of it, moved onto it."""
        if not self.is_regional:
            return x
        share = self.values(x) / like(x, self.level)
        return x / (np.where(share > 1 - 1e-9, share, like(x, 1)) ** 0.5)[..., None]

    def beyond_limits(self, u):
        """How far the inputs of each run pass a limit, as a share of the room that there was."""
        shares = [np.full((len(u), 1), -np.inf)]
        for sign, limit in zip((-1, 1), self.limits, strict=True):
            if (given := np.isfinite(limit)).any():
                room = sign * (like(u, limit[given]) - like(u, self.input_point[given]))
                shares.append((sign * u[:, given] - room) / (abs(room) + 1e-300))
        return np.concatenate(shares, axis=1).max(1)

    def precise_P(self, member):
        """The symmetric part of a member's P."""
        P = precise(self.entries[member]["P"])
        return (P + P.T) / 2

    def show(self, x):
        """A state of the network, for a message."""
        moved = np.flatnonzero(x.astype(float).any(1))[:6].tolist()
        return str({i: x[i, self.real[i]].astype(float).tolist() for i in moved} or "the origin")
