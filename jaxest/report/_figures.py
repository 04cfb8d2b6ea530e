"""The pictures and diagnostics of one sample in the report."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, islice
from typing import Any

from jaxest.common import InputError, number
from jaxest.curves import curve as make_curve
from jaxest.data import Data, Frequencies, Profiles, Samples, suited
from jaxest.estimates import Estimate
from jaxest.report._axes import rows_height, shortened
from jaxest.report._curves import curve
from jaxest.report._draws import autocorrelation, distribution, trace
from jaxest.report._fits import fitted, gradient
from jaxest.report._intervals import bounds_beside, forest, has_numbers
from jaxest.report._lists import models, upset
from jaxest.report._ratios import log_ratio, ratio

MOST_SUBSAMPLES, MOST_CURVES = 6, 100
# Narrow enough to read on a phone. Text stays text, so the browser finds fonts for any script.
_WIDTH = 4.5
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "jaxest",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.labelsize": 9.5,
}


@dataclass(frozen=True)
class Picture:
    """`uri` is empty if the data allow no plot; the caption then says why."""

    title: str
    caption: str
    uri: str = ""


def picture(title: str, caption: str, plot: Callable[..., object], height: float = 3.3) -> Picture:
    import matplotlib.style
    from matplotlib.figure import Figure

    # A bare Figure needs no backend, and the context puts the caller's settings back.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure, svg = Figure(figsize=(_WIDTH, height), layout="constrained"), io.BytesIO()
        try:
            plot(ax=figure.subplots())
        except InputError as error:
            return Picture(title, f"Not drawn. {error}")
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    uri = "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
    return Picture(title, caption, uri)


def side_by_side(title: str, fits: Sequence[Estimate]) -> Picture:
    caption = "An arrow marks an infinite limit. A row without an estimate shows its status."
    return picture(title, caption, partial(forest, fits), rows_height(len(fits)))


def curves(
    samples: Samples, unit: str, level: float, title: str = "", population_size: int | None = None
) -> list[Picture]:
    """Registers have no effort to raise, and so no curve."""
    if isinstance(samples[0], Profiles) and "moment" not in suited(samples):
        return []
    found = make_curve(
        dict(islice(samples.items(), MOST_CURVES)), level=level, population_size=population_size
    )
    if not (found.columns["status"] == "ok").any():
        return []
    caption = "The line is solid up to the sample's own effort, and dashed where it is predicted."
    if len(samples) > MOST_CURVES:
        caption += f" These are the first {MOST_CURVES} samples."
    title = title or "What more sampling would find"
    return [
        picture(title, caption, partial(curve, found, unit=unit, effort_unit=samples.effort_unit))
    ]


def heterogeneity(data: Data) -> Iterator[Picture]:
    tables: dict[str, Frequencies] = {}
    if isinstance(data, Profiles) and data.are_lists and data.names[1:]:
        caption = "Each bar counts the units that are on the dotted lists and on no other."
        yield picture("The overlaps", caption, partial(upset, data))
    if isinstance(data, Frequencies):
        tables[""] = data
    elif data.occasions is None:
        tables[" of the subsamples pooled"] = data.pool()
    else:
        surveys = (k for k, occasions in enumerate(data.occasions) if occasions > 1)
        for k in islice(surveys, MOST_SUBSAMPLES):
            tables[f" of {shortened(data.names[k], 60)}"] = data.margin(k)
    for whose, table in tables.items():
        yield picture(
            f"Log-ratio plot{whose}",
            "Straight if all classes are equally easy to see. Curving upward if they differ: "
            "methods that take them as alike are then too low. Any other shape puts the sampling "
            "model in doubt.",
            partial(log_ratio, table),
        )
        yield picture(
            f"Ratio plot{whose}",
            "Level if all classes are equally easy to see, and rising if they differ. A fall "
            "beyond the bars fits no mixture.",
            partial(ratio, table),
        )


def overlaps(data: Data) -> list[list[str]]:
    """For pairs of lists: the classes on each and on both, and the size if they are independent."""
    if isinstance(data, Frequencies) or 1 not in (data.occasions or ()):
        return []
    rows, on = [], data.patterns > 0
    for a, b in combinations(range(len(data.names))[:MOST_SUBSAMPLES], 2):
        first, second, both = (
            int(data.frequencies[seen].sum()) for seen in (on[:, a], on[:, b], on[:, a] & on[:, b])
        )
        pair = " and ".join(shortened(data.names[k], 60) for k in (a, b))
        size = number(first * second / both) if both else "no overlap"
        rows.append([pair, f"{first:,}", f"{second:,}", f"{both:,}", size])
    return rows


def checks(data: Data, fits: Sequence[Estimate], settings: dict[str, Any]) -> Iterator[Picture]:
    """The plots that these fits allow.

    Replicates are shown for the first method that has any, unless `ensemble` answers for lists.
    """
    of_lists = [fit for fit in fits if "log_sd" in fit.details]
    fits = [fit for fit in fits if has_numbers(fit)]
    for fit in filter(has_numbers, of_lists):
        caption = "The lower limit reaches further down, for lists that depend less than usual."
        yield picture("Posterior of the best estimate", caption, partial(distribution, fit))
    for fit in [fit for fit in fits if fit.method.partition(":")[0] == "moment"][:1]:
        options = {name: settings[name] for name in ("replicates", "level", "seed")}
        options["max_order"] = min(fit.details["order"] + 1, 30)  # Each order compiles anew.
        yield picture(
            "Moment bounds by order",
            f"The table shows order {fit.details['order']}. A higher order has less bias and more "
            "noise, and an inadmissible one fits no mixture. An arrow marks a limit beyond "
            "the axis.",
            partial(bounds_beside, fit, data, **options),
        )
    resampled = [fit for fit in fits if len(fit.replicates) and "draws" not in fit.details]
    for fit in [] if of_lists else resampled[:1]:
        caption = "The estimate in each resampled table."
        yield picture(f"Replicates of {fit.method}", caption, partial(distribution, fit))
    for fit in fits:
        if len(fit.details.get("models", ())) > 1:
            caption = "Models that fit about equally well can give very different sizes."
            yield picture(f"The best models of {fit.method}", caption, partial(models, fit), 4.0)
        of_patterns = fit.method.startswith("latent-class")
        if "fitted" in fit.details or ("predictive" in fit.details and not of_patterns):
            table = data.pool() if isinstance(data, Profiles) else data
            caption = "Points far from their bars show where the model misses the data."
            yield picture(f"Fit of {fit.method}", caption, partial(fitted, table, fit))
            if "certificate" in fit.details and "penalty" not in fit.details:
                caption = "No mixture fits better if the curve stays at or below 1."
                title = f"Gradient function of {fit.method}"
                yield picture(title, caption, partial(gradient, table, fit))
        if "draws" in fit.details:
            for title, caption, plot in (
                ("Posterior", "Its right tail comes from the prior.", distribution),
                ("Trace", "Chains that mixed well look alike, and like noise.", trace),
                ("Autocorrelation", "It should fall quickly to zero.", autocorrelation),
            ):
                yield picture(f"{title} of {fit.method}", caption, partial(plot, fit))
