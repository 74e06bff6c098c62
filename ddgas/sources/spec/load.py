"""From a file or a mapping to a checked spec."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ddgas import limits
from ddgas.model.goals import Goals
from ddgas.model.group import SubsystemGroup
from ddgas.model.messages import show
from ddgas.model.network import Network, Verdict
from ddgas.sources.logs.source import DataSource
from ddgas.sources.logs.text import read_bytes, read_text
from ddgas.sources.spec.document import plain_data, read_yaml
from ddgas.sources.spec.goals import read_goals
from ddgas.sources.spec.graphs import build_network, linked_groups
from ddgas.sources.spec.groups import build_group
from ddgas.sources.spec.mistakes import Key, Mistake, Origin
from ddgas.sources.spec.schema import GroupModel, SpecModel
from ddgas.sources.spec.simulation import Simulation, build_simulation
from ddgas.sources.spec.term_checks import check_functions
from ddgas.sources.spec.true_links import TrueLinks, build_true_links
from ddgas.sources.spec.validation import validate

Source = Simulation | DataSource | None


@dataclass(frozen=True, eq=False)
class Spec:
    """A checked spec. Design code is given `network` and `goals`, and never the true plant."""

    name: str
    seed: int
    require: Verdict
    network: Network
    goals: Goals
    sources: tuple[Source, ...]  # one per group; None if the caller brings the samples
    true_links: TrueLinks  # for the simulator
    clusters: tuple[tuple[int, ...], ...]  # positions of groups that edges join
    base: Path  # what the spec's paths are relative to
    document: dict[str, Any] = field(repr=False)  # as it was written
    origin: Origin = field(repr=False)
    notes: tuple[str, ...] = ()  # what the user should know of how it was read

    @property
    def path(self) -> Path | None:
        """The file that the spec was read from, if any."""
        return self.origin.path


def load_spec(path: Path) -> Spec:
    """Read a YAML spec; a mistake raises InputError with the file, line, key and a remedy."""
    path = Path(path)
    text = read_text(path, limits.SPEC_BYTES)
    origin = Origin(path, text)
    try:
        spec = _build(read_yaml(text), path.parent, origin, require_source=True)
    except Mistake as mistake:
        raise origin.error(mistake.key, mistake.message, mistake.line) from None
    return spec if text.isascii() else replace(spec, notes=_encoding_notes(spec, path))


def parse_spec(
    document: Mapping[str, Any], base: Path = Path(), *, require_source: bool = True
) -> Spec:
    """Check a spec that is held in memory; it may contain tuples and NumPy arrays.

    With `require_source=False`, a group may have neither `simulator` nor `data`.

    >>> unit = {"name": "unit", "states": ["x"], "inputs": ["u"], "monomials": {"degree": 2}}
    >>> spec = parse_spec({"version": 1, "name": "one", "subsystems": [unit]}, require_source=False)
    >>> spec.network.groups[0].regressors
    ('x', 'x^2', 'u')
    """
    try:
        return _build(plain_data(document), Path(base), Origin(), require_source)
    except Mistake as mistake:
        raise Origin().error(mistake.key, mistake.message) from None


def _encoding_notes(spec: Spec, path: Path) -> tuple[str, ...]:
    """A code page has to be guessed, and a wrong guess would spoil names in silence."""
    names = [spec.name, *(n for g in spec.network.groups for n in (g.name, *g.states, *g.inputs))]
    doubtful = next((name for name in names if not name.isascii()), None)
    content = read_bytes(path, limits.SPEC_BYTES)
    is_unicode = b"\0" in content or content.decode(errors="ignore").encode() == content
    if doubtful is None or is_unicode:
        return ()
    return (
        f"{path} is not UTF-8, so it was read as Windows-1252. If the name {show(doubtful)} "
        "looks wrong, save the file as UTF-8.",
    )


def _default_requirement(model: SpecModel, network: Network) -> Verdict:
    """A spec that states `time` at all is held to `regional`, like one with any other such key."""
    usual = network.default_requirement
    return "regional" if usual == "conditional" and "time" in model.model_fields_set else usual


def _build(document: Any, base: Path, origin: Origin, require_source: bool) -> Spec:
    model = validate(document)
    groups = _groups(model, base)
    check_functions(groups)
    sources = tuple(
        _source(section, group, base, ("subsystems", index), require_source)
        for index, (section, group) in enumerate(zip(model.subsystems, groups, strict=True))
    )
    _check_volume(groups, sources)
    network, edges = build_network(model.name, model.network, groups, base)
    simulations = [source if isinstance(source, Simulation) else None for source in sources]
    true_links = build_true_links(model.network, network, edges, simulations)
    clusters = linked_groups(groups, network.all_links)
    for cluster in clusters:
        _check_clock(cluster, groups, sources)
    return Spec(
        name=model.name,
        seed=model.seed,
        require=model.require or _default_requirement(model, network),
        network=network,
        goals=read_goals(model),
        sources=sources,
        true_links=true_links,
        clusters=clusters,
        base=base,
        document=document,
        origin=origin,
    )


def _groups(model: SpecModel, base: Path) -> tuple[SubsystemGroup, ...]:
    discrete = model.time == "discrete"
    groups: dict[str, SubsystemGroup] = {}
    size = 0
    for index, section in enumerate(model.subsystems):
        key = ("subsystems", index)
        if section.name in groups:
            raise Mistake((*key, "name"), f"two groups are named {show(section.name)}. Rename one.")
        groups[section.name] = build_group(section, size, key, discrete=discrete, base=base)
        size += section.count
        if size > limits.SUBSYSTEMS:
            raise Mistake(
                (*key, "count"),
                f"the network has more than the limit of {limits.SUBSYSTEMS:,} subsystems. "
                "Use fewer.",
            )
    return tuple(groups.values())


def _source(
    section: GroupModel, group: SubsystemGroup, base: Path, key: Key, required: bool
) -> Source:
    if section.simulator is not None:
        if section.data is not None:
            raise Mistake((*key, "data"), "`simulator` is given too. Keep one of them.")
        return build_simulation(section.simulator, group, base, (*key, "simulator"))
    if section.data is None and required:
        raise Mistake(key, "the group has no source of samples. Add `data` or `simulator`.")
    return section.data


def _check_volume(groups: Sequence[SubsystemGroup], sources: Sequence[Source]) -> None:
    values = 0
    for index, (group, source) in enumerate(zip(groups, sources, strict=True)):
        if isinstance(source, Simulation):
            values += group.count * source.samples * (2 * len(group.states) + len(group.inputs))
            if values > limits.SAMPLE_VALUES or source.samples > limits.SIMULATED_SAMPLES:
                raise Mistake(
                    ("subsystems", index, "simulator", "samples"),
                    f"this is over the limit of {limits.SIMULATED_SAMPLES:,} samples of a member, "
                    f"or of {limits.SAMPLE_VALUES:,} values in all. Lower `samples` or `count`.",
                )


def _check_clock(
    cluster: Sequence[int], groups: Sequence[SubsystemGroup], sources: Sequence[Source]
) -> None:
    """A neighbour's state comes from its own samples, so linked groups share their instants."""
    given = [index for index in cluster if sources[index] is not None]
    for index in given[1:]:
        first, source = sources[given[0]], sources[index]
        other = f"group {show(groups[given[0]].name)}, which is linked to this one,"
        if isinstance(first, Simulation) != isinstance(source, Simulation):
            raise Mistake(
                ("subsystems", index, "simulator" if isinstance(source, Simulation) else "data"),
                f"{other} is {'simulated' if isinstance(first, Simulation) else 'logged'}. "
                "Give linked groups all `simulator` or all `data`.",
            )
        for name in ("step", "samples") if isinstance(first, Simulation) else ():
            if getattr(first, name) != getattr(source, name):
                raise Mistake(
                    ("subsystems", index, "simulator", name),
                    f"{other} has `{name}: {getattr(first, name)}`. Neighbours are sampled at the "
                    f"same instants: give them the same `{name}`.",
                )
