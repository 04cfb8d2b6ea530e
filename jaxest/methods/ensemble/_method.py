"""An average over many families of mixing distributions."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from jaxest.batch import blocks_of, current_device, current_plan
from jaxest.common import Note, Status
from jaxest.data import Ints, Stack
from jaxest.methods.contract import Mask
from jaxest.methods.ensemble._average import Average, average, average_of_one
from jaxest.methods.ensemble._families import FAMILIES
from jaxest.methods.ensemble._splines import TERMS
from jaxest.methods.ensemble._starts import prepare_families
from jaxest.methods.posterior import Answer, PosteriorMethod

_TABLES_ON_CPU = 64
# At least the memory of all the families' fits to one table, in lockstep.
_BYTES_A_TABLE = 2**18
_NAMES = tuple(family.name for family in FAMILIES)
_ONLY_SINGLETONS = Status.NO_DOUBLETONS.note(
    "No class was seen more than once, so the data put no limit on the unseen."
)
_ASSUMES = Note(
    "model-based",
    "The size and its upper limit assume that few classes are far rarer than those seen. No "
    "sample can check that.",
    "Report the lower limit of moment beside it, which assumes nothing.",
)


@dataclass(frozen=True)
class Ensemble(PosteriorMethod):
    """An estimate of the size itself, averaged over families of mixing distributions.

    Each family is fitted to f_1 .. f_15 and the pooled rest, and weighted by its evidence. The
    unseen count is the weighted geometric mean of theirs. The interval comes from the mixture of
    their posteriors, widened for the error that the data cannot reveal. No two-sided interval
    holds without such assumptions (Mao 2007, section 2). It draws no random numbers.
    """

    name: ClassVar[str] = "ensemble"

    def refusals(self, stack: Stack) -> Iterator[tuple[Mask, Note]]:
        yield from super().refusals(stack)
        yield stack.total(stack.frequencies * (stack.counts > 1)) == 0, _ONLY_SINGLETONS

    def answers(
        self, stack: Stack, rows: Ints, level: float, seeds: Sequence[int], chunk_size: int | None
    ) -> Iterator[Answer]:
        cells = stack.cells(TERMS)
        known = np.minimum(stack.tails - 1, min(TERMS, stack.occasions or TERMS))
        chao = (1 - 1 / (stack.occasions or np.inf)) * cells[:, 1] ** 2 / (2 * (cells[:, 2] + 1))
        shares = np.array([(1 - level) / 2, (1 + level) / 2, 1 - level])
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
        program = average_of_one if len(rows) == 1 else average

        def work(block: Ints) -> Average:
            (full,) = blocks_of(block, width)
            prepared = prepare_families(stack.occasions, int(known[block[0]]), current_device())
            return program(None, prepared, cells[full], np.int64(len(block)), chao[full], shares)

        found: dict[int, Average] = {}
        waiting = deque(rows.tolist())
        for block, averages in zip(blocks, plan.launch(work, blocks), strict=True):
            for row, *values in zip(block.tolist(), *(a.tolist() for a in averages), strict=False):
                found[row] = Average(*values)
            while waiting and waiting[0] in found:
                row = waiting.popleft()
                yield _answer(found.pop(row), float(stack.observed[row]), known[row])


def _answer(found: Average, observed: float, known: int) -> Answer:
    fit = {name: getattr(found, name) for name in ("deviance", "freedom", "p_value")}
    details = {
        "weights": dict(zip(_NAMES, found.weights, strict=True)),
        "sizes": dict(
            zip(_NAMES, [observed + unseen for unseen in found.unseen_by_family], strict=True)
        ),
        "fitted": dict(enumerate(found.fitted[1 : known + 1], start=1)),
        "goodness_of_fit": fit,
    }
    failure = None
    if found.misfit:
        failure = Status.POOR_FIT.note(
            f"No family explains these frequencies: the best has a deviance of "
            f"{fit['deviance']:,.1f} on {fit['freedom']:.0f} degrees of freedom."
        )
    return Answer(
        observed + found.unseen,
        found.se,
        [observed + limit for limit in found.limits],
        details,
        failure,
        [_ASSUMES],
    )
