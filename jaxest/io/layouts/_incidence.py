"""The incidence layout: classes by occasions of 0/1, or counts out of known occasions."""

from collections import Counter
from dataclasses import replace

from jaxest.common import InputError
from jaxest.data import Frequencies
from jaxest.io.layouts._columns import classify, is_binary, require, with_numbered_header
from jaxest.io.layouts._histogram import HISTOGRAM
from jaxest.io.layouts._histories import binary_columns
from jaxest.io.layouts._layout import Fit, Layout, Reading, Request, frequencies
from jaxest.io.layouts._table import CountTable, Ints, load_table, with_occasions
from jaxest.io.text import Doubt, Grid, UnclearError, listed


def _is_presence(grid: Grid) -> bool:
    values = binary_columns(grid).values
    return len(values) > 1 and all(is_binary(grid, c) for c in values)


def _fits(grid: Grid) -> Fit:
    return "maybe" if _is_presence(with_numbered_header(grid)) else "no"


def _tabulate(table: CountTable, counts: Ints, occasions: int, tail: int | None) -> Frequencies:
    tally: Counter[int] = Counter()
    for count, weight in zip(counts.tolist(), table.weights.tolist(), strict=True):
        tally[count] += weight if count else 0
    return frequencies(table.grid, +tally, occasions, tail)


def _read(grid: Grid, request: Request) -> Reading:
    if not request.occasions_first:
        grid = with_numbered_header(grid)
    counted = request.occasions_first or bool(request.all_occasions)
    if not counted or (_is_presence(grid) and request.occasions and len(grid.head) > 1):
        return _read_presence(grid, request)
    return _read_counts(grid, request)


def _read_presence(grid: Grid, request: Request) -> Reading:
    # A column of counts must not pass for a frequency just because it comes last.
    columns = binary_columns(grid) if grid.header and _is_presence(grid) else classify(grid)
    require(grid, columns, 1, "incidence")
    table = load_table(grid, request, columns)
    table.refuse_above(
        1,
        lambda _: (
            "is not 0 or 1. For counts of occasions pass --occasions, or --occasions-first "
            "if their number comes first, as iNEXT and SpadeR write it"
        ),
    )
    occasions = table.counts.shape[1]
    if request.occasions not in (None, occasions):
        raise InputError(
            f"{grid.text.name} is a 0/1 table of {occasions} occasions, but --occasions is "
            f"{request.occasions}. If the occasions run the other way, change --rows."
        )
    remarks = table.notes()
    if request.rows is None and len(table.counts) <= occasions:
        remarks += (Doubt("The rows may be the occasions, as in vegan.", {"rows": "samples"}),)
    how = (
        f"a 0/1 incidence table of {occasions} occasions, with {request.rows or 'classes'} as "
        f"rows{columns.describe(grid)}"
    )
    data = _tabulate(table, table.counts.sum(axis=1), occasions, request.tail)
    return Reading({request.stem: data}, how, remarks)


def _read_counts(grid: Grid, request: Request) -> Reading:
    columns = classify(grid)
    if not columns.values and columns.frequency is not None:
        # Alone, an "incidence frequency" is the count itself.
        columns = columns._replace(values=[columns.frequency], frequency=None)
    require(grid, columns, 1, "incidence")
    pair = len(columns.values) == 2 and len(grid.head) > 1 and request.rows is None
    if pair and request.occasions and HISTOGRAM.fits(grid) == "yes":
        raise UnclearError(
            f"{grid.text.name} could be a histogram or two samples.",
            [{"format": "histogram"}, {"rows": "classes"}],
        )
    if request.rows is None and len(grid.head) == 1 and columns.frequency is None:
        request = replace(request, rows="samples")
    table, occasions = with_occasions(load_table(grid, request, columns), request)
    assert occasions is not None
    names = table.names or [str(k + 1) for k in range(len(occasions))]
    if len(set(names)) < len(names):
        raise InputError(f"{grid.text.name}: the samples ({listed(names)}) need distinct names.")
    samples = {
        name if len(names) > 1 else request.stem: _tabulate(table, counts, m, request.tail)
        for name, counts, m in zip(names, table.counts.T, occasions, strict=True)
    }
    origin = " (the first entry)" if request.occasions_first else ""
    how = (
        f"incidence counts of {len(samples)} sample(s) on {listed(occasions)} occasions{origin}, "
        f"with {request.rows or 'classes'} as rows{columns.describe(grid)}"
    )
    return Reading(samples, how, table.notes())


INCIDENCE = Layout(
    "presence on each of several equal occasions",
    _fits,
    _read,
    ("occasions", "occasions_first", "rows", "tail"),
)
