"""How often the ensemble and the default curve hold, in every cell of a grid of populations.

A draw holds if its status is ok and its 95% limits contain the truth. Draws with no singleton, or
with nothing else, are left out, since those get no estimate.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from _grid import Cell, cells
from _real import WORST_ERROR
from _timing import at_least, header

import jaxest

SAMPLINGS = ("counts", "occasions", "finite")
CURVES = ("curve:times=2", "curve:times=10")
MEAN_TARGET, CELL_TARGET = 0.93, 0.85
# A cell is scored if at least this share of its draws get an estimate.
_LEAST_ANSWERED = 0.25


def scored(grid: list[Cell], draws: int, seed: int) -> pd.DataFrame:
    """A row for each cell and target. Each size has its own settings, and so its own sweep."""
    frames = []
    methods, targets = (["ensemble"], ()) if grid[0].is_finite else (["ensemble", "sichel"], CURVES)
    for size in sorted({cell.size for cell in grid}):
        settings = [cell.setting() for cell in grid if cell.size == size]
        found = jaxest.simulate.sweep(
            settings, size, methods, targets=targets, datasets=draws, seed=seed
        )
        tags = pd.DataFrame([{"setting": each.name, **each.tags} for each in settings])
        frames.append(_scores(found.to_pandas(), draws).merge(tags).assign(size=size))
    return pd.concat(frames, ignore_index=True)


def _scores(rows: pd.DataFrame, draws: int) -> pd.DataFrame:
    has_none = rows["status"].isin(["empty", "no-singletons", "no-doubletons"])
    is_unanswered = (has_none & (rows["target"] == "size")).groupby(
        [rows["setting"], rows["dataset"]]
    )
    rows = rows[~is_unanswered.transform("any")]
    ratios = rows[["lower", "estimate", "upper"]].div(rows["truth"], axis=0)
    is_made = (rows["status"] == "ok") | (rows["target"] != "size")
    each = ratios.assign(
        coverage=is_made & (ratios["lower"] <= 1) & (ratios["upper"] >= 1),
        error=np.fmin(np.abs(np.log(ratios["estimate"])), WORST_ERROR),
        width=ratios["upper"] / ratios["lower"],
    ).groupby([rows["setting"], rows["target"]], sort=False)
    scores = each.median().assign(**each[["coverage", "error"]].mean())
    return scores[each.size() >= _LEAST_ANSWERED * draws].reset_index()


def report(sampling: str, scores: pd.DataFrame) -> None:
    sizes = scores[scores["target"] == "size"]
    error, width = sizes["error"].mean(), sizes["width"].median()
    print(f"\n{sampling}: {len(sizes):,} cells, error {error:.3f}, width {width:.2f}")
    for target, shares in scores.groupby("target", sort=False)["coverage"]:
        at_least(f"{target}: holds", shares.mean(), MEAN_TARGET)
        short = np.sum(shares < CELL_TARGET)
        at_least(f"  {short} cells fall short; the worst", shares.min(), CELL_TARGET)
    by_depth = {"coverage": "mean", "error": "mean", "width": "median"}
    print(sizes.groupby("mean count").agg(by_depth).round(3).to_string())
    short = scores[scores["coverage"] < CELL_TARGET].sort_values("coverage")
    shown = ["setting", "target", "coverage", "lower", "estimate", "upper"]
    print(short[shown].round(3).to_string(index=False), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samplings", nargs="*", default=SAMPLINGS, help=", ".join(SAMPLINGS))
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--seed", type=int, default=2027, help="also of the random families")
    parser.add_argument("--map", type=Path, help="where to draw the grid of counts")
    arguments = parser.parse_args()
    header()
    for sampling in arguments.samplings:
        scores = scored([*cells(sampling, arguments.seed)], arguments.draws, arguments.seed)
        report(sampling, scores)
        if arguments.map and sampling == "counts":
            axes = {"x": "mean count", "y": "size", "panels": "family"}
            ax = jaxest.plot.sweep_map(scores.to_dict("records"), "coverage", **axes)
            ax.figure.savefig(arguments.map, dpi=80)
