"""Rows and columns that sum up a table, and would otherwise pass for classes or samples."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from jaxest.io.text import Text, listed

_THINGS = (
    "individuals?|abundances?|counts?|reads|catch|numbers?|species|spp|taxa|otus|asvs|specimens"
)
# The counters of htseq-count, IsoQuant and STAR.
_COUNTERS = (
    "__[a-zA-Z_]+|no_feature|too_low_aQual|not_aligned|alignment_not_unique"
    "|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_SUMMARIES = (
    rf"(?i:(grand |sub)?totals?[ ._](of[ ._]|no\.? (of )?|number of )?({_THINGS})"
    rf"|(species|taxon|taxa|otu)[ ._]richness|(number|no\.?)[ ._](of[ ._])?({_THINGS}))"
)
# Alone, each of these could also be a word in a list of words.
_WORDS = "(?i:unclassified|unassigned)"
_TOTALS = "Totals?|TOTALS?|Subtotal|(?i:grand total)"
_NEAR_AN_END = 4096
_LARGEST_SEARCH = 2**26
_FEWEST_ROWS = 4


def is_bookkeeping(label: str, anywhere: bool) -> bool:
    """`anywhere` also takes totals, which the layouts of wide tables check by their sums."""
    return bool(
        re.fullmatch("|".join([_COUNTERS, _SUMMARIES, _WORDS, *[_TOTALS][:anywhere]]), label)
    )


def without_bookkeeping(text: Text, words_too: bool) -> Text:
    """The text with such rows blank, and a remark that names them."""
    sure = f"{_COUNTERS}|{_SUMMARIES}"
    first = rf'[ "]*(?P<first>{sure}{f"|{_WORDS}" * words_too}):?"?[ \t,;|]+"?\d.*'
    last = rf'[\d \t,;|."]+[\t,;|] *"?(?P<last>{sure})"? *'
    row = re.compile(f"(?m)^({first}|{last})$".encode())
    data, found = text.data, []

    def blank(match: re.Match[bytes]) -> bytes:
        label = (match["first"] or match["last"]).decode()
        if match.start() == 0 and data.startswith(match[0]) and re.fullmatch(_SUMMARIES, label):
            return match[0]  # The header.
        found.append(label)
        return b""

    if (
        len(data) < _LARGEST_SEARCH
        and words_too
        and re.search(rb"(?i:nclassified|nassigned)", data[: 2**20])
    ):
        data = row.sub(blank, data)
    else:
        start = data.find(b"\n", _NEAR_AN_END) + 1 or len(data)
        end = max(data.rfind(b"\n", 0, max(len(data) - _NEAR_AN_END, 0)) + 1, start)
        top, bottom = row.sub(blank, data[:start]), row.sub(blank, data[end:])
        data = top + data[start:end] + bottom if found else data
    # A table of nothing else is a table of classes with such names.
    if not found or 2 * len(found) > data.count(b"\n") + 5:
        return text
    remark = f"Set aside {len(found)} row(s) that are no class: {listed(found)}."
    return replace(text, data=data, remarks=(*text.remarks, remark))


def is_total(matrix: NDArray[np.int64], end: int) -> bool:
    """Whether the first or the last row is the sum of the others, beyond any chance."""
    row, others = matrix[end], matrix[:-1] if end else matrix[1:]
    if np.count_nonzero(row) < 2 or len(others) < _FEWEST_ROWS or (others[1] > row).any():
        return False
    summed = (others.sum(axis=0) == row).all()
    return bool(summed and np.count_nonzero(others, axis=0).max() >= _FEWEST_ROWS)
