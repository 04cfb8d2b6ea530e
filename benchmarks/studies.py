"""The papers' simulation tables again, in Markdown, each figure beside the published one."""

import csv
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import click
import numpy as np

from jaxest import simulate

with Path(__file__).with_name("published.csv").open() as file:
    PUBLISHED = list(csv.DictReader(file))
TABLES = list(dict.fromkeys(cell["table"] for cell in PUBLISHED))
SCORES = ("median", "mean", "rmse", "mad", "sd", "q05", "coverage")
LIMITS = ("lower", "upper", "width")
# A figure is marked when it is this many standard errors from the published one.
FAR = 3


@dataclass(frozen=True)
class Run:
    method: str
    replicates: int = 0
    datasets: int = 100
    column: str = "estimate"


# The thesis's three likelihood rows share one maximum, so they share one run.
MLE = Run("mle", 20, 25)
SHORT_CHAINS = "chains=2,draws=500,warmup=300"
RUNS = {
    "thesis": {
        # Its Chao rows are the median and percentiles of a bag too, with n held fixed.
        "Chao": Run("bagged-moment:max_order=1", 20_000),
        "DS": Run("bagged-moment", 20_000),
        "Z": Run("bagged-moment:resample=dirichlet", 20_000),
        "NP": Run("npmle", 20, 25),
        **dict.fromkeys(("rec", "rec01", "zm"), MLE),
        "PCG": Run("compound-gamma", datasets=25),
        "BPM": Run(f"bayes:{SHORT_CHAINS}", datasets=20),
        "TAF": Run(f"bayes:support=compact,{SHORT_CHAINS}", datasets=20),
    },
    "kuhnert": {
        "Zelterman": Run("zelterman"),
        "Chao": Run("chao1"),
        "BIC": Run("bagged-mixture", 30),
        "NPMLE": Run("bagged-mixture:components=npmle", 30),
    },
    "mao": {
        "seen": Run("moment:order=monotone,max_order=1", datasets=1000, column="observed"),
        "first": Run("moment:order=monotone,max_order=1", datasets=1000),
        "second": Run("moment:order=monotone,max_order=2", datasets=1000),
    },
}
PUBLISHED_DATASETS = {"thesis": 100, "kuhnert": 100, "mao": 1000}


@cache
def swept(setting: str, size: int, method: str, output: Path | None, **options: Any) -> Any:
    name = "_".join(map(str, (setting, size, method.replace(":", "_"), *options.values())))
    return simulate.sweep(setting, size, method, output=output and output / name, **options)


def compare(
    cell: dict[str, str], datasets: int | None, level: float, output: Path | None
) -> dict[str, Any]:
    """Our scores for one published cell, and how many standard errors each is away from it."""
    paper, setting = cell["table"].partition("-")[0], cell["setting"]
    run = RUNS[paper][cell["row"]]
    # The thesis fits four frequencies in its discrete settings.
    few = run == MLE and setting in ("wang-10", "wang-11", "wang-12")
    results = swept(
        setting,
        int(cell["size"]),
        "mle:terms=4" if few else run.method,
        output,
        datasets=datasets or run.datasets,
        replicates=run.replicates,
        level=level,
    )
    ours, rows = dict(results.summary[0]), results.to_pandas()
    values = rows[run.column][np.isfinite(rows[run.column])]
    ours.update(mean=values.mean(), mean_se=values.sem(), sd=values.std())
    ours.update(q05=values.quantile(0.05), lower=rows.lower.median(), upper=rows.upper.median())
    # The published figure has an error like ours at its number of data sets, and is rounded.
    both = 1 + ours["datasets"] / PUBLISHED_DATASETS[paper]
    ours["away"] = {
        name: (ours[name] - float(cell[name])) / math.sqrt(both * ours[f"{name}_se"] ** 2 + 1 / 12)
        for name in ("median", "mean", "rmse")
        if cell[name] and math.isfinite(ours[f"{name}_se"])
    }
    return {**ours, "published": cell}


def beside(ours: dict[str, Any] | None, name: str) -> str:
    if ours is None:
        return ""
    layout, theirs = ".2f" if name == "coverage" else ",.0f", ours["published"][name]
    mark = " †" if abs(ours["away"].get(name, 0)) > FAR else ""
    return f"{ours[name]:{layout}} ({format(float(theirs), layout) if theirs else '–'}){mark}"


def show(table: str, cells: list[dict[str, Any]], scores: Iterable[str]) -> None:
    found = {(cell["size"], cell["setting"], cell["published"]["row"]): cell for cell in cells}
    rows = {row: [c for key, c in found.items() if key[2] == row] for _, _, row in found}
    columns = [(r, s) for r in rows for s in scores if any(c["published"][s] for c in rows[r])]
    lines = [["N", "Setting", *map(" ".join, columns)], ["--:", "---", *["--:"] * len(columns)]]
    for size, setting in dict.fromkeys(key[:2] for key in found):
        figures = (beside(found.get((size, setting, row)), name) for row, name in columns)
        lines.append([f"{size:,}", setting.partition("-")[2], *figures])
    print(f"### {table}\n", *(f"| {' | '.join(line)} |" for line in lines), "", sep="\n")
    for row, own in rows.items():
        total, failed, infinite = (
            sum(cell[name] for cell in own) for name in ("datasets", "failed", "infinite")
        )
        print(
            f"- {row}: `{own[0]['method']}`, {own[0]['datasets']:,} data sets a cell; "
            f"of {total:,}, {failed:,} failed and {infinite:,} infinite."
        )
    print(flush=True)


def plot(tables: dict[str, list[dict[str, Any]]], path: Path) -> None:
    from matplotlib.figure import Figure

    across = min(2, len(tables))
    down = -(-len(tables) // across)
    figure = Figure((5.5 * across, 3 * down), layout="constrained")
    for place, (table, cells) in enumerate(tables.items(), start=1):
        axes = figure.add_subplot(down, across, place)
        name = next(score for score in SCORES if cells[0]["published"][score])
        settings = list(dict.fromkeys(cell["setting"] for cell in cells))
        rows = list(dict.fromkeys(cell["published"]["row"] for cell in cells))
        for k, row in enumerate(rows):
            own = [c for c in cells if c["published"]["row"] == row and c["published"][name]]
            shift = 0.7 * ((k + 0.5) / len(rows) - 0.5)
            x = [settings.index(cell["setting"]) + shift for cell in own]
            y, error, theirs = np.transpose(
                [
                    np.divide(
                        [c[name], 2 * c[f"{name}_se"], float(c["published"][name])], c["size"]
                    )
                    for c in own
                ]
            )
            error = np.where(np.isfinite(error), error, np.nan)
            axes.errorbar(x, y, error, fmt="o", ms=4, color=f"C{k}", label=row)
            axes.plot(x, theirs, "k_", ms=8, zorder=3, label=None if k else "published")
        sizes = " and ".join(dict.fromkeys(f"{cell['size']:,}" for cell in cells))
        axes.set(title=f"{table}: N = {sizes}", xlabel="setting", ylabel=f"{name} / N")
        axes.set_xticks(range(len(settings)), [each.partition("-")[2] for each in settings])
        axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path, dpi=90)


@click.command(help=__doc__)
@click.argument("tables", nargs=-1, required=True, type=click.Choice(TABLES))
@click.option("--datasets", type=click.IntRange(2), help="For every cell, slow ones too.")
@click.option("--level", default=0.95, show_default=True, help="Of the intervals.")
@click.option("--limits", is_flag=True, help="Add the median limits or width of the intervals.")
@click.option("--output", type=Path, help="Keep the sweeps here, to resume or share them.")
@click.option("--plot", "image", type=Path, help="Draw the tables in this file; needs matplotlib.")
def main(
    tables: list[str],
    datasets: int | None,
    level: float,
    limits: bool,
    output: Path | None,
    image: Path | None,
) -> None:
    print(f"Ours (published); † marks a gap of over {FAR} standard errors.\n")
    done = {}
    for table in tables:
        done[table] = [
            compare(c, datasets, level, output) for c in PUBLISHED if c["table"] == table
        ]
        show(table, done[table], SCORES + LIMITS * limits)
    if image:
        plot(done, image)


if __name__ == "__main__":
    main()
