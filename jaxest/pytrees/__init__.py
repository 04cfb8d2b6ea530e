"""Data as pytrees, their checks and their sharding. Users get the public ones from `pure`."""

from jaxest.common import keep_modules as _keep_modules
from jaxest.pytrees._checks import check_whole, checked, for_each_table, is_known, known_occasions
from jaxest.pytrees._data import Histogram, Overlaps, histogram
from jaxest.pytrees._host import as_data
from jaxest.pytrees._sharding import as_the_caller_sees_it, on_any_mesh
from jaxest.pytrees._tabulate import tabulate, with_last_pooled

__all__ = [
    "Histogram",
    "Overlaps",
    "as_data",
    "as_the_caller_sees_it",
    "check_whole",
    "checked",
    "for_each_table",
    "histogram",
    "is_known",
    "known_occasions",
    "on_any_mesh",
    "tabulate",
    "with_last_pooled",
]

_keep_modules({"jaxest.pure._data": "jaxest.pytrees._data"})
