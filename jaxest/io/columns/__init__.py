"""What the columns and rows of a table hold, from their content and their names."""

from jaxest.io.columns._bookkeeping import bookkeeping, is_bookkeeping
from jaxest.io.columns._margins import Fact, Kind, facts
from jaxest.io.columns._profile import Holds, Profile, are_rounded_percentages
from jaxest.io.columns._styles import Likeness, are_taxa, axis_of, numbered_as
from jaxest.io.columns._totals import subtotals
from jaxest.io.columns._weights import Bins, Classes, Count, Grade, Groups, Line, Outcome, Wide
