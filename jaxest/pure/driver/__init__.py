"""The one driver: from data and a method to a `Solution`. Internal.

It is written once for both layers. On the host its arrays are NumPy's, with a row a table, and the
kernels and samplers that it calls are launched. In a trace it has one table, and they are inlined.
"""

from jaxest.pure.driver._data_notes import data_notes
from jaxest.pure.driver._limits import asymptotic, surrounding, with_whole_counts
from jaxest.pure.driver._settings import MOST_REPLICATES, Settings
from jaxest.pure.driver._singletons import too_few_or_many
from jaxest.pure.driver._solution import (
    WITH_NUMBERS,
    Flags,
    Solution,
    answered,
    blank,
    either,
    failed,
    limits_of,
    raised,
)
from jaxest.pure.driver._solve import DEGENERATE, Job, refused, solve

__all__ = [
    "DEGENERATE",
    "MOST_REPLICATES",
    "WITH_NUMBERS",
    "Flags",
    "Job",
    "Settings",
    "Solution",
    "answered",
    "asymptotic",
    "blank",
    "data_notes",
    "either",
    "failed",
    "limits_of",
    "raised",
    "refused",
    "solve",
    "surrounding",
    "too_few_or_many",
    "with_whole_counts",
]
