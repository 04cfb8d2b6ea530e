"""From samples to one self-contained page."""

import platform
import shlex
from base64 import b64encode
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from hashlib import sha256
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jaxest import __version__
from jaxest.common import InputError, Note, checked_unit, number, optional, percent, printable
from jaxest.data import Data, Profiles, Samples, as_list, with_effort_unit
from jaxest.estimates import Estimate, as_samples, coverage, interval_title, method_title, table
from jaxest.estimates.summaries import coverage_text, recommended, summarise, together
from jaxest.methods import Method, parse
from jaxest.report import _figures
from jaxest.report._axes import capital, shortened
from jaxest.report._intervals import has_numbers
from jaxest.report._methods import ASSUMPTIONS, sources, usual
from jaxest.report._overview import overview
from jaxest.resampling import Seed, as_seed

# Of many samples, so many get every method and the plots.
MOST_PLOTTED = 4
_MOST_REMARKS = 50


def html(
    samples: Samples | Data | Mapping[str, Data] | Iterable[Data],
    methods: str | Method | Iterable[str | Method] | None = None,
    *,
    unit: str = "classes",
    effort_unit: str | None = None,
    replicates: int | None = None,
    level: float = 0.95,
    seed: Seed = 0,
    interval: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    population_size: int | None = None,
) -> str:
    """The report, as one page of ASCII text that needs no network.

    The arguments are those of `jaxest.table`, and the units are as for `summary`. With no methods
    given, the page opens with the `summary`, and shows those that suit the data. Several samples
    get a sortable table of all, and the first 4 get their own sections with plots.

    It is one file that fits a phone, and its only script sorts the table. After the answer it shows
    how the data were read, the methods side by side, the notes, the checks that each fit allows,
    what each method assumes, and the seed and versions. The methods are those of `jaxest estimate`,
    with "ichao1", "ace" and "jackknife" for counts. Curves are drawn for the first 100 samples.
    """
    settings = {
        "replicates": replicates,
        "level": level,
        "seed": as_seed(seed),
        "interval": interval,
        "population_size": population_size,
    }
    named = with_effort_unit(as_samples(samples), effort_unit)
    return page(named, methods, unit, settings, progress, command=None)


def page(
    samples: Samples,
    methods: str | Method | Iterable[str | Method] | None,
    unit: str,
    settings: dict[str, Any],
    progress: Callable[[int, int], None] | None,
    command: Sequence[str] | None,
) -> str:
    """`command` is the one that makes a report of the same input, if there is one."""
    jinja2 = optional("jinja2", "plot", "The report")
    optional("matplotlib", "plot", "The report")
    if not len(samples):
        raise InputError("A report needs at least one sample.")
    unit, many, level = checked_unit(unit), len(samples) > 1, settings["level"]
    size = settings["population_size"]
    read = recommended(samples, size)
    shown = read if size else usual(samples)
    in_words = methods is None and set(read) <= set(shown)
    methods = shown if methods is None else methods
    chosen = [parse(method) for method in as_list(methods)]

    sections, fits = [], []
    for position, name in enumerate(samples.names[:MOST_PLOTTED]):
        one = {name: samples[position]}
        own = table(
            one, chosen, keep_replicates=True, progress=None if many else progress, **settings
        )
        fits = list(own)
        notes = [note for _, note in own.notes]
        sections.append(_section(name, one[name], fits, notes, settings, samples.effort_unit))
    if many:
        for_all = read if in_words else chosen
        fits = list(table(samples, for_all, progress=progress, **settings))
    summary = summarise(samples, fits, unit, settings) if in_words else None
    curves = _figures.curves(samples, unit, level, population_size=size)
    if summary and summary.pooled and (whole := together(samples)):
        curves += _figures.curves(whole, unit, level, "The curve of all samples pooled")

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template, script = (
        files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("_page.html", "_sort.js")
    )
    used = {method.name: method for method in chosen}
    unknown = "Not stated: this method is not part of jaxest.", ""
    another = None
    if command and len(samples) > MOST_PLOTTED:
        last = f"--sample={samples.names[-1]}"
        another = printable(shlex.join([*command, last, "--output", "one-sample.html"]))
    text = environment.from_string(template).render(
        unit=unit,
        summary=summary,
        curves=curves,
        total=len(samples),
        source=[shortened(text, 2000) for text in (samples.source, *samples.remarks) if text],
        most_remarks=_MOST_REMARKS,
        most_subsamples=_figures.MOST_SUBSAMPLES,
        sections=sections,
        overview=overview(fits, summary) if many else None,
        another=another,
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        level=percent(level),
        methods=[(n, m.lower_bound, *ASSUMPTIONS.get(n, unknown)) for n, m in used.items()],
        run=_run(chosen, settings),
        papers=sources(list(used), samples),
    )
    return text.encode("ascii", "xmlcharrefreplace").decode()


def _section(
    name: str,
    data: Data,
    fits: Sequence[Estimate],
    joint: list[Note],
    settings: dict[str, Any],
    effort_unit: str | None,
) -> dict[str, object]:
    notes: dict[Note, list[str]] = defaultdict(list)
    for fit in fits:
        for note in fit.notes:
            notes[note].append(fit.method)
    notes.update({note: ["the methods together"] for note in joint})
    any_numbers = any(map(has_numbers, fits))
    return {
        "name": shortened(name, 200),
        "facts": _facts(data, effort_unit),
        "rows": [_row(fit) for fit in fits],
        "notes": [
            (note.code, printable(note.message), printable(note.remedy), ", ".join(whose))
            for note, whose in notes.items()
        ],
        "forest": _figures.side_by_side("The methods side by side", fits) if any_numbers else None,
        "heterogeneity": list(_figures.heterogeneity(data)),
        "overlaps": _figures.overlaps(data),
        "subsamples": len(data.names) if isinstance(data, Profiles) and data.occasions else 0,
        "checks": list(_figures.checks(data, fits, settings)),
    }


def _row(fit: Estimate) -> dict[str, object]:
    numbers = [number(fit.size), f"{number(fit.lower)} to {number(fit.upper)}"]
    numbers += [number(fit.lower_limit), number(fit.se)]
    return {
        "method": method_title(fit),
        "how": ("Lower bound; " if fit.details["lower_bound"] else "Estimate; ")
        + interval_title(fit),
        # A failed row's numbers are placeholders, which a reader would take for estimates.
        "numbers": [text.replace("inf", "∞") for text in numbers] if has_numbers(fit) else [],
        "status": str(fit.status),
    }


def _facts(data: Data, effort_unit: str | None) -> dict[str, str]:
    facts = {"Seen": f"{data.observed:,}"}
    if isinstance(data, Profiles):
        kinds = [f"{m:,} occasions" if m > 1 else "list" for m in data.occasions or ()]
        parts = [
            f"{shortened(name, 60)} ({kinds[k] if kinds else 'Poisson'})"
            for k, name in enumerate(data.names[:12])
        ]
        more = f" and {len(data.names) - 12:,} more" * (len(data.names) > 12)
        return facts | {
            "Patterns": f"{len(data.patterns):,}",
            "Subsamples": ", ".join(parts) + more,
        }
    least = "at least " if data.tail else ""
    word = effort_unit if effort_unit and not data.occasions else "sightings"
    facts[capital(word)] = f"{least}{data.individuals:,}"
    facts["Seen once"] = f"{data[1]:,}"
    facts["Seen twice or more" if data.tail == 2 else "Seen twice"] = f"{data[2]:,}"
    if data.observed:
        facts["Sample coverage"] = f"{least}{coverage_text(coverage(data))}"
    facts["Sampling"] = f"binomial, {data.occasions:,} occasions" if data.occasions else "Poisson"
    return facts | ({"Pooled": f"{data.tail:,} and above"} if data.tail else {})


def _run(methods: Sequence[Method], settings: dict[str, Any]) -> dict[str, str]:
    packages = ("jax", "numpy", "scipy", "optax", "numpyro", "matplotlib")
    versions = [f"jaxest {__version__}", f"Python {platform.python_version()}"]
    count = settings["replicates"]
    return {
        "Seed": str(settings["seed"]),
        "Level": percent(settings["level"]),
        "Replicates": "each method's own" if count is None else f"{int(count):,}",
        "Interval": settings["interval"] or "each method's own",
        **({"Population size": f"{size:,}"} if (size := settings["population_size"]) else {}),
        "Methods": "; ".join(map(str, methods)),
        "Versions": ", ".join([*versions, *(f"{name} {version(name)}" for name in packages)]),
    }
