"""Known exports, each a recipe that names its columns. Names are in the form that `plain` gives."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from jaxest.common import InputError
from jaxest.io.layouts import Doubt, Reading, Request
from jaxest.io.records._columns import Roles, find_column, sample_columns
from jaxest.io.records._reader import CountError, Filter, Plan, read_records
from jaxest.io.text import Grid, Text, any_table, headers, plain, quote, under

RANKS = ("domain", "kingdom", "phylum", "class", "order", "family", "genus", "species")
_LINEAGE = re.compile(r"[a-z]__[^|]*(\|[a-z]__[^|]*)*")
_KRAKEN_RANK = re.compile(r"[URDKPCOFGS-]\d*")


@dataclass(frozen=True)
class Recipe:
    """Each role is a regular expression, or several of which the first that matches is used.

    Attributes:
        signs: each must match some name in the header.
        classes: an entry with & between its parts is several columns together. With none, each
            row is a class.
        rows_if_uncounted: if some row has no count, every row is taken as one sighting.
        wide: each column that this matches holds the counts of one sample.
        aside: by column, the cells whose rows are set aside.
        by_rank: the column of a rank, with {} for the rank's name.
        rank_column: it gives each row's rank, and only rows of one are read.
        others: further columns that could be the samples.
    """

    name: str
    signs: tuple[str, ...]
    classes: tuple[str, ...] = ()
    counts: tuple[str, ...] = ()
    frequency: tuple[str, ...] = ()
    sample: tuple[str, ...] = ()
    rows_if_uncounted: bool = False
    wide: str = ""
    aside: Mapping[str, str] = field(default_factory=dict)
    by_rank: str = ""
    rank_column: str = ""
    rename: Callable[[str], str] = str
    others: tuple[str, ...] = ()


def _without_subspecies(name: str) -> str:
    match = re.fullmatch(r"([A-Z][a-z]+ [a-z]+) ([a-z/]+|[\[(].*)", name)
    return match[1] if match else name


_UNCERTAIN_BIRD = r".* sp\.( .*)?|\S+/.*|\S+ \S+/.*|.* x .*"
RECIPES = (
    Recipe(
        "an eBird export",
        ("submissionid|samplingeventidentifier", "scientificname"),
        classes=("scientificname",),
        aside={"category": "spuh|slash|hybrid", "scientificname": _UNCERTAIN_BIRD},
        rename=_without_subspecies,
        others=("location|locality",),
    ),
    Recipe(
        "an iNaturalist export",
        ("observedon(string)?", "scientificname|taxonspeciesname"),
        classes=("taxonspeciesname", "scientificname"),
        by_rank="taxon{}name",
    ),
    Recipe(
        "Darwin Core occurrences",
        ("occurrenceid|gbifid|basisofrecord|occurrencestatus|eventid|eventdate", "scientificname"),
        classes=("species", "scientificname"),
        counts=("individualcount",),
        rows_if_uncounted=True,
        aside={"occurrencestatus": "(?i)absent"},
        by_rank="{}",
        others=("locationid|locality", "eventid"),
    ),
    Recipe("a Bracken table", ("taxonomyid", "newestreads"), ("taxonomyid",), ("newestreads",)),
    Recipe(
        "a combined Bracken table",
        ("taxonomyid", "taxonomylvl", ".+num"),
        ("taxonomyid",),
        wide=".+num",
    ),
    Recipe(
        "a KrakenUniq report",
        ("taxreads", "taxid", "rank"),
        classes=("taxid",),
        counts=("reads",),
        rank_column="rank",
    ),
    Recipe(
        "AIRR rearrangements",
        ("sequenceid", "vcall", "jcall"),
        classes=("cloneid", "vcall&jcall&junction", "sequence"),
        counts=("duplicatecount", "umicount"),
        sample=("repertoireid", "sampleid"),
        rows_if_uncounted=True,
    ),
    Recipe(
        "MiXCR clonotypes",
        ("cloneid", "clonecount|readcount", "clonefraction|readfraction|targetsequences|nseqcdr3"),
        counts=("uniquemoleculecount|uniqueumicount", "clonecount|readcount"),
    ),
    Recipe("VDJtools clonotypes", ("count", "freq(uency)?", "cdr3nt"), counts=("count",)),
    Recipe(
        "Cell Ranger clonotypes", ("clonotypeid", "frequency", "proportion"), counts=("frequency",)
    ),
    Recipe(
        "an immunoSEQ export",
        (
            "rearrangement|nucleotide",
            "aminoacid",
            "templates|count(templates)?(reads)?|(seq)?reads",
        ),
        classes=("rearrangement|nucleotide",),
        counts=("templates", "count(templates)?(reads)?", "(seq)?reads"),
        sample=("samplename",),
    ),
    Recipe(
        "featureCounts output",
        ("geneid", "chr", "start", "end", "strand", "length"),
        classes=("geneid",),
        wide="(?!(geneid|chr|start|end|strand|length|gene(name|biotype|type))$).+",
    ),
    Recipe("UMI-tools groups", ("readid", "finalumi", "uniqueid"), classes=("uniqueid",)),
    Recipe(
        "fgbio family sizes",
        ("familysize", "count|cscount"),
        counts=("familysize",),
        frequency=("count|cscount",),
    ),
    Recipe(
        "a BBMap histogram", ("depth", "uniquekmers"), counts=("depth",), frequency=("uniquekmers",)
    ),
    Recipe("an ntCard histogram", ("k", "f", "n"), counts=("f",), frequency=("n",), sample=("k",)),
)


@dataclass(frozen=True)
class Export:
    """A table that was recognised, with its plan.

    Attributes:
        ranked: whether it has a choice of ranks.
    """

    name: str
    grid: Grid
    plan: Plan
    ranked: bool = False
    rows_if_uncounted: bool = False
    doubts: tuple[Doubt, ...] = ()


def known_export(text: Text, rank: str | None) -> Export | None:
    for header in headers(text):
        names = "\n".join(map(plain, header.names[:500]))
        for recipe in RECIPES:
            if all(re.search(f"(?m)^({sign})$", names) for sign in recipe.signs):
                if len(recipe.signs[0]) == 1 and len(header.names) != len(recipe.signs):
                    continue  # Single letters are signs only on their own.
                return _apply(recipe, under(text, header), rank)
    start = text.data[: 2**14]
    if re.search(rb"(?m)^\W*\d{1,3}([.,]\d+)?\W+\d+\W+\d+\W+(\d+\W+\d+\W+)?[URD]\W+\d+", start):
        return _kraken_report(text, rank or "species")
    if re.search(rb"\|[a-z]__", start):
        return _lineages(any_table(text), rank or "species")
    return None


def _apply(recipe: Recipe, grid: Grid, rank: str | None) -> Export:
    names = [plain(name) for name in grid.header or ()]

    def every(pattern: str) -> list[int]:
        return [c for c, name in enumerate(names) if re.fullmatch(pattern, name)]

    def filled(patterns: tuple[str, ...]) -> list[list[int]]:
        """The columns of each entry that the table has, unless they are blank."""
        found = ([every(part)[:1] for part in entry.split("&")] for entry in patterns)
        whole = ([part[0] for part in parts] for parts in found if all(parts))
        return [each for each in whole if any(set(grid.sample(c)) - {"", "NA", "na"} for c in each)]

    def first(patterns: tuple[str, ...]) -> list[int]:
        return next(iter(filled(patterns)), [])

    by_rank = bool(rank and recipe.by_rank)
    classes = first((recipe.by_rank.format(rank),) if by_rank else recipe.classes)
    classes = classes or (first(recipe.classes) if rank == "species" else [])
    if recipe.classes and not classes:
        what = f"the rank {rank}" if by_rank else "the classes"
        raise InputError(f"{grid.text.name} is {recipe.name}, but no column gives {what}.")
    filters: list[Filter] = [
        (c, lambda text, pattern=pattern: quote(text) * bool(re.fullmatch(pattern, text)))  # type: ignore[misc]
        for name, pattern in recipe.aside.items()
        for c in every(name)
    ]
    if recipe.rank_column:
        filters.append(_only(every(recipe.rank_column)[0], rank or "species", rank or "species"))
    counts = (
        [c for c in every(recipe.wide) if grid.is_numeric(c)]
        if recipe.wide
        else first(recipe.counts)
    )
    plan = Plan(
        classes,
        counts,
        frequency=next(iter(first(recipe.frequency)), None),
        sample=next(iter(first(recipe.sample)), None),
        filters=filters,
        rename=recipe.rename,
    )
    doubts = [
        Doubt("Another column could hold the counts.", {"count_column": grid.name(c)})
        for (c,) in filled(
            ("count|observationcount", *recipe.counts) if recipe.classes else recipe.counts
        )
        if c not in counts and not recipe.wide
    ]
    if plan.sample is None and recipe.classes and not recipe.wide:
        others = [each[0] for each in filled(recipe.others)] or sample_columns(grid)
        doubts += [
            Doubt("All records were taken as one sample.", {"sample_column": grid.name(c)})
            for c in others[:1]
            if len(set(grid.sample(c))) > 1
        ]
    ranked = bool(recipe.by_rank or recipe.rank_column)
    return Export(recipe.name, grid, plan, ranked, recipe.rows_if_uncounted, tuple(doubts))


def _only(column: int, rank: str, pattern: str) -> Filter:
    def why(text: str) -> str:
        if text.casefold() in ("u", "unclassified"):
            return "unclassified"
        return "" if re.fullmatch(pattern, text) else f"not of the rank {rank}"

    return column, why


def _kraken_report(text: Text, rank: str) -> Export | None:
    """A percentage, the reads in the clade, those at its root, the rank, the taxon and its name."""
    grid = any_table(text)
    for column in (3, 5):  # With minimizer data there are two more columns before the rank.
        if all(map(_KRAKEN_RANK.fullmatch, grid.sample(column))):
            plan = Plan([column + 1], [1], filters=[_only(column, rank, rank[0].upper())])
            return Export("a Kraken report", grid, plan, ranked=True)
    return None


def _lineages(grid: Grid, rank: str) -> Export | None:
    """A row for each clade of every rank, named as in d__Bacteria|p__Bacillota."""
    labels = set(grid.sample(0))
    if not any(
        _LINEAGE.fullmatch(label) and label.rpartition("|")[0] in labels for label in labels
    ):
        return None
    names = [plain(grid.name(c)) for c in range(grid.width)]
    counts = [c for c, name in enumerate(names) if name.startswith("estimatednumberofreads")]
    counts = counts or [
        c for c in grid.columns[1:] if grid.is_numeric(c) and "taxid" not in names[c]
    ]
    plan = Plan([0], counts, filters=[_only(0, rank, rf"(.*\|)?{rank[0]}__[^|]*")])
    return Export("an mpa report", grid, plan, ranked=True)


def read_export(export: Export, roles: Roles, request: Request) -> Reading:
    """The caller's columns overrule the recipe's. A class column also sets aside its counts."""
    grid, plan = export.grid, export.plan
    chosen = {
        role: [find_column(grid, c) for c in given]
        if isinstance(given, tuple)
        else find_column(grid, given)
        for role, given in roles._asdict().items()
        if given not in (None, ())
    }
    if roles.classes:
        plan = replace(plan, counts=(), frequency=None, rename=str)
    if plan.counts[1:] and not roles.counts:
        kept = [c for c in plan.counts if grid.name(c) not in request.drop]
        plan = replace(plan, counts=kept)
    plan = replace(plan, **chosen)  # type: ignore[arg-type]
    try:
        reading = read_records(grid, plan, request, export.name)
    except CountError as error:
        if roles.counts or not export.rows_if_uncounted or "missing value" not in str(error):
            raise
        reading = read_records(grid, replace(plan, counts=()), request, export.name)
        why = f"Some rows have no count in {grid.describe(plan.counts[0])}, so none was used."
        reading = replace(reading, remarks=(why, *reading.remarks))
    return reading if chosen else replace(reading, remarks=(*reading.remarks, *export.doubts))
