"""Advice on flags. Each set is tried on the file first, and is given whole, with its outcome."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, islice
from typing import NamedTuple

from jaxest.common import InputError
from jaxest.data import Profiles, Samples, singletons
from jaxest.io._choice import settle
from jaxest.io._dispatch import Result
from jaxest.io._document import Document
from jaxest.io._options import AMONG_OTHERS, MARKS, as_flags, check, merged
from jaxest.io.columns import Outcome
from jaxest.io.guesses import implausibility
from jaxest.io.text import Doubt, File, Options, TableError, Text, UnclearError, opened

_MOST_OFFERS, _MOST_TRIES = 5, 24


class _Trial(NamedTuple):
    options: Options
    result: Result
    outcome: str
    samples: Samples


class Adviser:
    """Reads a file, and completes what is said of other readings."""

    def __init__(self, file: File, options: Options) -> None:
        self._file, self._options = file, options
        self._documents: dict[Hashable, Document] = {}

    def document(self, options: Options) -> Document:
        *saved, mark = key = tuple(map(options.get, ("sheet", "encoding", "thousands")))
        if key not in self._documents:
            content = opened(self._file, *saved)
            if mark and isinstance(content, Text):
                content = replace(content, thousands=mark)
            self._documents[key] = Document(self._file, content)
        return self._documents[key]

    def read(self) -> Result:
        try:
            result = settle(self.document(self._options), self._options)
        except (UnclearError, TableError) as error:
            choices = [{"thousands": x} for x in MARKS if "--thousands" in str(error)]
            choices += getattr(error, "choices", ())
            raise InputError(f"{error}{self._offers(choices)}") from None
        said: set[Hashable] = {tuple(islice(result.samples, 50))}
        remarks = result.reading.remarks
        remarks = tuple(self._completed(x, said) if isinstance(x, Doubt) else x for x in remarks)
        return result.with_remarks(list(filter(None, remarks)))

    def _try(self, options: Options) -> _Trial:
        check(options)
        document = self.document(options)
        result = settle(start := document.start, options)
        samples = result.samples if options.get(AMONG_OTHERS) else result.reshaped("", options)
        if not any(data.observed for data in samples):
            raise InputError("It gives no class.")
        text = outcome(samples)
        if start is not document and isinstance(start.content, Text):
            text += f", in the first {start.content.size[1]:,} lines"
        return _Trial(options, result, text, samples)

    def _completed(self, doubt: Doubt, said: set[Hashable]) -> str:
        """The remark with its flags, or nothing if they do not work or change nothing."""
        try:
            trial = self._try(merged(self._options, doubt.options))
        except InputError:
            return f"{doubt} The flag for that is {doubt.flag}." if doubt.flag else ""
        if (same := tuple(islice(trial.samples, 50))) in said:
            return ""
        said.add(same)
        flags = as_flags(trial.options) or "no flag"
        return f"{doubt} With `{flags}` the file gives {trial.outcome}."

    def _trials(
        self, options: Options, choices: Iterable[Options], depth: int = 2
    ) -> Iterator[_Trial]:
        """Those that work. One that leaves a question open stands for the answers to it."""
        for choice in choices if depth >= 0 else ():
            try:
                trial = self._try(changed := merged(options, choice))
            except UnclearError as error:
                yield from islice(self._trials(changed, error.choices, depth - 1), 2)
            except InputError:
                continue
            else:
                doubts = [x for x in trial.result.reading.remarks if isinstance(x, Doubt)]
                serious = [x.options for x in doubts if x.likelier]
                yield from self._trials(changed, serious, depth - 1)
                yield trial
                others = [x.options for x in doubts if "drop" in x.options and not x.likelier]
                yield from self._trials(changed, others[:1], depth - 2)

    def _offers(self, choices: Sequence[Options]) -> str:
        lines: dict[Hashable, str] = {}
        trials: Iterable[_Trial] = self._trials(self._options, islice(choices, _MOST_TRIES))
        if any("sheet" in each for each in choices):
            trials = _by_sheet(trials)
        for trial in trials:
            same = trial.options.get("sheet"), *islice(trial.samples, 50)
            lines.setdefault(same, f"\n  {as_flags(trial.options)}\n      gives {trial.outcome}")
            if len(lines) == _MOST_OFFERS:
                break
        if lines:
            return f" These flags read it:{''.join(lines.values())}"
        if choices and "sheet" in choices[0]:  # Then the first one's fault is worth knowing.
            try:
                self._try(merged(self._options, choices[0]))
            except InputError as error:
                return f" None can be read as it is. {error}"
        return ""


def _by_sheet(trials: Iterable[_Trial]) -> list[_Trial]:
    """First the sheets whose counts look like samples', and of those the largest."""
    sheets = [list(own) for _, own in groupby(trials, lambda each: each.options.get("sheet"))]

    def order(own: list[_Trial]) -> tuple[bool, int]:
        samples = own[0].samples
        is_odd = implausibility(samples, 100, True) > Outcome.NONE_ONCE
        return is_odd, -sum(data.observed for data in samples)

    return [trial for own in sorted(sheets, key=order) for trial in own]


def outcome(samples: Samples) -> str:
    """What was read, in a few words: the classes, the samples and the singletons."""
    if len(samples) > 1:
        once = f"with {sum(map(singletons, samples)):,} singletons among them"
        with suppress(InputError):
            return f"{samples.pool().observed:,} classes in {len(samples):,} samples, {once}"
        seen = [data.observed for data in samples]
        return f"{len(samples):,} samples of {min(seen):,} to {max(seen):,} classes, {once}"
    if isinstance(data := samples[0], Profiles):
        kind = "lists" if data.are_lists else "populations, estimated jointly"
        where = f"{'on' if data.are_lists else 'in'} {len(data.names):,} {kind}"
    elif data.occasions:
        where = f"on {data.occasions:,} occasions"
    else:
        where = f"in {data.individuals:,} sightings"
    return f"{data.observed:,} classes {where}, {singletons(data):,} of them seen once"
