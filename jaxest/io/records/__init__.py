"""One reader for tables with a row a record, and recipes that apply it to known exports."""

from jaxest.io.records._events import EVENTS, is_events, on_first_line, read_side_by_side
from jaxest.io.records._exports import RANKS, Export, as_asked, known_export, read_export
from jaxest.io.records._reader import Plan, lookalikes
