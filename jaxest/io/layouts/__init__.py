"""From cells to data: a file for each layout of a table, and their detection."""

from jaxest.io.layouts._bookkeeping import is_bookkeeping, without_bookkeeping
from jaxest.io.layouts._counts import COUNTS
from jaxest.io.layouts._detect import LAYOUTS, detect
from jaxest.io.layouts._events import EVENTS, is_events, lookalikes, parse_events
from jaxest.io.layouts._histogram import HISTOGRAM
from jaxest.io.layouts._histories import HISTORIES, digits, fault, strings
from jaxest.io.layouts._incidence import INCIDENCE
from jaxest.io.layouts._layout import Reading, Request, frequencies, profiles
from jaxest.io.layouts._matrix import (
    MATRIX,
    describe,
    from_matrix,
    is_plain,
    orientation,
    read_labelled,
)
from jaxest.io.layouts._profiles import PROFILES
from jaxest.io.layouts._table import Ints, never_seen
from jaxest.io.text import Doubt, UnclearError

__all__ = [
    "COUNTS",
    "EVENTS",
    "HISTOGRAM",
    "HISTORIES",
    "INCIDENCE",
    "LAYOUTS",
    "MATRIX",
    "PROFILES",
    "Doubt",
    "Ints",
    "Reading",
    "Request",
    "UnclearError",
    "describe",
    "detect",
    "digits",
    "fault",
    "frequencies",
    "from_matrix",
    "is_bookkeeping",
    "is_events",
    "is_plain",
    "lookalikes",
    "never_seen",
    "orientation",
    "parse_events",
    "profiles",
    "read_labelled",
    "strings",
    "without_bookkeeping",
]
