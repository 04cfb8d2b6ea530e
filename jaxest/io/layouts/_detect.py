"""Which layout a grid has. One that could have several is refused."""

from jaxest.io.layouts._counts import COUNTS
from jaxest.io.layouts._events import EVENTS
from jaxest.io.layouts._histogram import HISTOGRAM
from jaxest.io.layouts._histories import HISTORIES, strings
from jaxest.io.layouts._incidence import INCIDENCE
from jaxest.io.layouts._layout import Request
from jaxest.io.layouts._matrix import MATRIX, is_plain
from jaxest.io.layouts._profiles import PROFILES
from jaxest.io.text import Grid, UnclearError

LAYOUTS = {
    "histogram": HISTOGRAM,
    "counts": COUNTS,
    "matrix": MATRIX,
    "histories": HISTORIES,
    "profiles": PROFILES,
    "incidence": INCIDENCE,
    "events": EVENTS,
}


def detect(grid: Grid, request: Request) -> str:
    """The name of the layout."""
    fits = {name: layout.fits(grid) for name, layout in LAYOUTS.items()}
    certain = [name for name, fit in fits.items() if fit == "yes"]
    # Strings such as 0110 are valid counts too.
    if "histories" in certain:
        return "histories"
    if len(certain) == 1 and not (fits["histories"] == "maybe" and strings(grid)):
        return certain[0]
    if request.rows and not certain and fits["matrix"] == "maybe" and is_plain(grid):
        return "matrix"
    where = f"{grid.text.name} ({len(grid.columns)} column(s) from line {grid.head[0].line})"
    kind = "ambiguous" if set(fits.values()) != {"no"} else "unclear"
    raise UnclearError(f"The layout of {where} is {kind}.")
