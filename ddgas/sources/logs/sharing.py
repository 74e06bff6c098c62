"""Which files and variables a group's members share, and which each has to itself."""

from collections.abc import Iterable

from ddgas.errors import InputError
from ddgas.model.group import SubsystemGroup
from ddgas.sources.logs.signals import RUN, TIME, Signals
from ddgas.sources.logs.source import MATRICES, DataSource
from ddgas.sources.logs.template import varies


def has_own_files(source: DataSource, group: SubsystemGroup) -> bool:
    """Whether each member has files of its own; inputs and times may still be shared."""
    runs = source.listed("file") or source.listed("states")
    if len(set(runs)) < len(runs):
        raise InputError(f"group {group.name!r} lists a run twice under `data`. Remove one.")
    names = runs if source.file else [name for key in MATRICES for name in source.listed(key)]
    if not any(map(varies, names)):
        return False
    _check_all_vary(runs if source.file else runs + _left_sides(source), group)
    return True


def has_own_variables(signals: Signals) -> bool:
    """Whether members that share a file have their own matrices or their own clocks in it."""
    source, mapped = signals.source, signals.mapped
    names = [name for key in MATRICES for name in source.listed(key)]
    names += [str(mapped.get(key, "")) for key in (TIME, RUN)]
    if not any(map(varies, names)):
        return False
    private = (*signals.states, *signals.derivatives)
    columns = [str(mapped[signal]) for signal in private if signal in mapped]
    _check_all_vary(source.listed("states") + _left_sides(source) + columns, signals.group)
    return True


def _left_sides(source: DataSource) -> list[str]:
    return source.listed("derivatives") + source.listed("next_states")


def _check_all_vary(names: Iterable[str], group: SubsystemGroup) -> None:
    fixed = next((name for name in names if not varies(name)), None)
    if fixed is not None and group.count > 1:
        raise InputError(
            f"group {group.name!r}: {fixed!r} has no {{index}}, but other names under `data` do, "
            "so all the members would read it. Add {index} to it."
        )
