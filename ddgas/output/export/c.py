"""Controllers as one C99 file with no includes, no allocation and no state."""

from collections.abc import Iterable
from string import Template

from ddgas.output.export.header import commented, inert
from ddgas.output.export.tables import Tables

_SOURCE = Template("""\
/*
$about
 */

/* The number of subsystems. */
long ddgas_members(void);
/* The lengths of a member's x and u; -1 if there is no such member. */
int ddgas_states(long member);
int ddgas_inputs(long member);
/* Writes a member's inputs u at its measured state x, and returns 0. If there is no such member,
 * returns -1 and leaves u as it was. */
int ddgas_control(long member, const double *x, double *u);

/* Each table of numbers ends with a spare 0, since C has no empty arrays. */

/* For each layout, x0 and then u0. */
static const double ddgas_points[] = {
$points
    0
};

/* For each layout, each term's powers of the states. */
static const unsigned char ddgas_powers[] = {
$powers
    0
};

/* For each member, its gains: input by input, term by term. */
static const double ddgas_gains[] = {
$gains
    0
};

/* What members share; `point` and `powers` are positions in the tables above. */
static const struct ddgas_layout { int states, inputs, terms; long point, powers; }
ddgas_layouts[] = {
$layouts
};

static const struct ddgas_entry { long layout, gains; } ddgas_entries[] = {
$entries
};

long ddgas_members(void)
{
    return $size;
}

static const struct ddgas_layout *ddgas_find(long member)
{
    if (member < 0 || member >= ddgas_members())
        return 0;
    return &ddgas_layouts[ddgas_entries[member].layout];
}

int ddgas_states(long member)
{
    return ddgas_find(member) ? ddgas_find(member)->states : -1;
}

int ddgas_inputs(long member)
{
    return ddgas_find(member) ? ddgas_find(member)->inputs : -1;
}

int ddgas_control(long member, const double *x, double *u)
{
    const struct ddgas_layout *layout = ddgas_find(member);
    if (!layout)
        return -1;
    const double *point = ddgas_points + layout->point;
    const double *gains = ddgas_gains + ddgas_entries[member].gains;
    const unsigned char *power = ddgas_powers + layout->powers;
    double sums[$most_inputs] = {0};
    for (int column = 0; column < layout->terms; column++) {
        double term = 1.0;
        for (int k = 0; k < layout->states; k++)
            for (int left = *power++; left > 0; left--)
                term *= x[k] - point[k];
        for (int row = 0; row < layout->inputs; row++)
            sums[row] += gains[row * layout->terms + column] * term;
    }
    for (int row = 0; row < layout->inputs; row++)
        u[row] = point[layout->states + row] + sums[row];
    return 0;
}
""")


def c_source(about: list[str], tables: Tables) -> str:
    """The file's text. Doubles are in hexadecimal, the one form that C must read exactly."""
    points, powers, layouts = [], [], []
    point_at = powers_at = 0
    for layout in tables.layouts:
        group, terms = layout
        n, m = len(group.states), len(group.inputs)
        points.append(_row(map(float.hex, group.state_offset + group.input_offset), group.name))
        powers.append(_row((power for term in terms for power in term), layout.describe()))
        layouts.append(_row([f"{{{n}, {m}, {len(terms)}, {point_at}, {powers_at}}}"], group.name))
        point_at += n + m
        powers_at += n * len(terms)

    gains, entries, gains_at = [], [], 0
    for number, member in enumerate(tables.members):
        label = f"{number}: {member.name}"
        gains.append(_row(map(float.hex, member.gains.ravel().tolist()), label))
        entries.append(_row([f"{{{member.layout}, {gains_at}}}"], label))
        gains_at += member.gains.size

    return _SOURCE.substitute(
        about=commented(" *", about),
        points="\n".join(points),
        powers="\n".join(powers),
        gains="\n".join(gains),
        layouts="\n".join(layouts),
        entries="\n".join(entries),
        size=len(tables.members),
        most_inputs=max(1, *(len(layout.group.inputs) for layout in tables.layouts)),
    )


def _row(values: Iterable[object], comment: str) -> str:
    return f"    {''.join(f'{value}, ' for value in values)}/* {inert(comment)} */"
