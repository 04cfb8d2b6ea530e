"""Recognise layouts that have no reader, so that none passes for a histogram or counts."""

import re

from jaxest._errors import InputError
from jaxest.io._text import Text

_MARKED = [
    (rb"(?im)^#? ?(OTU ID\b|Constructed from biom)", "a BIOM or QIIME feature table"),
    (rb'\A\s*\{[^{]*"(format|matrix_type|rows)"\s*:', "a BIOM table in JSON"),
    (rb'\A\s*(\{\s*"|\[\s*[\d{\["])', "JSON"),
    (rb"(?im)^label[ \t]+(group[ \t]+)?num(otus|asvs|phylos)", "a mothur table"),
    (rb"\A(unique|0\.\d+)(\t\d+){2,}\t?\n", "a mothur .rabund or .sabund table"),
    (rb"(?m)^## (METRICS CLASS|htsjdk|HISTOGRAM)", "a Picard metrics file"),
]
_REMEDY = "Pass a histogram (count, frequency) or one count a class."


def refuse_marked(text: Text) -> None:
    """Refuse a file whose syntax shows that another program's layout is in it."""
    for pattern, kind in _MARKED:
        if re.search(pattern, text.data[:8192]):
            raise InputError(
                f"{text.name} looks like {kind}, which this version does not read. {_REMEDY}"
            )
