"""The curves of one batch of samples, at the points that were asked for."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from jaxest.common import Note, Status
from jaxest.curves._launch import Launcher
from jaxest.curves._programs import Counted
from jaxest.curves._sheet import Sheet
from jaxest.data import Arrays, Batch, Floats, Mask, Stack
from jaxest.methods.ensemble.intensities import STILL_CLIMBING, TESTED_TIMES
from jaxest.methods.rarefaction.chao import CLASSIC_ORDERS
from jaxest.pure.driver import Settings

DEFAULT_METHOD = "sichel"
CURVE_METHODS = (DEFAULT_METHOD, "chao")
# Beyond so many times the effort, Chao et al. (2014) advise against their curve of order 0.
CHAO_TIMES = 2
_WITHIN = np.arange(1, 21) / 20
_START = np.geomspace(2e-5, 0.19, 40)
_NEAR = 1 + _WITHIN
_FAR = np.array([*_NEAR[1::2], 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9, 10])

UNTESTED = Note(
    "long-extrapolation",
    f"Predictions beyond {TESTED_TIMES} times the effort have not been compared with real data.",
    "Take them as a rough guide, or sample more first.",
)
_FLATTENS = Note(
    "long-extrapolation",
    "Beyond twice the effort, a chao curve of an order below 1 is a lower bound that flattens too "
    "soon, and its band may not reach the truth.",
    "To predict further, use curve with the order 0 and its default method.",
)
_PAST_THE_END = Status.OUT_OF_REACH.note(
    "This effort is more than the whole population.", "For all of it, give inf as the times."
)
_ONLY_ENDLESS = Status.NOT_APPLICABLE.note(
    "Chao's extrapolation cannot allow for a sample drawn without replacement.",
    "Use the default method and q=0, or stay within the sample.",
)
_MAY_NOT_REACH = Note(
    "no-upper-limit",
    f"The upper limit is infinite because the goal may need over {TESTED_TIMES} times the effort.",
    "Sample in stages, and ask again after each.",
)
_MAY_NOT_EXIST = Note(
    "no-upper-limit",
    "The upper limit is infinite because even the whole population may not reach the goal.",
    "Sample in stages, and ask again after each.",
)
_SEEMS_COMPLETE = Status.NO_SINGLETONS.note(
    "No class was seen exactly once, so the sample passes for complete. If denoising removed its "
    "singletons, its coverage means nothing.",
    "Use the counts from before that step.",
)
_TOO_SURE = Note(
    "no-spread",
    "No class was seen exactly once, so the band cannot allow for the classes that another sample "
    "would find or miss.",
    "Take it as too narrow by a few classes.",
)
_NO_REPEATS = Status.NO_DOUBLETONS.note(
    "No class was seen more than once, so the data do not say where the curve ends.",
    "Ask for a finite effort.",
)
_UNBOUNDED = Status.UNVERIFIED.note(
    "No class was seen more than once, so a far smaller community could give this sample too.",
    "Stay within twice the effort, or sample more.",
)
_ORDER_TOO_HIGH = Status.INSUFFICIENT.note(
    "A prediction of order q needs classes that were seen at least q times.", "Use a lower order."
)
_NOT_THAT_MANY = Status.OUT_OF_REACH.note(
    "The curve does not get there within the whole population.", "Choose a nearer goal."
)
OUT_OF_REACH = Status.OUT_OF_REACH.note()


@dataclass(frozen=True)
class Question:
    """`scale` is "times", "efforts" or "coverages"; `points` is None for the usual grid."""

    scale: str
    points: Floats | None
    orders: tuple[float, ...]
    method: str
    at_least: int
    settings: Settings
    is_start: bool = False  # For the points that a figure needs before those of the usual grid.

    def method_of(self, order: float) -> str:
        """Only Chao's formulas give the orders above 0."""
        return "chao" if order else self.method

    @property
    def grid(self) -> Floats:
        if self.points is not None:
            return self.points
        if self.is_start:
            return _START
        return np.append(_WITHIN, _FAR if self.method_of(min(self.orders)) != "chao" else _NEAR)


def curve_columns(data: Batch, question: Question) -> tuple[Arrays, Mask]:
    """The columns, by sample, order and point, and which of their rows to keep."""
    names = "effort", "times", "value", "lower", "upper", "coverage", "coverage_error", "error"
    sheet = Sheet(data, (len(question.orders), len(question.grid)), names)
    keep = np.ones(sheet.shape, bool)
    if question.points is None:  # A sample without a curve gets one row an order.
        keep[:, :, 1:] = sheet.status[:, :, 1:] == 0
    else:
        sheet.numbers[question.scale if question.scale == "times" else question.scale[:-1]][:] = (
            question.points
        )
    if isinstance(data, Stack) and len(sheet.usable):
        _fill(sheet, data, question)
    if question.points is None:  # In a small sample, several points round to one effort.
        keep[:, :, 1:] &= np.diff(sheet.numbers["effort"]) != 0
    return sheet.columns(), keep.ravel()


def _fill(sheet: Sheet, stack: Stack, question: Question) -> None:
    launcher = Launcher(stack, sheet.usable, question.settings)
    rows, totals = launcher.rows, launcher.histograms.total[:, None]
    efforts = _efforts(launcher, question)
    numbers = sheet.numbers
    numbers["effort"][rows] = efforts[:, None]
    if question.scale != "times" or question.points is None or stack.population_size:
        numbers["times"][rows] = (efforts / totals)[:, None]

    deficit: Any = None
    by_chao = [i for i, order in enumerate(question.orders) if question.method_of(order) == "chao"]
    if by_chao:
        orders = tuple(question.orders[i] for i in by_chao)
        hill = launcher.hill_curves(orders, efforts, question.scale == "coverages")
        cells, deficit = np.ix_(rows, np.array(by_chao)), hill.deficit
        if stack.population_size:
            deficit = deficit * np.maximum(1 - efforts / stack.population_size, 0)
        if question.scale != "coverages" and not stack.population_size:
            numbers["coverage_error"][rows] = hill.deficit_errors[:, None]
        numbers["value"][cells] = hill.values
        factor = _finite_factor(launcher, efforts)[:, None]
        numbers["lower"][cells], numbers["upper"][cells] = hill.limits(factor)
        numbers["error"][cells] = np.where(factor > 0, hill.errors, 0) * factor
    if question.method != "chao":  # It also gives the coverage, which all orders share.
        counted = launcher.class_counts(question.at_least, efforts)
        deficit = counted.deficit
        numbers["coverage_error"][numbers["times"] > 1] = np.nan  # That was of Chao's prediction.
        if 0 in question.orders:
            if question.scale != "times" and question.at_least == 1 and launcher.replicates:
                counted = _with_own_error(launcher, counted, efforts, question.scale == "coverages")
            for name, values in zip(("value", "lower", "upper"), counted[:3], strict=True):
                numbers[name][rows, question.orders.index(0)] = values
    if question.scale != "coverages":
        numbers["coverage"][rows] = 1 - deficit[:, None]
    _judge(sheet, stack, launcher, question)


def _with_own_error(
    launcher: Launcher, counted: Counted, efforts: Floats, at_fixed_coverage: bool
) -> Counted:
    """The band for the population's curve, which another sample from it would also find."""
    totals, values = launcher.histograms.total[:, None], counted.values
    # Further out, the error of the prediction takes over from that of Chao's.
    near = np.minimum(efforts, CHAO_TIMES * totals)
    hill = launcher.hill_curves((0,), near, at_fixed_coverage)
    ends = hill._replace(
        bias=np.zeros_like(hill.bias), believed=np.zeros_like(hill.believed)
    ).limits(_finite_factor(launcher, efforts)[:, None])
    below, above = (
        np.hypot(
            np.nan_to_num(own - hill.values, posinf=np.inf)[:, 0],
            np.where(efforts > totals, limit - values, 0),
        )
        for own, limit in zip(ends, (counted.lower, counted.upper), strict=True)
    )
    most = np.inf if launcher.incidence else efforts
    upper: Floats = np.minimum(values + above, most)
    upper = np.maximum(upper, values)
    return counted._replace(lower=np.maximum(values - below, 0), upper=upper)


def _finite_factor(launcher: Launcher, efforts: Floats) -> Floats:
    """The sample's own error vanishes as it, or the effort, nears the whole population."""
    if not (whole := launcher.stack.population_size):
        return np.ones_like(efforts)
    return np.sqrt(
        np.maximum(1 - np.maximum(efforts, launcher.histograms.total[:, None]) / whole, 0)
    )


def _efforts(launcher: Launcher, question: Question) -> Floats:
    totals, whole = launcher.histograms.total[:, None], launcher.stack.population_size or np.inf
    if question.points is None:
        return np.clip(np.round(totals * question.grid), 1, whole)
    points = np.tile(question.points, (len(totals), 1))
    if question.scale != "coverages":
        return np.where(
            np.isinf(points), whole, points * (totals if question.scale == "times" else 1)
        )
    efforts = launcher.chao_efforts("deficit", 1 - points)
    # The sample's own coverage must give the sample, whatever the rounding.
    efforts = np.where(np.abs(efforts - totals) < 1e-12 * totals, totals, efforts)
    if question.method != "chao" and (efforts > totals).any():
        later = launcher.predicted_efforts("deficit", 1 - points)[:, 0]
        later = np.where(later > TESTED_TIMES * totals, np.inf, later)
        efforts = np.where(efforts > totals, later, efforts)
    return efforts


def _judge(sheet: Sheet, stack: Stack, launcher: Launcher, question: Question) -> None:
    """Give the statuses and notes, and withdraw the numbers that they rule out."""
    numbers, times = sheet.numbers, sheet.numbers["times"]
    totals = np.zeros(len(stack))
    totals[launcher.rows] = launcher.histograms.total
    counting = np.array([order == 0 for order in question.orders])[None, :, None]
    own = counting & (question.method != "chao")
    # With no singletons, the higher orders are still well defined.
    beyond = (times > 1) & (counting | sheet.by_sample(totals == 1))
    withdrawn = sheet.check_predictions(stack, beyond, totals)
    if question.scale == "coverages":
        withdrawn |= sheet.fail(np.isinf(times), OUT_OF_REACH)
    is_other = ~np.isin(question.orders, CLASSIC_ORDERS)[None, :, None]
    withdrawn |= sheet.fail(is_other & (times > 1) & np.isnan(numbers["value"]), _ORDER_TOO_HIGH)
    repeated = sheet.by_sample(stack.total(stack.frequencies * (stack.counts > 1)))
    withdrawn |= sheet.fail(own & np.isinf(times) & (repeated == 0), _NO_REPEATS)
    if stack.population_size:
        withdrawn |= sheet.fail(
            numbers["effort"] > stack.population_size * (1 + 1e-12), _PAST_THE_END
        )
        withdrawn |= sheet.fail((times > 1) & ~own, _ONLY_ENDLESS)
    for name in ("value", "lower", "upper", *["coverage"][: question.scale != "coverages"]):
        numbers[name][withdrawn] = np.nan

    seen = sheet.by_sample(stack.total(stack.frequencies * (stack.counts >= question.at_least)))
    lacking = sheet.status == Status.NO_SINGLETONS.number
    numbers["value"][:] = np.where(lacking, seen, numbers["value"])
    at_end = np.isinf(times) & counting
    numbers["lower"][:] = np.where(at_end, np.maximum(numbers["lower"], seen), numbers["lower"])
    sheet.fail(own & np.isinf(times) & np.isinf(numbers["value"]), Status.NO_END.note())
    sheet.fail(~own & (times > CHAO_TIMES) & (repeated == 0), _UNBOUNDED)
    ok = sheet.status == Status.OK.number
    if question.scale == "coverages" and not stack.occasions:
        sheet.note(ok & sheet.by_sample(stack.singletons == 0), _SEEMS_COMPLETE)
    sheet.note(ok & own & (times > TESTED_TIMES) & (times < np.inf), UNTESTED)
    sheet.note(ok & own & np.isinf(numbers["upper"]) & np.isinf(times), STILL_CLIMBING)
    if question.method != "chao":
        for chosen, note in launcher.allowances.notes:
            sheet.note(ok & own & beyond & sheet.by_sample(chosen), note)
    is_low = (np.array(question.orders) < 1)[None, :, None]
    sheet.note(ok & is_low & ~own & (times > CHAO_TIMES), _FLATTENS)
    is_drawn = (~own | (question.scale != "times")) & bool(launcher.replicates)
    sheet.note(ok & counting & is_drawn & sheet.by_sample(stack.singletons == 0), _TOO_SURE)


def effort_columns(
    data: Batch, goal: str, targets: Floats, method: str, settings: Settings
) -> Arrays:
    """The efforts for a "deficit" of coverage or for new "classes", by sample and target."""
    sheet = Sheet(data, (len(targets),), ("effort", "lower", "upper", "times"))
    if not (isinstance(data, Stack) and len(sheet.usable)):
        return sheet.columns()
    launcher = Launcher(data, sheet.usable, settings)
    rows, totals = launcher.rows, launcher.histograms.total[:, None]
    wanted = np.tile(targets, (len(rows), 1))
    efforts = launcher.chao_efforts(goal, wanted)
    beyond = efforts > totals
    found = np.full((3, *efforts.shape), np.nan)
    if method == "chao" or not beyond.all():
        found[:] = efforts, *_bootstrap_limits(launcher, goal, efforts)
    if method != "chao" and beyond.any():
        found = np.where(beyond, launcher.predicted_efforts(goal, wanted).swapaxes(0, 1), found)
    reach = np.minimum(TESTED_TIMES * totals, (data.population_size or np.inf) * (1 + 1e-12))
    highest: Floats = np.where(found[0] > reach, reach, np.inf)
    found[1] = np.minimum(found[1], highest)
    found[::2] = np.where(found[::2] > reach, np.inf, found[::2])
    for name, values in zip(sheet.numbers, (*found, found[0] / totals), strict=True):
        sheet.numbers[name][rows] = values

    every_total, every_beyond = np.zeros(len(data)), np.zeros(sheet.shape, bool)
    every_total[rows], every_beyond[rows] = totals[:, 0], beyond
    withdrawn = sheet.check_predictions(data, every_beyond, every_total)
    if data.population_size and method == "chao":
        withdrawn |= sheet.fail(every_beyond, _ONLY_ENDLESS)
    if method != "chao":
        for chosen, note in launcher.allowances.notes:
            sheet.note(every_beyond & sheet.by_sample(chosen), note)
    for values in sheet.numbers.values():
        values[withdrawn] = np.nan
    ends_first = sheet.by_sample(data.times_left < TESTED_TIMES - 1)
    sheet.fail(np.isinf(sheet.numbers["effort"]) & ends_first, _NOT_THAT_MANY)
    sheet.fail(np.isinf(sheet.numbers["effort"]), OUT_OF_REACH)
    far = (sheet.status == Status.OK.number) & (sheet.numbers["times"] > CHAO_TIMES)
    sheet.note(far & (method == "chao"), _FLATTENS)
    unbounded = (sheet.status == Status.OK.number) & np.isinf(sheet.numbers["upper"])
    sheet.note(unbounded & ~ends_first, _MAY_NOT_REACH)
    sheet.note(unbounded & ends_first, _MAY_NOT_EXIST)
    return sheet.columns()


def _bootstrap_limits(launcher: Launcher, goal: str, efforts: Floats) -> tuple[Floats, Floats]:
    """Log-normal limits: for the effort that is added if the goal is new classes, else for all."""
    totals, finite = launcher.histograms.total[:, None], np.isfinite(efforts)
    hill = launcher.hill_curves((0,), np.where(finite, efforts, totals))
    errors = hill.coverage_effort_errors if goal == "deficit" else hill.classes_effort_errors
    start, z = totals * (goal == "classes"), NormalDist().inv_cdf((1 + launcher.settings.level) / 2)
    with np.errstate(all="ignore"):
        factor = np.exp(z * np.sqrt(np.log1p((errors / (efforts - start)) ** 2)))
        lower, upper = (start + (efforts - start) * each for each in (1 / factor, factor))
    return np.where(finite, lower, totals), np.where(finite, upper, np.inf)
