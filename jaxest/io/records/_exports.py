"""From a table to the plan of a known export, and the reading of it."""

import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile

from jaxest.common import InputError
from jaxest.io.columns import Profile
from jaxest.io.layouts import Reading, Request
from jaxest.io.records._reader import MissingCountError, Plan, Screen, read_records
from jaxest.io.records._recipes import RECIPES, Aside, Recipe
from jaxest.io.records._taxa import as_species, by_epithet, by_name, by_rank, chain_of, is_binomial
from jaxest.io.text import (
    BLANK,
    MISSING,
    Doubt,
    Options,
    TextTable,
    UnclearError,
    listed,
    plain,
    quote,
)

RANKS = ("domain", "kingdom", "phylum", "class", "order", "family", "genus", "species")
_LINEAGE = re.compile(r"[a-z]__[^|]*(\|[a-z]__[^|]*)*")
# Kraken 2.1.3 leaves the letter out of some codes.
_KRAKEN_RANK = re.compile(r"[URDKPCOFGS-]?\d{0,2}")
_GENE = "(all|best)?{}(call|name|gene(name)?|hit(swithscore)?)?"
_WIDEST = 500


@dataclass(frozen=True)
class Export:
    """A table that was recognised, with its plan.

    Attributes:
        ranked: whether it has a choice of ranks.
        chains: those of a repertoire.
        names: the columns that would match its rows with those of another file.
    """

    name: str
    plan: Plan
    ranked: bool = False
    rows_if_uncounted: bool = False
    remarks: tuple[str, ...] = ()
    chains: Sequence[str] = ()
    names: Sequence[int] = ()
    is_known: bool = True


def recipe_for(table: TextTable) -> Recipe | None:
    header = table.header or []
    names = "\n".join(map(plain, header[:_WIDEST]))
    for recipe in RECIPES:
        # Single letters are signs only on their own.
        fits = len(recipe.signs[0]) > 1 or len(header) == len(recipe.signs)
        if fits and all(re.search(f"(?m)^({sign})$", names) for sign in recipe.signs):
            return recipe
    return None


def known_export(profile: Profile, rank: str | None) -> Export | None:
    if recipe := recipe_for(profile.table):
        return _Application(recipe, profile).export(rank)
    return _kraken_report(profile, rank or "species") or _lineages(profile, rank or "species")


class _Application:
    """A recipe, with the columns of one table."""

    def __init__(self, recipe: Recipe, profile: Profile) -> None:
        self.recipe, self.profile, self.table = recipe, profile, profile.table
        self.names = {c: plain(self.table.name(c)) for c in profile.columns}
        # In Darwin Core that quantity may as well be cover or biomass.
        kinds = [x for c in self.every("organismquantitytype") for x in profile[c].times]
        if not (kinds and all(re.match(r"(?i)(number of )?indiv|specimens", x) for x in kinds)):
            self.names = {c: x for c, x in self.names.items() if x != "organismquantity"}

    def every(self, pattern: str) -> list[int]:
        return [c for c, name in self.names.items() if re.fullmatch(pattern, name)]

    def filled(self, patterns: Sequence[str]) -> list[list[int]]:
        """The columns of each entry that the table has, unless they are blank."""
        found = ([self.every(part)[:1] for part in entry.split("&")] for entry in patterns)
        whole = ([part[0] for part in parts] for parts in found if all(parts))
        return [each for each in whole if any(set(self.profile[c].times) - {"na"} for c in each)]

    def first(self, patterns: Sequence[str]) -> list[int]:
        return next(iter(self.filled(patterns)), [])

    def one(self, patterns: Sequence[str]) -> int | None:
        return next(iter(self.first(patterns)), None)

    def export(self, rank: str | None) -> Export:
        recipe = self.recipe
        if recipe.in_cells and self.filled(recipe.in_cells.distinct):
            fitting = recipe.in_cells if self.filled(recipe.in_cells.classes) else recipe.by_chain
            return _Application(fitting or recipe.in_cells, self.profile).export(rank)
        is_higher = bool(rank and rank != "species" and recipe.by_rank)
        classes = self.first([recipe.by_rank.format(rank)] if is_higher else recipe.classes)
        if recipe.classes and not classes:
            what = f"the rank {rank}" if is_higher else "the classes"
            raise InputError(f"{self.table.file} is {recipe.name}, but no column gives {what}.")
        screens: list[Screen] = [
            (c, partial(_why, aside))
            for aside in recipe.aside
            for c in self.every(aside.column)
            if self.profile[c].filled
        ]
        screens += self._of_one_level()
        if recipe.rank_column:
            screens.append(_only(self.every(recipe.rank_column)[0], rank or "species"))
        rename = recipe.rename
        if recipe.by_rank and not is_higher:
            of_species, rename = self._of_species(classes)
            screens += of_species
        wide = [c for c in self.every(recipe.wide or "$^") if self.profile.is_numeric[c]]
        plan = Plan(
            classes,
            wide or self.first(recipe.counts),
            frequency=self.one(recipe.frequency),
            samples=self.first(recipe.sample),
            distinct=self.one(recipe.distinct),
            screens=screens,
            rename=rename,
            gene=None if self.every("chain") else self._gene(),
        )
        ranked = bool(recipe.by_rank or recipe.rank_column)
        remarks = [recipe.remark] if recipe.remark else []
        better = takewhile(lambda x: not self.filled([x]), recipe.counts)
        for c in (c for pattern in better for c in self.every(pattern) if plan.counts):
            remarks.append(
                f"The counts in {self.table.describe(c)} would be better, but it is empty."
            )
        export = Export(recipe.name, plan, ranked, recipe.rows_if_uncounted, (*remarks,))
        return replace(export, chains=self._chains(plan.gene), names=self.first(recipe.names))

    def _gene(self) -> int | None:
        """The column that shows the chain of most rows. J comes first, as a V may serve two."""
        genes = [c for x in "jv" for c in self.every(_GENE.format(x))]
        lacking = {c: list(map(chain_of, self.profile[c].texts)).count("unknown") for c in genes}
        return min(genes, key=lacking.__getitem__, default=None)

    def _chains(self, gene: int | None) -> list[str]:
        genes = () if gene is None else self.profile[gene].times
        return sorted(set(map(chain_of, genes)) - {"unknown"})

    def _of_one_level(self) -> list[Screen]:
        """Where events have rows of their own, those of their photographs only repeat them."""
        for c in self.every("observationlevel"):
            if any("event" in cells.column(0) for cells in self.table.batches([c])):
                return [(c, partial(_why, Aside("", "media", "a photograph of an event")))]
        return []

    def _of_species(self, classes: list[int]) -> tuple[list[Screen], Callable[[str], str]]:
        """What sets aside the records above the species, and what joins those below it."""
        if len(classes) > 1:
            return [(classes[1], by_epithet)], str
        screens: list[Screen] = [(c, by_rank) for c in self.every("(taxon|verbatimtaxon)?rank")]
        names = list(self.profile[classes[0]].times)
        # Where few are binomials, the names are codes or in the vernacular.
        if 4 * sum(map(is_binomial, names)) >= len(names):
            return [*screens, (classes[0], by_name)], as_species
        return screens, str


def _why(aside: Aside, text: str) -> str:
    return aside.reason or quote(text) if re.fullmatch(aside.cells, text) else ""


def _only(column: int, rank: str, pattern: str = "") -> Screen:
    pattern = pattern or f"{rank}|{rank[0].upper()}"

    def why(text: str) -> str:
        if text.casefold() in ("u", "unclassified"):
            return "unclassified"
        return "" if re.fullmatch(pattern, text) else f"not of the rank {rank}"

    return column, why


def _kraken_report(profile: Profile, rank: str) -> Export | None:
    """A percentage, the reads in the clade, those at its root, the rank, the taxon and its name."""
    width = profile.table.width
    column = min(profile.textual, default=0)  # Minimizer data come before it.
    if not (6 <= width <= 8 and 2 < column < width - 2):
        return None
    if not all(profile.is_numeric[c] for c in (0, 1, 2, column + 1)):
        return None
    codes = profile[column].texts
    if not all(map(_KRAKEN_RANK.fullmatch, codes)):
        return None
    if not profile.is_text(width - 1) or (profile.codes[:, 1] < profile.codes[:, 2]).any():
        return None
    names = profile[width - 1].texts
    lost = [x for x, code in zip(names, codes, strict=True) if not code and is_binomial(x)]
    remarks = [f"Some rows have no rank, and {quote(x)} may be a species." for x in lost[:1]]
    plan = Plan([column + 1], [1], screens=[_only(column, rank)])
    return Export("a Kraken report", plan, ranked=True, remarks=tuple(remarks))


def _lineages(profile: Profile, rank: str) -> Export | None:
    """A row for each clade of every rank, named as in d__Bacteria|p__Bacillota."""
    labels = profile[0].times
    nested = (x for x in labels if "|" in x and _LINEAGE.fullmatch(x))
    if not any(x.rpartition("|")[0] in labels for x in nested):
        return None
    names = {c: plain(profile.table.name(c)) for c in profile.numeric}
    counts = [c for c, name in names.items() if name.startswith("estimatednumberofreads")]
    counts = counts or [c for c, name in names.items() if "taxid" not in name]
    plan = Plan([0], counts, screens=[_only(0, rank, rf"(.*\|)?{rank[0]}__[^|]*")])
    return Export("an mpa report", plan, ranked=True)


def as_asked(table: TextTable, plan: Plan, request: Request) -> Plan:
    """The caller's columns overrule a recipe's. A class column also sets aside records' counts."""
    roles, is_of_records = request.roles, bool(plan.classes) or plan.frequency is not None
    if len(roles.lists) > 1:
        raise InputError("With a class column, one --list-column names the list of each record.")
    if roles.classes:
        plan = replace(plan, classes=list(map(table.find, roles.classes)), rename=str)
    if (roles.classes and is_of_records) or roles.distinct is not None:
        plan = replace(plan, counts=(), frequency=None)
    if roles.counts:
        plan = replace(plan, counts=list(map(table.find, roles.counts)))
    if roles.lists or roles.occasion is not None or roles.counts[1:]:
        plan = replace(plan, distinct=None)
    # A shared checklist is one event, whatever is counted.
    is_replaced = plan.distinct is not None and "group" not in plain(table.name(plan.distinct))
    if roles.counts and is_replaced:
        plan = replace(plan, distinct=None)
    chain = {x: plan.gene for x in roles.samples if x == "chain" and plan.gene is not None}
    samples = [chain[x] if x in chain else table.find(x) for x in roles.samples]  # type: ignore[index]
    plan = replace(plan, samples=samples or plan.samples, gene=chain.get("chain"))
    single = {name: getattr(roles, name) for name in ("frequency", "occasion", "distinct")}
    single["source"] = next(iter(roles.lists), None)
    return replace(plan, **{k: table.find(v) for k, v in single.items() if v is not None})  # type: ignore[arg-type]


def read_export(table: TextTable, export: Export, request: Request) -> Reading:
    plan, remarks = as_asked(table, export.plan, request), export.remarks
    try:
        reading = read_records(table, plan, request, export.name)
    except MissingCountError as error:
        if request.roles.counts or not export.rows_if_uncounted:
            raise _with_choices(error, table, plan) from None
        reading = read_records(table, replace(plan, counts=()), request, export.name)
        why = f"Some rows have no count in {table.describe(plan.counts[0])}, so none was used."
        remarks = (why, *remarks)
    doubts, flag = [], table.flag
    if export.chains[1:] and plan.gene is None and plan.distinct is None:
        text = f"The chains {listed(export.chains)} were read as one sample."
        doubts.append(Doubt(text, {"sample_column": [*map(flag, plan.samples), "chain"]}))
    if export.names and request.labelled and not plan.classes:
        flags = " ".join(f"--class-column {shlex.quote(str(flag(c)))}" for c in export.names)
        remarks += (f"To match the rows with those of other files, give {flags}.",)
    remarks = *remarks, *reading.remarks, *doubts
    return replace(reading, remarks=remarks, is_export=export.is_known)


def _with_choices(error: MissingCountError, table: TextTable, plan: Plan) -> InputError:
    """One missing count is a fault to mend. Where there are many, their rows can be left out."""
    if len(plan.counts) != 1:
        return error
    cells = table.head.column(plan.counts[0])
    missing = [text for text in cells if table.count(text) in (BLANK, MISSING)]
    if len(missing) < 3:
        return error
    drop = [f"{table.flag(plan.counts[0])}={text}" for text in dict.fromkeys(missing)]
    choices: list[Options] = [{"drop": drop}]
    if plan.classes:
        rows = {"class_column": list(map(table.flag, plan.classes)), "count_column": None}
        choices.append(rows)
    share = f"{len(missing):,} of the first {len(cells):,} rows"
    return UnclearError(f"{error} In all, {share} have no count.", choices)
