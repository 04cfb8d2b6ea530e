"""An average over many families of mixing distributions."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, ClassVar, Literal

import jax
import numpy as np

from jaxest.common import Note, Status
from jaxest.data import Alone, Batch, Floats, Ints, Profiles, Stack
from jaxest.methods import intensities
from jaxest.methods.bounds import FEW_DOUBLETONS, Moment, capped
from jaxest.methods.contract import Mask, Problem, pooled, unpooled
from jaxest.methods.ensemble import _uneven
from jaxest.methods.ensemble._families import FAMILIES
from jaxest.methods.ensemble._floors import fixed_deviates, floor_ranks
from jaxest.methods.ensemble._lists import answer_lists, are_occasions
from jaxest.methods.ensemble._program import Average, Shared, Tables, average, average_of_one
from jaxest.methods.ensemble._splines import TERMS
from jaxest.methods.ensemble._starts import prepare_families
from jaxest.methods.posterior import Answer, PosteriorMethod
from jaxest.resampling import tail_shares
from jaxest.runtime import blocks_of, current_device, current_plan, evaluate, select

_TABLES_ON_CPU = 64
# At least the memory of all the work on one table, in lockstep.
_BYTES_A_TABLE = 5 * 2**16 + intensities.BYTES_A_TABLE
_NAMES = (*(family.name for family in FAMILIES), _uneven.NAME)
# The size is never below the moment bound's one-sided limit with this share below it.
_SIZE_FLOOR_SHARE = 0.05
_ONLY_SINGLETONS = Status.NO_DOUBLETONS.note(
    "No class was seen more than once, so the data put no limit on the unseen."
)
_TOO_FEW_COUNTS = Status.INSUFFICIENT.note(
    "Without the singletons, the fit needs the classes seen exactly twice, those seen exactly "
    "three times, and some that were seen more than twice.",
    "Leave out singletons=ignore, or sample more.",
)
_ASSUMES = Note(
    "model-based",
    "The size and its upper limit assume that the rarest classes follow on from those seen, as "
    "they do in real censuses. No sample can check that.",
    "Say so when you report it, and give the minimum from moment beside it.",
)
_CLIMBING = Note(
    "still-climbing",
    "So large a share of the classes were seen just once that this sample cannot say where they "
    "end. There is no upper limit, and the size may be far too low.",
    "Report a minimum, and use the curve to say what more sampling will find.",
)
_WITHOUT_SINGLETONS = Note(
    "singletons-ignored",
    "The singletons were set aside, so observed counts the classes seen at least twice. The size "
    "includes the true singletons that the other counts imply.",
    "Say so when you report it.",
)


@dataclass(frozen=True)
class Ensemble(PosteriorMethod):
    """An estimate of the size itself, averaged over families of mixing distributions.

    Simple families are fitted to f_1 .. f_15 and the pooled rest, and weighted by their evidence.
    One more, learned from real censuses, takes over as far as the sample looks like an uneven
    community. The unseen count is the weighted geometric mean of theirs. The interval comes from
    the mixture of their posteriors, and has no upper limit where discovery is still climbing. No
    two-sided interval holds without such assumptions (Mao 2007, section 2). No seed changes it.

    For overlapping lists it is one log-linear model, whose interactions are shrunk towards a
    common, slightly positive dependence, with an allowance for the one that no table can reveal.

    Args:
        singletons: "ignore" fits without f_1, for data in which denoising removed singletons or
            errors added them.
    """

    name: ClassVar[str] = "ensemble"
    takes: ClassVar[str] = "Poisson, binomial, lists"

    singletons: Literal["use", "ignore"] = "use"

    def __post_init__(self) -> None:
        self.check_choice("singletons", ("use", "ignore"))

    @property
    def needs_singletons(self) -> bool:
        return self.singletons == "use"

    def observed(self, data: Batch) -> Floats:
        if self.needs_singletons or not isinstance(data, Stack):
            return data.observed
        return data.total(data.frequencies * (data.counts > 1))

    def convert(self, data: Batch) -> Batch:
        as_lists = isinstance(data, Alone) and data.profiles.are_lists and data.profiles.names[1:]
        if as_lists and self.needs_singletons and not are_occasions(data[0]):  # type: ignore[arg-type]
            return data
        return pooled(data)

    def answer_profiles(
        self, data: Profiles, level: float, seed: int, chunk_size: int | None
    ) -> Answer:
        if not data.are_lists:
            raise unpooled(self)
        return answer_lists(data, level)

    def refusals(self, stack: Stack) -> Iterator[tuple[Mask, Note]]:
        yield from super().refusals(stack)
        yield stack.total(stack.frequencies * (stack.counts > 1)) == 0, _ONLY_SINGLETONS
        if not self.needs_singletons:
            above_two = stack.total(stack.frequencies * (stack.counts > 2))
            yield (above_two == 0) | (stack.tails <= 3), _TOO_FEW_COUNTS

    def answers(
        self, stack: Stack, rows: Ints, level: float, seeds: Sequence[int], chunk_size: int | None
    ) -> Iterator[Answer]:
        shares, moment = np.array(tail_shares(level)), Moment().prepare(stack)
        tables = self._tables(stack, rows, moment, shares, chunk_size)
        known = np.minimum(stack.tails - 1, min(TERMS, stack.occasions or TERMS))
        plan = current_plan()
        width = plan.width(
            len(rows),
            on_cpu=2 if len(rows) == 1 else _TABLES_ON_CPU,
            bytes_each=_BYTES_A_TABLE,
            chunk_size=chunk_size,
        )
        # The tables of a launch must be pooled alike.
        groups = [rows[known[rows] == terms] for terms in np.unique(known[rows])]
        blocks = [group[i : i + width] for group in groups for i in range(0, len(group), width)]
        first = 1 if self.needs_singletons else 2
        learned = intensities.LEARNED if first == 1 else intensities.WITHOUT_SINGLETONS

        def work(block: Ints) -> Average:
            device = current_device()
            shared = Shared(
                families=prepare_families(stack.occasions, first, int(known[block[0]]), device),
                candidates=intensities.prepare_candidates(stack.occasions, device),
                learned=learned,
                shares=shares,
                z=np.float64(NormalDist().inv_cdf(shares[1])),
                moment_constants=moment.constants[0],
                deviates=fixed_deviates(moment.cells.shape[1] + 1),
                ranks=floor_ranks(shares[::2]),
            )
            arguments = shared, select(tables, blocks_of(block, width)[0]), np.int64(len(block))
            if len(rows) == 1:
                return average_of_one(moment.kernel, *arguments)
            return average(moment.kernel.for_replicates(), *arguments)

        found: dict[int, Average] = {}
        waiting, observed = deque(rows.tolist()), self.observed(stack)
        for block, averages in zip(blocks, plan.launch(work, blocks), strict=True):
            leaves, structure = jax.tree.flatten(averages)
            for row, *values in zip(block.tolist(), *(a.tolist() for a in leaves), strict=False):
                found[row] = jax.tree.unflatten(structure, values)
            while waiting and waiting[0] in found:
                row = waiting.popleft()
                yield _answer(found.pop(row), float(observed[row]), range(first, known[row] + 1))

    def _tables(
        self, stack: Stack, rows: Ints, moment: Problem, shares: Floats, chunk_size: int | None
    ) -> Tables:
        cells = stack.cells(TERMS)
        counts, known = intensities.grouped_counts(stack)
        f1, f2, f3 = cells[:, 1:4].T.copy()
        if not self.needs_singletons:
            cells[:, 1] = counts[:, 0] = known[:, 0] = 0
            f1 = 2 * (f2 + 0.5) ** 2 / (3 * (f3 + 1))  # The least that any mixture has.
        chao = (1 - 1 / (stack.occasions or np.inf)) * f1**2 / (2 * (f2 + 1))
        chao += 0 if self.needs_singletons else f1

        bounded = np.isin(np.arange(len(stack)), rows) & (f2 > 0) & self.needs_singletons
        unseen, floors = np.zeros(len(stack)), np.full((len(stack), 3), np.nan)
        caps = np.full((len(stack), 3), np.inf)
        if bounded.any():
            fit, se = evaluate(moment.kernel, moment.cells, moment.constants, bounded, chunk_size)
            unseen, size = np.floor(fit.unseen), (stack.observed + fit.unseen)[:, None]
            z = [NormalDist().inv_cdf(share) for share in (_SIZE_FLOOR_SHARE, *shares[::2])]
            floors[bounded] = (size * np.exp(np.outer(se, z) / size))[bounded]
            few = bounded & (f2 < FEW_DOUBLETONS)
            for side, share in enumerate(shares[::2], start=1):
                caps[few, side] = capped(caps[few, side], fit.unseen[few], stack, few, share)
        population = np.column_stack([unseen, moment.cells])
        return Tables(cells, counts, known, chao, population, floors, caps)


def _answer(found: Average, observed: float, fitted_counts: range) -> Answer:
    fit = found.fit
    sizes = [observed + missed for missed in found.missed_by_family]
    details: dict[str, Any] = {
        "weights": dict(zip(_NAMES, found.weights, strict=True)),
        "sizes": dict(zip(_NAMES, sizes, strict=True)),
        "fitted": {j: found.fitted[j] for j in fitted_counts},
        "goodness_of_fit": {
            "deviance": fit.deviance,
            "freedom": fit.freedom,
            "p_value": fit.p_value,
        },
    }
    failure = None
    if fit.misfit:
        failure = Status.POOR_FIT.note(
            f"No family explains these frequencies: the best has a deviance of "
            f"{fit.deviance:,.1f} on {fit.freedom:.0f} degrees of freedom."
        )
    notes = [_ASSUMES]
    if found.limits[1] == np.inf:
        notes.append(_CLIMBING)
    if 1 not in fitted_counts:
        notes.append(_WITHOUT_SINGLETONS)
    else:  # So that a summary needs no program for the curve.
        details["doubled"] = tuple(found.doubled)
    lower, upper, one_sided = found.limits
    # A fraction of a class would rule out that the sample is complete.
    limits = [
        observed + each for each in (_none_below_one(lower), upper, _none_below_one(one_sided))
    ]
    return Answer(observed + found.missed, found.se, limits, details, failure, notes)


def _none_below_one(missed: float) -> float:
    return 0.0 if missed < 1 else missed
