"""From cells to data: a file for each layout of a table, and their detection."""

from jaxest.io.layouts._counts import COUNTS
from jaxest.io.layouts._detect import LAYOUTS, detect
from jaxest.io.layouts._events import EVENTS, is_events, parse_events
from jaxest.io.layouts._histogram import HISTOGRAM
from jaxest.io.layouts._histories import HISTORIES, digits, fault, strings
from jaxest.io.layouts._incidence import INCIDENCE
from jaxest.io.layouts._layout import Reading, Request, frequencies, profiles
from jaxest.io.layouts._matrix import MATRIX, describe, from_matrix, is_plain, read_labelled
from jaxest.io.layouts._profiles import PROFILES
from jaxest.io.layouts._table import Ints, never_seen

__all__ = [
    "COUNTS",
    "EVENTS",
    "HISTOGRAM",
    "HISTORIES",
    "INCIDENCE",
    "LAYOUTS",
    "MATRIX",
    "PROFILES",
    "Ints",
    "Reading",
    "Request",
    "describe",
    "detect",
    "digits",
    "fault",
    "frequencies",
    "from_matrix",
    "is_events",
    "is_plain",
    "never_seen",
    "parse_events",
    "profiles",
    "read_labelled",
    "strings",
]
