"""From samples to one self-contained page."""

import platform
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import numpy as np

from jaxest import __version__
from jaxest.common import InputError, Note, number, optional, percent, printable
from jaxest.data import Data, Frequencies, Profiles, Samples
from jaxest.inference import Estimate, columns_of, coverage, interval_title, method_title, table
from jaxest.methods import Method, parse
from jaxest.report import _figures
from jaxest.report._axes import shortened
from jaxest.report._intervals import has_numbers
from jaxest.report._methods import ASSUMPTIONS, sources, usual

# Samples that get every method, and those of them that get plots too.
MOST_ESTIMATED, MOST_PLOTTED = 40, 4
_MOST_REMARKS = 50


def html(
    samples: Samples | Data | Mapping[str, Data] | Iterable[Data],
    methods: str | Method | Iterable[str | Method] | None = None,
    *,
    replicates: int | None = None,
    level: float = 0.95,
    seed: int = 0,
    interval: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> str:
    """The report, as one page of ASCII text that needs no network and no scripts.

    The arguments are those of `jaxest.table`. By default it runs the methods that suit the data.
    The first 40 samples get every method and the first 4 get plots; a longer table is also
    summarised by `chao1` over all its samples.
    """
    jinja2 = optional("jinja2", "plot", "The report")
    optional("matplotlib", "plot", "The report")
    if not isinstance(samples, Samples):
        samples = Samples([samples] if isinstance(samples, Data) else samples)
    if not len(samples):
        raise InputError("A report needs at least one sample.")
    if methods is None:
        methods = usual(samples)
    several = isinstance(methods, Iterable) and not isinstance(methods, str)
    chosen = [parse(method) for method in (methods if several else [methods])]  # type: ignore[arg-type, union-attr]
    settings: dict[str, Any] = {
        "replicates": replicates,
        "level": level,
        "seed": seed,
        "interval": interval,
    }

    sections, firsts = [], []
    names = samples.names[:MOST_ESTIMATED]
    for position, name in enumerate(names):
        data, plotted = samples[position], position < MOST_PLOTTED
        fits = list(table({name: data}, chosen, keep_replicates=plotted, **settings))
        sections.append(_section(name, data, fits, plotted, settings))
        firsts.append(fits[0])
        if progress:
            progress(position + 1, len(names))

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = files(__package__).joinpath("_page.html").read_text(encoding="utf-8")
    used = {method.name: method for method in chosen}
    unknown = "Not stated: this method is not part of jaxest.", ""
    page = environment.from_string(template).render(
        total=len(samples),
        source=[shortened(text, 2000) for text in (samples.source, *samples.remarks) if text],
        most_remarks=_MOST_REMARKS,
        most_plotted=MOST_PLOTTED,
        most_subsamples=_figures.MOST_SUBSAMPLES,
        sections=sections,
        overview=_overview(samples) if len(samples) > len(names) else None,
        across=_figures.side_by_side(f"{chosen[0]} by sample", firsts) if names[1:] else None,
        level=percent(level),
        methods=[(n, m.lower_bound, *ASSUMPTIONS.get(n, unknown)) for n, m in used.items()],
        run=_run(chosen, settings),
        papers=sources(list(used), samples),
    )
    return page.encode("ascii", "xmlcharrefreplace").decode()


def _section(
    name: str, data: Data, fits: Sequence[Estimate], plotted: bool, settings: dict[str, Any]
) -> dict[str, Any]:
    notes: dict[Note, list[str]] = defaultdict(list)
    for fit in fits:
        for note in fit.notes:
            notes[note].append(fit.method)
    section = {
        "name": shortened(name, 200),
        "facts": _facts(data),
        "rows": [_row(fit) for fit in fits],
        "notes": [
            (note.code, printable(note.message), printable(note.remedy), ", ".join(whose))
            for note, whose in notes.items()
        ],
        "plotted": plotted,
    }
    if not plotted:
        return section
    any_numbers = any(map(has_numbers, fits))
    return section | {
        "forest": _figures.side_by_side("The methods side by side", fits) if any_numbers else None,
        "heterogeneity": list(_figures.heterogeneity(data)),
        "overlaps": _figures.overlaps(data),
        "subsamples": len(data.names) if isinstance(data, Profiles) and data.occasions else 0,
        "checks": list(_figures.checks(data, fits, settings)),
    }


def _row(fit: Estimate) -> dict[str, Any]:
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


def _facts(data: Data) -> dict[str, str]:
    facts = {"Classes seen": f"{data.observed:,}"}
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
    facts["Sightings"] = f"{least}{data.individuals:,}"
    facts["Seen once"] = f"{data[1]:,}"
    facts["Seen twice or more" if data.tail == 2 else "Seen twice"] = f"{data[2]:,}"
    if data.observed:
        facts["Sample coverage"] = f"{least}{coverage(data):.1%}"
    facts["Sampling"] = f"binomial, {data.occasions:,} occasions" if data.occasions else "Poisson"
    return facts | ({"Pooled": f"{data.tail:,} and above"} if data.tail else {})


def _overview(samples: Samples) -> dict[str, Any] | None:
    """What one cheap batch can say about every sample of a long table."""
    if not all(isinstance(data, Frequencies) for data in samples):
        return None  # Profiles share no batch, so this would take a run each.
    columns = columns_of(table(samples, "chao1", replicates=0))
    spreads = {
        "Classes seen": columns["observed"],
        "chao1, where its status is ok": columns["size"][columns["status"] == "ok"],
    }
    codes: Counter[str] = Counter()
    for text, times in Counter(columns["notes"]).items():
        codes.update({note.partition(":")[0]: times for note in text.split(" | ") if note})
    del codes["lower-bound"]
    return {
        "spreads": [
            [name, *map(number, np.quantile(values, [0, 0.25, 0.5, 0.75, 1]))]
            for name, values in spreads.items()
            if len(values)
        ],
        "notes": codes.most_common(),
    }


def _run(methods: Sequence[Method], settings: dict[str, Any]) -> dict[str, str]:
    packages = ("jax", "numpy", "scipy", "optax", "numpyro", "matplotlib")
    versions = [f"jaxest {__version__}", f"Python {platform.python_version()}"]
    count = settings["replicates"]
    return {
        "Seed": str(settings["seed"]),
        "Level": percent(settings["level"]),
        "Replicates": "each method's own" if count is None else f"{int(count):,}",
        "Interval": settings["interval"] or "each method's own",
        "Methods": "; ".join(map(str, methods)),
        "Versions": ", ".join([*versions, *(f"{name} {version(name)}" for name in packages)]),
    }
