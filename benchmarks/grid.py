"""How often the ensemble and the default curve hold, in every cell of a grid of populations.

A draw holds if its status is ok and its 95% limits contain the truth. Draws with no singleton, or
with nothing else, are left out, since those get no estimate.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from _grid import TIMES, Cell, cells
from _real import WORST_ERROR
from _timing import at_least, header

import jaxest

SAMPLINGS = ("counts", "occasions", "finite")
MEAN_TARGET, CELL_TARGET = 0.93, 0.85
# A cell is scored if at least this share of its draws get an estimate.
_LEAST_ANSWERED = 0.25


class Score(NamedTuple):
    cell: Cell
    held: Any  # For the size, and for the band at each of TIMES.
    error: float
    width: float
    limits: Any  # The medians of the lower limit, the size and the upper limit, over the truth.


def score(cell: Cell, count: int, rng: Any) -> Score | None:
    draws = cell.draw(count, rng)
    seen, singletons = draws.frequencies.sum(axis=1), draws.frequencies[:, 0]
    kept = (singletons > 0) & (singletons < seen)
    if kept.mean() < _LEAST_ANSWERED:
        return None
    draws = draws._replace(frequencies=draws.frequencies[kept], truths=draws.truths[kept])
    tables = cell.tables(draws)
    if cell.is_finite:  # Each draw has its own number of members in all.
        rows = [
            jaxest.estimate(
                table, "ensemble", population_size=round(table.individuals / cell.depth)
            )
            for table in tables
        ]
        bands = []
    else:
        rows = list(jaxest.table(tables, "ensemble"))
        band = jaxest.curve(tables, times=TIMES).columns
        lower, upper = (band[name].reshape(-1, len(TIMES)) for name in ("lower", "upper"))
        bands = ((lower <= draws.truths[:, :-1]) & (draws.truths[:, :-1] <= upper)).mean(axis=0)
    lower, size, upper = found = np.array([(r.lower, r.size, r.upper) for r in rows]).T / cell.size
    held = np.array([row.status == "ok" for row in rows]) & (lower <= 1) & (upper >= 1)
    error = np.fmin(np.abs(np.log(size)), WORST_ERROR).mean()
    width = np.median(upper / lower)
    return Score(cell, np.array([held.mean(), *bands]), error, width, np.median(found, axis=1))


def report(sampling: str, scores: list[Score]) -> None:
    held = np.array([each.held for each in scores])
    error, width = np.mean([s.error for s in scores]), np.median([s.width for s in scores])
    print(f"\n{sampling}: {len(scores):,} cells, error {error:.3f}, width {width:.2f}")
    for name, shares in zip(["size", *(f"{t} times" for t in TIMES)], held.T, strict=False):
        at_least(f"{name}: holds", shares.mean(), MEAN_TARGET)
        at_least(f"  {np.sum(shares < CELL_TARGET)} cells fall short; the worst", min(shares), 0.85)
    for depth in sorted({each.cell.depth for each in scores}):
        own = np.array([(s.held[0], s.error, s.width) for s in scores if s.cell.depth == depth])
        figures = *own.mean(axis=0)[:2], np.median(own[:, 2])
        print("  at {:g}: holds {:.3f}, error {:.3f}, width {:.2f}".format(depth, *figures))
    for each in sorted(scores, key=lambda each: each.held.min()):
        if each.held.min() < CELL_TARGET:
            print(f"  {each.cell}: holds {each.held.round(2)}, limits {each.limits.round(3)}")


def draw_map(scores: list[Score], path: Path) -> None:
    """A panel for each family, with the least of the size's and the bands' coverage in a cell."""
    from matplotlib import colors, figure

    sizes, depths = (sorted({getattr(s.cell, name) for s in scores}) for name in ("size", "depth"))
    families = list(dict.fromkeys(each.cell.family.name for each in scores))
    page = figure.Figure((12, 6.4), layout="constrained")
    panels = page.subplots(3, len(families) // 3, sharex=True, sharey=True)
    steps = colors.BoundaryNorm([0, 50, 70, 85, 93, 100.01], 5)
    shades = colors.ListedColormap(["#b2182b", "#ef8a62", "#fddbc7", "#92c5de", "#2166ac"])
    for family, ax in zip(families, panels.flat, strict=True):
        held = np.full((len(sizes), len(depths)), np.nan)
        for cell, shares, *_ in scores:
            if cell.family.name == family:
                held[sizes.index(cell.size), depths.index(cell.depth)] = 100 * shares.min()
        image = ax.imshow(held, shades, steps, origin="lower", aspect="auto")
        ax.set_title(family, fontsize=10)
        ax.set_xticks(range(len(depths)), [f"{each:g}" for each in depths], rotation=90)
        ax.set_yticks(range(len(sizes)), [f"$10^{np.log10(each):.0f}$" for each in sizes])
    page.supxlabel("Mean count")
    page.supylabel("Classes")
    page.colorbar(image, ax=panels, label="The 95% limits hold (%)", shrink=0.6, format="%.0f")
    page.savefig(path, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samplings", nargs="*", default=SAMPLINGS, help=", ".join(SAMPLINGS))
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--seed", type=int, default=2027, help="also of the random families")
    parser.add_argument("--map", type=Path, help="where to draw the grid of counts")
    arguments = parser.parse_args()
    header()
    for sampling in arguments.samplings:
        rng = np.random.default_rng(arguments.seed)
        scored = (score(cell, arguments.draws, rng) for cell in cells(sampling, arguments.seed))
        scores = [each for each in scored if each]
        report(sampling, scores)
        if arguments.map and sampling == "counts":
            draw_map(scores, arguments.map)
