"""The entry of a form of proof."""

from ddgas.certificate import schema
from ddgas.certificate.designs import Designs, Form, SectorForm
from ddgas.model.group import SubsystemGroup
from ddgas.model.monomials import format_monomial, parse_monomial
from ddgas.model.network import Network


def write_form(batch: Designs, position: int) -> schema.FormEntry:
    """The form of a batch whose group has this position."""
    group, form = batch.group, batch.form
    if isinstance(form, SectorForm):
        sector = schema.SectorEntry(form.is_global, form.cancels)
        return schema.FormEntry(position, False, [], [], [], sector)
    return schema.FormEntry(
        position,
        form.dominated,
        [group.states[k] for k in form.actuated],
        [(group.states[k], group.regressors[c]) for k, c in form.absent],
        [format_monomial(term, group.states) for term in form.gram_basis],
    )


def read_form(
    entry: schema.FormEntry, network: Network
) -> tuple[SubsystemGroup, Form | SectorForm]:
    """A form and its group."""
    if entry.group >= len(network.groups):
        raise ValueError("a form names a group that is not there")
    group = network.groups[entry.group]
    if entry.sector is not None:
        if entry.dominated or entry.actuated or entry.absent or entry.gram_basis:
            raise ValueError("a sector form dominates nothing and sets nothing aside")
        return group, SectorForm(entry.sector.everywhere, entry.sector.cancels)
    try:
        actuated = tuple(group.states.index(name) for name in entry.actuated)
        absent = tuple((group.states.index(k), group.regressors.index(c)) for k, c in entry.absent)
    except ValueError:
        raise ValueError(f"a form names a signal that group {group.name!r} lacks") from None
    basis = tuple(parse_monomial(term, group.states) for term in entry.gram_basis)
    if len(set(actuated)) < len(actuated) or any(sum(term) < 2 for term in basis):
        raise ValueError("a form repeats a state, in `actuated` or in `gram_basis`")
    if actuated and (group.degree == 1 or not entry.dominated or not group.inputs):
        raise ValueError("a form has `actuated` states with nothing to dominate")
    return group, Form(entry.dominated, actuated, absent, basis)
