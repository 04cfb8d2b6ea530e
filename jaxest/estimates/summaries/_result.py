"""What `summary` returns."""

import textwrap
from collections.abc import Sequence
from copy import copy
from html import escape

from jaxest.common import Note, Rows, columns_of, percent, printable
from jaxest.estimates.summaries import _sentences
from jaxest.estimates.summaries._rounding import rounded
from jaxest.estimates.summaries._row import SampleSummary

_WIDTH = 100
_PREVIEW = 60


class Summary(Rows[SampleSummary]):
    """The answer in plain words. It is also a sequence of `SampleSummary`, one for each sample.

    Its text is rounded to two digits of each number's uncertainty, with limits rounded outward. The
    fields are not rounded.

    Attributes:
        unit: what the classes are called.
        pooled: all samples as one; None for a lone sample, or if they cannot be pooled.
        sentences: the answer.
        paragraph: the methods and results, to paste into a paper.
        citations: the works that the paragraph cites.
    """

    row_type = SampleSummary

    def __init__(
        self, rows: Sequence[SampleSummary], pooled: SampleSummary | None, unit: str
    ) -> None:
        super().__init__(columns_of(SampleSummary, rows))
        self.unit, self.pooled = unit, pooled
        level = percent(rows[0].level)
        names = "sample", "seen", "coverage", "at least", "best estimate", f"{level} range"
        self.headings = *names, "status"
        self.sentences = tuple(
            _sentences.of_many(rows, pooled, unit) if rows[1:] else _sentences.of_one(rows[0], unit)
        )
        self.paragraph = _sentences.paragraph(rows, pooled, unit)
        self.citations = _sentences.citations(self.paragraph)

    def cells(self, row: SampleSummary) -> Sequence[str]:
        text = rounded(row)
        numbers = f"{row.observed:,}", text.coverage, text.at_least, text.size, text.range
        return row.sample, *numbers, row.status

    def _grid(self, most: int | None) -> list[Sequence[str]]:
        return [*super()._grid(most), *([self.cells(self.pooled)] if self.pooled else [])]

    def with_pooled(self) -> "Summary":
        """The same rows, followed by the pooled total if there is one. It is for export."""
        joined = copy(self)
        joined.columns = columns_of(SampleSummary, [*self, *filter(None, [self.pooled])])
        joined.pooled = None
        return joined

    def answer(self) -> str:
        """The sentences, each starting a line."""
        return "\n".join(map(_wrapped, self.sentences))

    def notes_by_kind(self) -> list[tuple[Note, list[str]]]:
        """The first note of each kind, with the names of all the samples that have one."""
        kinds: dict[str, tuple[Note, list[str]]] = {}
        for row in [*self, *([self.pooled] if self.pooled else [])]:
            for note in row.notes:
                kinds.setdefault(note.code, (note, []))[1].append(row.sample)
        return list(kinds.values())

    def _remarks(self) -> list[str]:
        left_out = len(self) - _PREVIEW
        more = [f"{left_out:,} more samples are not shown."] if left_out > 0 else []
        return [*more, *(printable(f"Note {note}") for note, _ in self.notes_by_kind())]

    def __repr__(self) -> str:
        parts = [
            self.answer(),
            "\n".join(self.lines(_PREVIEW)) if len(self) > 1 else "",
            "\n".join(map(_wrapped, self._remarks())),
            textwrap.fill(f"For a paper: {self.paragraph}", _WIDTH),
            "\n".join(map(_wrapped, self.citations)),
        ]
        return "\n\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        def each(tag: str, texts: Sequence[str]) -> str:
            return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

        head, *body = self._grid(_PREVIEW)
        rows = "".join(f"<tr>{each('td', row)}</tr>" for row in body)
        table = f"<table><tr>{each('th', head)}</tr>{rows}</table>" if len(self) > 1 else ""
        return (
            f"{each('p', self.sentences)}{table}{each('p', self._remarks())}"
            f"<details><summary>For a paper</summary>{each('p', [self.paragraph])}"
            f"<ul>{each('li', self.citations)}</ul></details>"
        )


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
