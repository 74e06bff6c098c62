"""The fixed text of an exported C file."""

from string import Template

SOURCE = Template("""\
/*
$about
 */
$includes
/* The number of subsystems. */
long ddgas_members(void);
/* The lengths of a member's x and u; -1 if there is no such member. */
int ddgas_states(long member);
int ddgas_inputs(long member);
/* Writes a member's inputs u at its state x, and returns 0. If there is no such member, returns
 * -1 and leaves u as it was. */
int ddgas_control(long member, const double *x, double *u);
$declarations
/* For each member: x0, u0, and its gains input by input, term by term$limits. */
static const double ddgas_numbers[] = {
$numbers
};

/* What members share. */
static const struct ddgas_layout { int states, inputs, terms; } ddgas_layouts[] = {
$layouts
};

/* For each member, its layout and the position of its numbers. */
static const struct ddgas_entry { long layout, numbers; } ddgas_entries[] = {
$entries
};
$helpers
/* Writes a layout's terms t at the state x. */
static void ddgas_terms(long layout, const double *x, const double *x0, double *t)
{
    double d[$most_states] = {0};
    for (int k = 0; k < ddgas_layouts[layout].states; k++)
        d[k] = x[k] - x0[k];
    switch (layout) {
$terms
    }
}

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
    const double *x0 = ddgas_numbers + ddgas_entries[member].numbers;
    const double *u0 = x0 + layout->states;
    const double *gain = u0 + layout->inputs;
    double terms[$most_terms] = {0};
    ddgas_terms(ddgas_entries[member].layout, x, x0, terms);
    for (int row = 0; row < layout->inputs; row++) {
        double sum = 0.0;
        for (int column = 0; column < layout->terms; column++)
            sum += *gain++ * terms[column];
        u[row] = u0[row] + sum;
    }
    return 0;
}
$history""")

HISTORY_DECLARATIONS = """
/* With a history, x is the measured outputs y followed by past values. The caller keeps those in
 * an array `past` of ddgas_states(member) - ddgas_outputs(member) doubles for each member. All
 * three functions return -1 if there is no such member. ddgas_start and ddgas_step also return -1,
 * and write nothing, if a value that they read or compute is NaN or infinite. */
int ddgas_outputs(long member);
/* Fills `past` as if the plant had rested at outputs y with inputs u, and returns 0. */
int ddgas_start(long member, const double *y, const double *u, double *past);
/* Writes the inputs u at the outputs y, moves `past` on by one step, and returns 0. u is kept
 * within the input limits, which changes nothing from a certified start. */
int ddgas_step(long member, const double *y, double *past, double *u);
"""

HISTORY = Template("""
/* For each layout, where each past value is found: in (x, u) by a step, and in (y, u) at rest. */
static const struct ddgas_history { int outputs, delayed[$most_past], at_rest[$most_past]; }
ddgas_histories[] = {
$histories
};

/* Whether no value is NaN or infinite. Options such as -ffast-math remove this test. */
static int ddgas_finite(const double *values, int count)
{
    for (int k = 0; k < count; k++)
        if (!(values[k] >= -1.7976931348623157e308 && values[k] <= 1.7976931348623157e308))
            return 0;
    return 1;
}

int ddgas_outputs(long member)
{
    return ddgas_find(member) ? ddgas_histories[ddgas_entries[member].layout].outputs : -1;
}

int ddgas_start(long member, const double *y, const double *u, double *past)
{
    if (!ddgas_find(member))
        return -1;
    const struct ddgas_history *history = &ddgas_histories[ddgas_entries[member].layout];
    if (!ddgas_finite(y, history->outputs) || !ddgas_finite(u, ddgas_inputs(member)))
        return -1;
    for (int k = 0; k < ddgas_states(member) - history->outputs; k++) {
        int from = history->at_rest[k];
        past[k] = from < history->outputs ? y[from] : u[from - history->outputs];
    }
    return 0;
}

int ddgas_step(long member, const double *y, double *past, double *u)
{
    const struct ddgas_layout *layout = ddgas_find(member);
    if (!layout)
        return -1;
    const struct ddgas_history *history = &ddgas_histories[ddgas_entries[member].layout];
    const int n = layout->states, m = layout->inputs;
    const double *gains = ddgas_numbers + ddgas_entries[member].numbers + n + m;
    const double *low = gains + m * layout->terms, *high = low + m;
    double signals[$most_signals] = {0};
    for (int k = 0; k < n; k++)
        signals[k] = k < history->outputs ? y[k] : past[k - history->outputs];
    ddgas_control(member, signals, signals + n);
    if (!ddgas_finite(signals, n + m))
        return -1;
    for (int k = 0; k < m; k++) {
        const double asked = signals[n + k];
        signals[n + k] = u[k] = asked < low[k] ? low[k] : asked > high[k] ? high[k] : asked;
    }
    for (int k = 0; k < n - history->outputs; k++)
        past[k] = signals[history->delayed[k]];
    return 0;
}
""")

# Functions that need no libm.
HELPERS = {
    "abs": "\nstatic double ddgas_abs(double v)\n{\n    return v < 0 ? -v : v;\n}\n",
    "sign": "\nstatic double ddgas_sign(double v)\n{\n    return (v > 0) - (v < 0);\n}\n",
    "whole_power": """
static double ddgas_whole_power(double base, int exponent)
{
    double product = 1.0;
    for (int left = exponent < 0 ? -exponent : exponent; left > 0; left--)
        product *= base;
    return exponent < 0 ? 1.0 / product : product;
}
""",
}
