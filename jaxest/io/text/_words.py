"""What the usual column names mean, whatever their case and punctuation."""

import re
from functools import lru_cache

_CLASSES = (
    "(species|class(es)?|tax(on|a)|otus?|asvs?|features?|genes?|words?|k?mers?|barcodes?|umis?"
    "|clones?|clonotypes?|sequences?|molecules?|units?|animals?|individuals?|cases?|patients?)"
)
_MEANINGS = {
    "count": "(read|capture|kmer)?counts?[jkix]?|[jk]|(n|no|num|number)?(of)?(times|captures)"
    "(seen|observed|caught|captured|sampled)?|abundances?|multiplicity|occurrences?|coverage"
    "|depth|copies|copynumber|duplicates|sightings|detections|reads",
    "frequency": "freq(s|uency|uencies)?(f?[jkix]|offrequenc(y|ies)|counts?)?|f|[fnq][jkix]"
    f"|(n|no|num|number|distinct)(of)?(distinct)?({_CLASSES}|reads)",
    # These mean a count or a frequency only beside the other.
    "value": "x|i|y|var1|index|values?|size",
    "number": "n|number",
    "label": f"{_CLASSES}(id|name|code)?|id|names?|labels?|(scientific|common)name",
    "occasion": "occasions?|lists?|sources?|visits?|sessions?|days?|dates?|years?|times?|traps?"
    "|(site|plot|sample)s?(id)?",
    "aside": "notes?|comments?|remarks?|percent(age)?|pct|proportion|cumulative.*",
    "total": "(grand)?totals?|sum",
    "default": "([vx]|col|column)[12]",
}


def plain(name: str) -> str:
    """A name without its case and punctuation."""
    return re.sub(r"[\W_]+", "", name[:80].casefold())


def meaning(name: str) -> str | None:
    """The key of ``_MEANINGS`` that a column's name falls under.

    >>> meaning("Number of species"), meaning("f_j"), meaning("Times seen")
    ('frequency', 'frequency', 'count')
    """
    return _meaning(name[:80])


# Every layout asks about every name of a wide table.
@lru_cache(maxsize=2**16)
def _meaning(name: str) -> str | None:
    word = plain(name)
    return next((key for key, words in _MEANINGS.items() if re.fullmatch(words, word)), None)
