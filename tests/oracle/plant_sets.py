"""The stored sets of plants: the true plant must be in them, and the claim covers all of each."""

import numpy as np

from tests.oracle.dynamics import LinearLinks
from tests.oracle.formulas import MP, like, precise, zeros
from tests.oracle.polynomial import is_positive_definite
from tests.oracle.terms import Terms

_NEGLIGIBLE = 1e-70  # what solving for the coefficients in 512 bits may lose
_MEMBERS = 4  # whose coefficients are found


class StoredSets:
    """The terms and the sets of coefficients that a certificate states, for members and links."""

    def __init__(self, claim):
        self.claim, known = claim, claim.certificate["links"]
        self.known = LinearLinks(
            known["from"], known["to"], known["coupling"], known["couplings"], known["complete"]
        )
        self.learned = claim.certificate.get("learned_links") or {"to": [], "kinds": []}
        self.into = np.array(self.learned["to"], dtype=int)

    def own_terms(self, members, x, u):
        """(runs, members, terms) for members of one group, without the constant."""
        group = self.claim.groups[members[0]]
        n, m, functions = len(group["states"]), len(group["inputs"]), group.get("functions", [])
        names = group["monomials"] + group["inputs"] + functions
        point = np.hstack(
            [self.claim.state_point[members, :n], self.claim.input_point[members, :m]]
        )
        signals = np.concatenate([x[:, members, :n], u[:, members, :m]], axis=-1)
        return Terms(names, group["states"] + group["inputs"], functions).at(signals, point)

    def link_terms(self, links, x):
        """(runs, links, terms) for learned links of one kind."""
        kind = self.kind(links[0])
        ends = self.into[links], np.array(self.learned["from"], dtype=int)[links]
        sizes = len(kind["driven"]), len(kind["driver"])
        signals, point = (
            np.concatenate([each[..., i, :n] for i, n in zip(ends, sizes, strict=True)], axis=-1)
            for each in (x, self.claim.state_point)
        )
        names = kind["driven"] + ["from." + name for name in kind["driver"]]
        return Terms(kind["terms"], names, kind["terms"]).at(signals, point)

    def kind(self, link):
        return self.learned["kinds"][int(self.learned["kind"][link])]

    def own_box(self, member):
        """The centre, the radius and which entries are unknown, each (states, terms)."""
        group, plant = self.claim.groups[member], self.claim.entries[member]["plant"]
        names = group["monomials"] + group["inputs"] + group.get("functions", [])
        names = names + ["1"] * bool(group.get("offset"))
        unknown = np.array([[name in row for name in names] for row in group["terms"]])
        return np.array(plant["centre"], dtype=float), plant["radius"] * unknown, unknown

    def link_box(self, link):
        """The same for a learned link."""
        kind = self.kind(link)
        unknown = np.array([[name in row for name in kind["terms"]] for row in kind["equations"]])
        used = np.s_[: unknown.shape[0], : unknown.shape[1]]
        centre, radius = (np.array(self.learned[key][link])[used] for key in ("centre", "radius"))
        return centre * unknown, radius * unknown, unknown


def true_coefficients(sets, plant, rng):
    """For a few members: the coefficients of their own terms, then of their links', side by side.

    They are solved for from the true right side at random states. A member maps to None if the
    certificate's terms cannot express its plant.
    """
    claim = sets.claim
    members = rng.permutation(len(claim.entries))[:_MEMBERS].tolist()
    boxes = {i: _all_boxes(sets, i) for i in members}
    runs = 1 + max(unknown.sum(1).max() for *_, unknown in boxes.values())
    size = 1e-3 * np.abs(claim.axes).max(2) / np.abs(claim.axes).max()
    x = precise(size * rng.uniform(-1, 1, (runs, *size.shape)))
    u = precise(1e-3 * rng.uniform(-1, 1, (runs, *claim.input_point.shape)))
    sides = plant.change(x, u) + plant.offset - sets.known.drive(x)
    found = {}
    for i, (centre, _, unknown) in boxes.items():
        columns = [sets.own_terms([i], x, u)[:, 0]]
        columns += [precise(np.ones((runs, 1)))] * bool(claim.groups[i].get("offset"))
        columns += [sets.link_terms([e], x)[:, 0] for e in np.flatnonzero(sets.into == i)]
        found[i] = _fitted(np.hstack(columns), sides[:, i, : len(centre)], centre, unknown)
    return found


def outside_the_sets(sets, coefficients):
    """Words on a member whose `true_coefficients` are not in its stored sets, or None."""
    for i, true in coefficients.items():
        if true is None:
            return f"the stated terms and links cannot express the true plant of member {i}"
        centre, radius, _ = _all_boxes(sets, i)
        error = true - centre
        if len(entries := np.argwhere(abs(error) > radius + MP.mpf(_NEGLIGIBLE))):
            return f"the true plant of member {i} is outside its box, at entry {entries[0]}"
        for k, shape in enumerate(sets.claim.entries[i]["plant"].get("ellipsoid", [])):
            # (e . v)^2 <= v'Sv for every v, if and only if S - ee' is positive semidefinite.
            own = error[k, : len(shape)]
            gap = precise(shape) - np.outer(own, own) + precise(np.eye(len(own)) * _NEGLIGIBLE)
            if not is_positive_definite(gap.tolist(), number=MP.mpf):
                return f"the true plant of member {i} is outside the ellipsoid of equation {k}"
    return None


def _all_boxes(sets, member):
    links = map(sets.link_box, np.flatnonzero(sets.into == member))
    return [np.hstack(parts) for parts in zip(sets.own_box(member), *links, strict=True)]


def _fitted(columns, sides, centre, unknown):
    """Theta with columns @ Theta' = sides, which equals `centre` where it is not unknown."""
    theta = precise(centre * ~unknown)
    rest = sides - columns @ theta.T
    for mask in np.unique(unknown, axis=0):
        rows = np.flatnonzero((unknown == mask).all(1))
        system, size = np.hstack([columns[:, mask], rest[:, rows]]), mask.sum()
        for k in range(size):  # Gauss-Jordan; random states leave no pivot zero
            system[k, k:] = system[k, k:] / system[k, k]
            others = np.arange(len(system)) != k
            system[others, k:] -= np.outer(system[others, k], system[k, k:])
        if not (abs(system[size:, size:]) < _NEGLIGIBLE).all():
            return None
        theta[np.ix_(rows, mask)] = system[:size, size:].T
    return theta


class ExtremePlant:
    """A plant at a random extreme of the stored sets: a corner of a box, or on an ellipsoid."""

    def __init__(self, sets, rng):
        self.sets, self.rng, claim = sets, rng, sets.claim
        self.offset = np.zeros(claim.state_point.shape)
        self.own, first = [], 0
        for group in claim.certificate["groups"]:
            members = np.arange(first, first := first + int(group["count"]))
            theta = np.array([self._own_extreme(i) for i in members])
            if group.get("offset"):
                self.offset[members, : theta.shape[1]], theta = theta[..., -1], theta[..., :-1]
            self.own.append((members, theta))
        self.links = []
        for kind in range(len(sets.learned["kinds"])):
            if len(links := np.flatnonzero(np.array(sets.learned["kind"]) == kind)):
                boxes = map(sets.link_box, links)
                C = [_inside(centre, self._corner(radius)) for centre, radius, _ in boxes]
                self.links.append((links, np.array(C)))

    def change(self, x, u):
        total = self.sets.known.drive(x)
        for members, theta in self.own:
            terms = self.sets.own_terms(members, x, u)[..., None]
            total[:, members, : theta.shape[1]] += (like(x, theta) @ terms)[..., 0]
        for links, C in self.links:
            pushes = zeros(x, len(x), len(links), x.shape[-1])
            terms = self.sets.link_terms(links, x)[..., None]
            pushes[..., : C.shape[1]] = (like(x, C) @ terms)[..., 0]
            np.add.at(total, (slice(None), self.sets.into[links]), pushes)
        return total

    def _corner(self, radius):
        return radius * self.rng.choice([-1, 1], size=radius.shape)

    def _own_extreme(self, member):
        centre, radius, unknown = self.sets.own_box(member)
        moves = self._corner(radius)
        for k, shape in enumerate(self.sets.claim.entries[member]["plant"].get("ellipsoid", [])):
            S = np.array(shape) * np.outer(unknown[k], unknown[k])
            v = self.rng.normal(size=len(S)) / np.sqrt(np.diag(S) + 1e-300) * unknown[k]
            move = S @ v / np.sqrt(v @ S @ v + 1e-300)
            moves[k] = move / max(1, (np.abs(move) / (radius[k] + 1e-300)).max())
        return _inside(centre, moves)


def _inside(centre, move):
    """centre + move, less a little, so that rounding leaves it in the set."""
    return centre + 0.999 * move * (np.abs(move) > 1e-12 * np.abs(centre))
