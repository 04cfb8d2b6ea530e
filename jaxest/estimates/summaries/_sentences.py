"""The answer, as it is said to a reader and as it is written in a paper."""

import math
from collections.abc import Sequence

from jaxest import __version__
from jaxest.common import Status, percent
from jaxest.estimates.summaries._rounding import coverage_text, rounded
from jaxest.estimates.summaries._row import SampleSummary, has_note
from jaxest.methods.ensemble import on_lists

# Notes that put the numbers themselves in doubt, and so belong in the answer.
_CAUTIONS = {
    "not-a-histogram": "these numbers look like one count for each class, but were read as a "
    "frequency table",
    "few-singletons": "singletons seem to have been removed, which makes the estimates too low",
    "many-singletons": "some singletons may be errors, which would make the estimates too high",
    "identical-samples": "some samples are identical, which makes the total too low",
    "common-factor": "all counts share a factor, so the records may have been duplicated",
    "unequal-lists": "the lists differ much in size, which makes the estimates too high",
    "unequal-units": "the samples differ much in size, which makes even the minimum too high",
    "drifting": "the community is changing along the series, so trust the prediction for the next "
    "few samples only",
    "no-overlap": "the lists do not overlap at all, so the best estimate is little but a guess",
}
# The notes that say why the data put no upper limit on the size.
_UNBOUNDED = {
    "still-climbing": "new {unit} are still turning up fast",
    "no-overlap": "nothing overlaps",
}
# The statuses under which another model has the answer, and the minimum fails as well.
_OTHER_MODEL = (Status.CAPTURE_RESPONSE, Status.LISTS_AVOID)
_FAST_BELOW_COVERAGE = 0.9
_ASSUMPTIONS = {
    "counts": "the rarest {unit} follow on from those seen, as they do in real censuses",
    "lists": "the lists depend on each other about as real registers do, and that each of the "
    "{unit} could have been listed",
}
_OF_LISTS = "The model of the {lists} lists was Poisson and log-linear (Fienberg 1972)."
# What was drawn and how, from an endless population and from one of a known size.
_DRAWN = {
    "individuals": (
        "{individuals} were drawn one by one, at random, from a far larger number",
        "{individuals} were drawn one by one, at random, from {size:,} without replacement",
    ),
    "occasions": (
        "the {occasions} are alike and independent, and could go on",
        "the {occasions} were drawn at random from {size:,} without replacement",
    ),
    "units": (
        "the samples are whole units, such as plots, drawn at random from a far larger number",
        "the samples are whole units, such as plots, drawn at random from {size:,}",
    ),
    "series": (
        "the samples are the first of a series that goes on",
        "the samples are the first of a series of {size:,}",
    ),
}
# The flags for the other ways of sampling.
_OTHER_WAYS = {
    "individuals": "--as-occasions or --ordered for a table of whole plots or nights",
    "occasions": "--as-occasions or --ordered on the table of each occasion if they differ",
    "units": "--ordered for the first of a series",
    "series": "--as-occasions if they were drawn at random",
}
_CITATIONS = {
    "Chao and Lin 2012": "Chao, A. and Lin, C.-W. (2012). Nonparametric lower bounds for species "
    "richness and shared species richness under sampling without replacement. Biometrics 68, "
    "912-921.",
    "Good 1953": "Good, I. J. (1953). The population frequencies of species and the estimation of "
    "population parameters. Biometrika 40, 237-264.",
    "Mao and Lindsay 2001": "Mao, C. X. and Lindsay, B. G. (2001). Moment-based nonparametric "
    "estimators for the number of classes in a population. Technical Report 01-06-15, "
    "Pennsylvania State University.",
    "Mao 2007": "Mao, C. X. (2007). Estimating the number of species with multiple incidence-based "
    "subsamples. Statistica Sinica.",
    "Sichel 1975": "Sichel, H. S. (1975). On a distribution law for word frequencies. Journal of "
    "the American Statistical Association 70, 542-547.",
    "Fienberg 1972": "Fienberg, S. E. (1972). The multiple recapture census for closed populations "
    "and incomplete 2^k contingency tables. Biometrika 59, 591-603.",
    "jaxest": f"jaxest {__version__} (software): estimate how many classes a sample missed.",
}


def of_one(row: SampleSummary, unit: str, together: bool = False) -> list[str]:
    """`together` says that the row is of all samples pooled."""
    if not row.observed:
        return [f"No {unit} were seen, so nothing can be estimated."]
    sentences = [_seen(row, unit, together)]
    if _is_census(row):
        return [*sentences, f"It is the whole population, so no {unit} were missed."]
    if row.status == Status.NO_SINGLETONS:
        return [*sentences, *_without_singletons(row)]
    sentences += [_at_least(row, unit), _best(row, unit), *_doubling(row, unit)]
    cautions = [_CAUTIONS[note.code] for note in row.notes if note.code in _CAUTIONS]
    sentences += _sampling([row], "This total" if together else "All this", together)
    return sentences + [f"Take care: {caution}." for caution in cautions]


def of_many(rows: Sequence[SampleSummary], pooled: SampleSummary | None, unit: str) -> list[str]:
    sentences = [f"The {len(rows):,} samples show {_spread(rows, unit)}."]
    if failed := sum(row.status != Status.OK for row in rows):
        sentences.append(f"There is no best estimate for {failed:,} of them; the notes say why.")
    if any(has_note(row, "filtered-table") for row in rows):
        sentences.append(
            "Take care: the rarest of all seem to have been removed from the table, which makes "
            "every sample's estimate and range too low."
        )
    if pooled:
        own = [f"Each sample's own line assumes that {text}." for text in _drawn(rows)]
        return sentences + of_one(pooled, unit, together=True) + _above(rows, pooled) + own
    reason = f"the data do not say which {unit} the samples share"
    if rows[0].sampling == "occasions":
        reason = "each sample has occasions of its own"
    if rows[0].population_size:
        reason = "the population size is taken to be that of each sample"
    return [
        *sentences,
        f"There is no pooled total, since {reason}.",
        *(f"Each best estimate assumes that {text}." for text in _assumptions(rows, unit)),
        *_sampling(rows, "Each line"),
    ]


def _above(rows: Sequence[SampleSummary], pooled: SampleSummary) -> list[str]:
    """No part holds more than the whole, but each is estimated on its own."""
    has_total = math.isfinite(pooled.size)
    ceiling = pooled.size if has_total else pooled.observed
    over = [row for row in rows if row.size > ceiling]
    if not over or not (has_total or has_note(pooled, "probably-complete")):
        return []
    names = ", ".join(row.sample for row in over[:3])
    names += f" and {len(over) - 3:,} more" if over[3:] else ""
    subject = f"estimates of the samples {names} are" if over[1:] else f"estimate of {names} is"
    text = (
        f"The best {subject} above {'the total' if has_total else 'all that were seen together'}, "
        "though no part can hold more than the whole. Each sample is estimated from its own "
        "counts alone"
    )
    if not has_total:
        return [f"{text}, which cannot show that the whole is nearly complete."]
    if any(row.lower > pooled.upper for row in over):
        return [
            f"{text}. Some ranges do not even meet, so an assumption fails: report the minimums."
        ]
    return [
        f"{text}, and the ranges overlap. Report the ranges, and take the total's as a ceiling."
    ]


def _is_census(row: SampleSummary) -> bool:
    """Any other sample with a coverage of 1 has no singletons, and so another status."""
    return bool(row.population_size) and row.status == Status.OK and row.coverage == 1


def _without_singletons(row: SampleSummary) -> list[str]:
    if has_note(row, "probably-complete"):
        return [
            "If these counts are raw, the sample is probably complete, or nearly so.",
            "If denoising or a filter removed the rarest, the data cannot say how many were "
            "missed: use the counts from before that step.",
        ]
    return [
        "Without any that were seen just once, the data cannot say how many were missed.",
        "Denoising and filtering remove those, and so does counting a sighting more than once: "
        "check how the data were read, and use the counts from before any filter.",
    ]


def _drawn(rows: Sequence[SampleSummary]) -> dict[str, SampleSummary]:
    """Each way in which these were taken to be drawn, with one of its rows."""
    return {
        _DRAWN[row.sampling][bool(row.population_size)].format(
            size=row.population_size,
            individuals=row.effort_unit or "individuals",
            occasions=row.effort_unit or "occasions",
        ): row
        for row in rows
        if row.sampling and not _is_census(row)
    }


def _sampling(rows: Sequence[SampleSummary], subject: str, together: bool = False) -> list[str]:
    sentences = []
    for text, row in _drawn(rows).items():
        if row.sampling == "individuals" and (row.effort_unit or "").startswith(
            ("read", "fragments")
        ):
            sentences.append(f"{subject} assumes that {text}.")  # There are no plots of reads.
            continue
        ways = [_OTHER_WAYS[str(row.sampling)]]
        if together and row.sampling == "units":
            ways += ["--pool if they are parts of one sample"]
        if not row.population_size:
            flags = "--population-size"
            if together:
                flags = f"{'--as-occasions' if row.sampling == 'units' else '--pool'} with {flags}"
            ways += [f"{flags} if their number is known"]
        sentences.append(f"{subject} assumes that {text}. Use {', or '.join(ways)}.")
    return sentences


def paragraph(rows: Sequence[SampleSummary], pooled: SampleSummary | None, unit: str) -> str:
    """Methods and results, in the past tense."""
    parts = [f"We estimated the number of {unit} with jaxest {__version__}."]
    if len(rows) > 1:
        parts.append(f"The {len(rows):,} samples showed {_spread(rows, unit)}.")
    if row := rows[0] if len(rows) == 1 else pooled:
        parts += _results(row, unit, "In all samples together we" if len(rows) > 1 else "We")
    elif any(each.kind == "counts" for each in rows):
        parts.append(
            f"For each we report the sample coverage (Good 1953), the lower limit of "
            f"{_bound(rows[0])}, and the ensemble estimate."
        )
    shown = [row] if row else rows
    for lists in dict.fromkeys(each.lists for each in shown if each.lists and each.size > 0):
        parts.append(f"{_OF_LISTS.format(lists=lists)} {on_lists.priors_in_words(lists)}")
    parts += [f"The estimate assumes that {text}." for text in _assumptions(rows, unit)]
    parts += [f"We assumed that {text}." for text in _drawn(shown)]
    return " ".join(parts)


def _bound(row: SampleSummary) -> str:
    if row.population_size:
        return "the bound for sampling without replacement (Chao and Lin 2012)"
    return f"the moment bound ({'Mao 2007' if row.kind == 'surveys' else 'Mao and Lindsay 2001'})"


def citations(text: str) -> tuple[str, ...]:
    """The works that a paragraph cites."""
    return tuple(work for key, work in _CITATIONS.items() if key in text)


def _counted(count: int, unit: str) -> str:
    return f"{count:,} {unit}" if count != 1 else f"one of the {unit}"


def _assumptions(rows: Sequence[SampleSummary], unit: str) -> list[str]:
    kinds = dict.fromkeys(
        row.kind for row in rows if math.isfinite(row.size) and not _is_census(row)
    )
    return [_ASSUMPTIONS[kind].format(unit=unit) for kind in kinds]


def _spread(rows: Sequence[SampleSummary], unit: str) -> str:
    def span(texts: Sequence[str]) -> str:
        return " to ".join(dict.fromkeys(texts))

    seen = sorted(row.observed for row in rows)
    text = f"{span([f'{seen[0]:,}', f'{seen[-1]:,}'])} {unit} each"
    if shares := sorted(row.coverage for row in rows if not math.isnan(row.coverage)):
        text += f", at a coverage of {span([coverage_text(shares[0]), coverage_text(shares[-1])])}"
    return text


def _seen(row: SampleSummary, unit: str, together: bool) -> str:
    seen = _counted(row.observed, unit)
    once = f"{row.singletons:,}" if row.singletons else "none"
    if row.kind == "lists":
        text = f"{'Together the' if together else 'The'} lists hold {seen}, {once} on only one list"
        if not math.isfinite(row.size):
            return f"{text}."
        return f"{text}, and they cover about {row.observed / row.size:.0%} of the population."
    whose = "The surveys show" if row.kind == "surveys" else "The sample shows"
    where = "just once"
    if row.sampling in ("units", "series"):
        whose, where = "The samples show", "in just one sample"
    text = f"{'Together they show' if together else whose} {seen}, {once} seen {where}"
    # In a series, the later samples need not be like these.
    if not row.coverage < 1 or row.sampling == "series":
        return f"{text}."
    new = 1 - row.coverage
    if row.population_size:
        return f"{text}, and the coverage of the whole population is {coverage_text(row.coverage)}."
    word = row.effort_unit if row.sampling == "individuals" else None
    if new >= 0.995:
        further = f"all further {word}" if word else "every further sighting"
        return f"{text}, so nearly {further} would be of new {unit}."
    odds = f"{100 * new:.0f} in 100" if new >= 0.1 else f"1 in {float(f'{1 / new:.2g}'):,.0f}"
    return (
        f"{text}, and the coverage is {coverage_text(row.coverage)}: about {odds} further "
        f"{word or 'sightings'} would be of new {unit}."
    )


def _at_least(row: SampleSummary, unit: str) -> str:
    text, level = rounded(row), percent(row.level)
    least = text.at_least
    if row.status in _OTHER_MODEL:
        return f"There are at least the {least} seen. A higher minimum needs another model."
    if least == f"{row.observed:,}":
        return f"There are at least the {least} seen, and the data prove no higher minimum."
    if row.kind == "lists":
        condition = "assuming that the lists do not avoid each other more than this table can show"
        if row.lists == 2:
            condition = "assuming that being on one list does not keep them off the other"
    else:
        condition = "however much they differ in how easily they are seen"
        if row.sampling == "occasions" or row.kind == "surveys":
            condition += ", assuming that being seen does not make them harder to see again"
    return f"With {level} confidence there are at least {least} {unit}, {condition}."


def _best(row: SampleSummary, unit: str) -> str:
    if row.kind == "surveys":
        return "There is no best estimate for several kinds of survey together."
    if has_note(row, "stream-of-errors"):
        return (
            f"There is no best estimate: new {unit} turn up in a steady stream, as misreadings do, "
            "and the curve never levels off."
        )
    if row.status == Status.NO_END:
        return f"There is no best estimate: new {unit} keep turning up, with no end in sight."
    if not math.isfinite(row.size):
        note = next((n for n in row.notes if n.code == row.status), row.status.note())
        remedy = f" {note.remedy}" if row.status in _OTHER_MODEL else ""
        return f"There is no best estimate. {note.message}{remedy}"
    text, (assumption,) = rounded(row), _assumptions([row], unit)
    if not _has_range(row):
        return f"The best estimate is {text.size}, assuming that {assumption}. It has no range."
    if math.isinf(row.upper):
        why = next(_UNBOUNDED[n.code] for n in row.notes if n.code in _UNBOUNDED).format(unit=unit)
        if row.kind == "counts" and not row.coverage < _FAST_BELOW_COVERAGE:
            why = "those seen just once leave room for far more"
        return (
            f"The best estimate is {text.size}, assuming that {assumption}; but {why}, so it may "
            f"be far too low, and its {percent(row.level)} range ({text.range}) has no upper limit."
        )
    return (
        f"The best estimate is {text.size}, with a {percent(row.level)} range of {text.range}, "
        f"assuming that {assumption}."
    )


def _has_range(row: SampleSummary) -> bool:
    """An infinite limit says something about the data only if a note gives the reason."""
    codes = {note.code for note in row.notes}
    explained = math.isfinite(row.upper) or not codes.isdisjoint(_UNBOUNDED)
    return explained and "no-interval" not in codes


def _has_doubling(row: SampleSummary) -> bool:
    return math.isfinite(row.more + row.more_lower + row.more_upper)


def _doubling(row: SampleSummary, unit: str) -> list[str]:
    if not _has_doubling(row):
        return []
    text = rounded(row)
    amount = {"0": f"probably no {unit}", "1": "about one more"}.get(text.more)
    amount = amount or f"about {text.more} {unit}"
    return [f"Doubling the effort would add {amount} ({text.more_range})."]


def _results(row: SampleSummary, unit: str, subject: str) -> list[str]:
    if _is_census(row):
        return [f"{subject} observed {_counted(row.observed, unit)} in the whole population."]
    text, level = rounded(row), percent(row.level)
    covered = f", with a sample coverage of {text.coverage} (Good 1953)"
    parts = [f"{subject} observed {_counted(row.observed, unit)}{covered * (row.coverage < 1)}."]
    if row.kind != "lists" and row.at_least > row.observed:
        parts.append(
            f"There were at least {text.at_least} (one-sided {level} limit), by the lower of "
            f"{_bound(row)} and an exact test of the numbers seen once and twice."
        )
    if _has_doubling(row):
        parts.append(
            f"An average of Poisson mixtures (Sichel 1975) predicted {text.more} more at twice the "
            f"effort ({level} band {text.more_range})."
        )
    if math.isfinite(row.size) and not has_note(row, "stream-of-errors"):
        limits = f" ({level} interval {text.range})" if _has_range(row) else ""
        how = "" if row.kind == "lists" else " by an ensemble of abundance distributions"
        parts.append(f"The total was estimated at {text.size}{limits}{how}.")
    else:
        parts.append("These data did not allow an estimate of the total.")
    if any(note.code in _UNBOUNDED for note in row.notes):
        parts.append("The data put no upper limit on the total, which may be far higher.")
    return parts
