"""The choice among a table's readings: by their points, and by the counts that they give."""

from collections.abc import Hashable, Iterator, Sequence
from functools import reduce
from itertools import islice

from jaxest.common import InputError
from jaxest.data import listed
from jaxest.io import programs
from jaxest.io._dispatch import Result, read_as_told
from jaxest.io._document import Document
from jaxest.io._options import check, is_by_records, merged, request_of, roles_of
from jaxest.io.columns import Grade, Profile
from jaxest.io.guesses import Account, Guess, guesses, implausibility
from jaxest.io.text import Doubt, Options, TableError, UnclearError

_MOST_TRIED, _MOST_DOUBTS = 12, 4
_NO_READING = (
    "No usual reading of it gives counts that look like a sample's. Check that it is a table of "
    "whole numbers or of records. `jaxest inspect` shows how its columns were understood."
)


def settle(document: Document, options: Options) -> Result:
    """The reading that the options name, or else the clear winner.

    Raises:
        UnclearError: with the options of the plausible readings, the likeliest first.
    """
    try:
        result = read_as_told(document, options)
    except UnclearError as error:
        others = error.choices or [each.options for each in _ranked(document, options)]
        raise UnclearError(str(error), others) from None
    if result is not None:
        return _as_told(result, options)
    if not options.get("rows"):
        programs.refuse_statistics(_profile(document, options))
    ranked = _ranked(document, options)
    best, second, *_ = *ranked, Guess({}, 0), Guess({}, 0)
    if best.points >= Grade.CLEAR and best.points >= second.points + Grade.LEAD:
        return _take(document, options, ranked)
    profile = _profile(document, options)
    table = profile.table
    table.text.check_size(len(profile.numeric) if profile.numeric[12:] else 0)
    where = f"{table.file} ({len(profile.columns)} column(s) from line {table.head.lines[0]})"
    if not ranked:
        raise InputError(f"The layout of {where} is unclear. {_NO_READING}")
    raise UnclearError(f"The layout of {where} is ambiguous.", [each.options for each in ranked])


def _accounted(result: Result) -> Account | None:
    return (
        None if result.profile is None else Account(result.profile, result.reading, result.samples)
    )


def _as_told(result: Result, options: Options) -> Result:
    """An export is read unasked, so a serious doubt of it is put to the caller."""
    if not (account := _accounted(result)):
        return result
    doubts = account.doubts()
    if result.reading.is_export and not roles_of(options).given:
        counts, classes = (account.flags(account.used_as(x)) for x in ("counts", "classes"))
        as_read = {"count_column": counts} if counts else {"class_column": classes}
        _ask_if_serious(result, doubts, {}, as_read)
    return result.with_remarks([*result.reading.remarks, *doubts])


def _ask_if_serious(
    result: Result, remarks: Sequence[str], taken: Options, as_read: Options
) -> None:
    if serious := [each for each in remarks if isinstance(each, Doubt) and each.likelier]:
        joined = reduce(merged, [each.options for each in serious], taken)
        raise UnclearError(f"{result.name}: {' '.join(serious)}", [joined, as_read])


def _take(document: Document, options: Options, ranked: list[Guess]) -> Result:
    best, *others = ranked
    try:
        result = read_as_told(document, merged(options, best.options), guessed=True)
    except UnclearError as error:
        choices = [{**best.options, **each} for each in error.choices]
        if not choices:  # It has a fault that the others may explain.
            points = Grade.ASK if best.options.get("format") == "histories" else Grade.WEAK
            tried = _tried(document, options, [best._replace(points=points), *others])
            choices = [dict(each.options) for each in tried]
        raise UnclearError(str(error), choices) from None
    except TableError as error:
        raise _with_presences(error, others) from None
    assert result is not None
    account = _accounted(result)
    remarks = [*result.reading.remarks, *(account.doubts() if account else ())]
    _ask_if_serious(result, remarks, best.options, best.options)
    rivals = [x for x in others if x.doubt and x.beside in (None, best.options)]
    rivals = [x for x in rivals if {**best.options, **x.options} != best.options]
    doubts = [Doubt(each.doubt, each.options) for each in rivals[:_MOST_DOUBTS]]
    own = [_on_top_of(each, best) if isinstance(each, Doubt) else each for each in remarks]
    return result.with_remarks([*own, *doubts])


def _on_top_of(doubt: Doubt, taken: Guess) -> Doubt:
    """With the options of the reading that it changes, so that its own are all that is needed."""
    options = doubt.options if "format" in doubt.options else merged(taken.options, doubt.options)
    return Doubt(doubt, options, flag=doubt.flag)


def _with_presences(error: TableError, others: list[Guess]) -> InputError:
    """No flag hides a bad cell. But a table that is all amounts still shows what is present."""
    choices = [each.options for each in others if "as_occasions" in each.options]
    return UnclearError(str(error), choices) if choices else error


def _profile(document: Document, options: Options) -> Profile:
    given = request_of(options, "").roles.given
    return document.without(document.with_header(given), listed(options.get("drop"))).profile


def _ranked(document: Document, options: Options) -> list[Guess]:
    found = guesses(_profile(document, options), request_of(options, document.file.stem))
    found = list(_allowed(found, options))
    rivals = (x.points + Grade.LEAD for x in found[1:])
    if found and found[0].points >= max([Grade.CERTAIN, *rivals]):
        return found
    return _tried(document, options, found)


def _allowed(found: list[Guess], options: Options) -> Iterator[Guess]:
    """Those that agree with the caller's options."""
    for guess in found:
        own = guess.options.items()
        clash = any(options.get(k) not in (None, v) for k, v in own if k != "drop")
        if clash or (is_by_records(guess.options) and options.get("format")):
            continue
        try:
            check({**options, **guess.options})
        except InputError:
            continue
        yield guess


def _tried(document: Document, options: Options, found: list[Guess]) -> list[Guess]:
    """Those that work, each outcome once, less the points that their counts cost them."""
    profile, start = _profile(document, options), document.start
    outcomes: dict[Hashable, Guess] = {}
    faults: list[tuple[Guess, InputError]] = []
    for guess in sorted(found, key=lambda each: -each.points)[:_MOST_TRIED]:
        try:
            result = read_as_told(start, merged(options, guess.options))
        except InputError as error:
            faults.append((guess, error))
            continue
        assert result is not None
        samples = result.samples
        lost = implausibility(samples, len(profile), start is document)
        # It would be the samples that are one presence table.
        lost = 0 if "as_occasions" in guess.options or options.get("as_lists") else lost
        outcome = "as_occasions" in guess.options, *islice(samples, 50)
        if any(data.observed for data in samples) and guess.points - lost >= Grade.PLAUSIBLE:
            outcomes.setdefault(outcome, guess._replace(points=guess.points - lost))
    ranked = sorted(outcomes.values(), key=lambda each: -each.points)
    ranked = [x for x in ranked if x.points > ranked[0].points - Grade.FAR or x.doubt]
    if faults:
        _raise_if_likeliest(*faults[0], ranked)
    return ranked


def _raise_if_likeliest(guess: Guess, fault: InputError, ranked: list[Guess]) -> None:
    """A fault in the likeliest reading is named, and not passed over for a lesser reading."""
    rivals = [each.points for each in ranked if "as_occasions" not in each.options]
    margin = 0 if guess.points >= Grade.CLEAR else Grade.LEAD / 2
    if rivals and (max(rivals) >= guess.points - margin or guess.points <= Grade.POSSIBLE):
        return
    if isinstance(fault, UnclearError):
        raise UnclearError(str(fault), [{**guess.options, **each} for each in fault.choices])
    if isinstance(fault, TableError):
        raise _with_presences(fault, ranked)
    if guess.points >= Grade.CLEAR:
        raise fault
