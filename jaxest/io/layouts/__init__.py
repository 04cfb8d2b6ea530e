"""From a table to data: a file for each layout."""

from jaxest.io.layouts._columns import (
    Columns,
    count_columns,
    may_name_frequency,
    named_rows,
    names_frequency,
    naming_columns,
    row_labels,
    with_genus,
)
from jaxest.io.layouts._counts import (
    COUNT_NAMES,
    COUNTS,
    candidates,
    counts_columns,
    is_one_line,
    likely_counts,
)
from jaxest.io.layouts._groups import by_group, matched, ungrouped_profile
from jaxest.io.layouts._histogram import HISTOGRAM, ascends, histogram_columns, is_bare, named_pair
from jaxest.io.layouts._histograms import bins_across
from jaxest.io.layouts._histories import HISTORIES, digits, fault, strings
from jaxest.io.layouts._incidence import INCIDENCE
from jaxest.io.layouts._layout import Counts, Layout, Reading, Request, Roles, frequencies, profiles
from jaxest.io.layouts._lists import is_presence, list_columns
from jaxest.io.layouts._matrix import MATRIX, describe, from_matrix, read_matrix
from jaxest.io.layouts._profiles import PROFILES
from jaxest.io.layouts._wide import never_seen, no_group
