"""The profiles layout: a column of counts for each population, and perhaps a frequency."""

from dataclasses import replace

from jaxest.common import InputError
from jaxest.io.layouts._columns import classify, may_name_frequency, require, with_numbered_header
from jaxest.io.layouts._layout import Fit, Layout, Reading, Request, profiles
from jaxest.io.layouts._table import load_table, with_occasions
from jaxest.io.text import Grid, listed


def _fits(grid: Grid) -> Fit:
    # The same table could hold separate samples, so only the caller can settle it.
    return "maybe" if len(classify(grid).values) > 1 else "no"


def _read(grid: Grid, request: Request) -> Reading:
    grid = with_numbered_header(grid)
    columns = classify(grid)
    require(grid, columns, 2, "profiles")
    name = grid.name(last := columns.values[-1])
    # A capital F or N is as a rule female or north.
    if columns.frequency is None and may_name_frequency(name) and name not in ("F", "N"):
        raise InputError(
            f"{grid.text.name}: {grid.describe(last)} could be a population or the frequency of "
            'each row. Name it "frequency", or after its population.'
        )
    table = load_table(grid, request, columns)
    top = table.counts[0].tolist()
    if table.names is None and not request.occasions_first and request.rows != "samples":
        years = all(1900 <= value <= 2100 for value in top)
        if years or top == list(range(1, len(top) + 1)):
            doubt = (
                f"Line {grid.head[0].line} was read as a class. If it names the populations, "
                "start the names with a letter."
            )
            table = replace(table, remarks=(*table.remarks, doubt))
    table, occasions = with_occasions(table, request)
    data = profiles(grid.text.name, table.counts, table.weights, occasions, table.names)
    model = f"binomial on {listed(occasions)} occasions" if occasions else "Poisson"
    how = (
        f"profiles of {len(data.names)} populations ({listed(data.names)}), {model}, "
        f"with {request.rows or 'classes'} as rows{columns.describe(grid)}"
    )
    return Reading({request.stem: data}, how, table.notes())


PROFILES = Layout(
    "the same classes counted in several populations",
    _fits,
    _read,
    ("occasions", "occasions_first", "rows"),
)
