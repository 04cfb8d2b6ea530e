"""What a frequency table says about how it was made."""

from collections.abc import Iterator

import numpy as np

from jaxest.common import Note
from jaxest.data import NO_TAIL, Alone, Mask, Stack, are_unequal
from jaxest.methods.ensemble import responses
from jaxest.numerics import may_hold
from jaxest.pure.driver._singletons import too_few_or_many

_FEW_SINGLETONS = Note(
    "few-singletons",
    "There are far fewer singletons than the next frequencies imply for any mixture. Denoising or "
    "filtering may have removed them, or each sighting may stand on several rows of the file. "
    "Either makes the estimate too low.",
    "Check the reading with jaxest inspect. Use the counts from before any filter, or the method "
    "ensemble:singletons=ignore.",
)
_MANY_SINGLETONS = Note(
    "many-singletons",
    "There are far more singletons than the next frequencies lead up to. Either a separate group "
    "of classes is very rare, or errors have made false classes, and the estimate is too high.",
    "Check the singletons for misreadings. ensemble:singletons=ignore fits without them.",
)
_COMMON_FACTOR = Note(
    "common-factor",
    "All counts share a factor, so the records may have been duplicated or scaled.",
    "Check the input, and divide the counts by that factor if so.",
)
_LOW_COVERAGE = Note(
    "low-coverage",
    "Over 70% of the sightings are singletons, so most of the population is unseen and the "
    "estimate is a long extrapolation.",
    "Rely on the minimum more than on the estimate, or sample more.",
)
_NOT_A_HISTOGRAM = Note(
    "not-a-histogram",
    "These numbers were read as f1, f2, ...: the classes seen once, twice, and so on. They look "
    "more like one count for each class, and if they are, every result is wrong.",
    "For one count a class, use Frequencies.from_counts.",
)
_UNEQUAL_LISTS = Note(
    "unequal-lists",
    "This method takes the lists as occasions of equal effort. They differ much in size, which "
    "makes it too high, even as a lower bound.",
    "Use ensemble or log-linear:heterogeneity=chao, which give each list its own effort.",
)
_UNEQUAL_UNITS = Note(
    "unequal-units",
    "The samples were taken as occasions of equal effort. They differ much in size, which makes "
    "every estimate too high, even a lower bound.",
    "Use --pool, or leave out or merge the smallest.",
)
_COMPLETE = Note(
    "probably-complete",
    "No class was seen just once, and few twice. If the counts are raw, the sample is probably "
    "complete, or nearly so.",
    "If a filter removed the rare classes, use the counts from before it.",
)
# A sample passes for complete with so many sightings, and at most this share of doubletons.
_FEWEST_SIGHTINGS, _MOST_DOUBLETONS = 20, 0.2


def data_notes(stack: Stack) -> Iterator[tuple[Mask, Note]]:
    yield np.broadcast_to(stack.doubtful, len(stack)), _NOT_A_HISTOGRAM
    too_few, too_many = too_few_or_many(stack)
    yield from ((too_few, _FEW_SINGLETONS), (too_many, _MANY_SINGLETONS))
    if any(stack.units):
        yield np.array([bool(units and units.are_unequal) for units in stack.units]), _UNEQUAL_UNITS

    xp, f1 = stack.xp, stack.singletons
    if may_hold(f1 == 0):  # One singleton rules a factor out.
        is_exact = (stack.counts < stack.tails[stack.rows]) & (stack.frequencies > 0)
        exact = xp.where(is_exact, stack.counts, 0)
        # A few counts can share a factor by chance, and so do classes seen on every occasion.
        telling = (exact > 0) & (exact != (stack.occasions if stack.binomial else 0))
        is_scaled = (stack._common_factor(exact) > 1) & (
            stack.total(stack.frequencies * telling) >= 8
        )
        yield is_scaled, _COMMON_FACTOR
        f2 = stack.total(stack.frequencies * (stack.counts == 2))
        is_deep = (stack.individuals >= _FEWEST_SIGHTINGS) & (
            f2 <= _MOST_DOUBLETONS * stack.observed
        )
        yield (f1 == 0) & is_deep & ~too_few & ~is_scaled, _COMPLETE

    yield (f1 > 0.7 * stack.individuals) & (stack.tails == NO_TAIL), _LOW_COVERAGE


def pooling_notes(data: Alone) -> Iterator[tuple[Mask, Note]]:
    """For a method that took lists as the occasions of one survey."""
    if data.profiles.are_lists:
        yield are_unequal(data.list_sizes), _UNEQUAL_LISTS
    yield from responses(data)
