"""Errors, statuses, notes and small helpers that every layer uses. Internal."""

from jaxest.common._errors import InputError, optional, traced, unknown
from jaxest.common._files import is_temporary, write_atomically
from jaxest.common._host import cores, host_devices
from jaxest.common._moved import keep_modules, keep_package
from jaxest.common._pool import in_threads, is_sharing
from jaxest.common._precision import as_float64, in_float64, our_rules, own_settings
from jaxest.common._rows import PlainFields, Rows
from jaxest.common._rows import columns_of as columns_of
from jaxest.common._status import STATUSES, Note, Status
from jaxest.common._text import aligned, checked_unit, number, percent, plain, printable

__all__ = [
    "STATUSES",
    "InputError",
    "Note",
    "PlainFields",
    "Rows",
    "Status",
    "aligned",
    "as_float64",
    "checked_unit",
    "cores",
    "host_devices",
    "in_float64",
    "in_threads",
    "is_sharing",
    "is_temporary",
    "keep_modules",
    "keep_package",
    "number",
    "optional",
    "our_rules",
    "own_settings",
    "percent",
    "plain",
    "printable",
    "traced",
    "unknown",
    "write_atomically",
]
