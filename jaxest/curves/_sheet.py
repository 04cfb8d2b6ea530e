"""The statuses and notes of one batch's rows, which are a matrix of samples by points."""

from collections.abc import Sequence

import numpy as np

from jaxest.common import STATUSES, Note, Status
from jaxest.data import NO_TAIL, Arrays, Batch, Floats, Ints, Mask, Stack
from jaxest.pure.driver import data_notes

_POOLED = Status.INSUFFICIENT.note(
    "The highest counts are pooled, so the effort of the sample is not known, and no curve can "
    "be placed against it.",
    "Give every count on its own, without a tail.",
)
_SURVEYS = Status.NOT_APPLICABLE.note(
    "A curve needs one measure of effort, and these surveys each have their own occasions.",
    "Take one survey at a time, with data.margin(k).",
)
_ONE_OCCASION = Status.INSUFFICIENT.note(
    "With one occasion no class can be seen twice, so nothing can be predicted.",
    "Sample on at least two occasions.",
)
_NO_SINGLETONS = Status.NO_SINGLETONS.note(
    remedy="Use the counts from before any such step. Beyond the sample, the value is only the "
    "number already seen."
)


class Sheet:
    """Numbers by name, a status and notes, each for every cell of `shape`."""

    def __init__(self, data: Batch, shape: tuple[int, ...], names: Sequence[str]) -> None:
        self.data, self.shape = data, (len(data), *shape)
        self.numbers = {name: np.full(self.shape, np.nan) for name in names}
        self.status = np.zeros(self.shape, np.int8)
        self._notes: list[tuple[Mask, Note]] = []
        self.fail(self.by_sample(data.observed == 0), Status.EMPTY.note())
        if isinstance(data, Stack):
            self.fail(self.by_sample(data.tails != NO_TAIL), _POOLED)
        else:
            self.fail(True, _SURVEYS)

    def by_sample(self, values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, *[1] * (len(self.shape) - 1))

    @property
    def usable(self) -> Ints:
        """The samples for which some row has no status yet."""
        return np.flatnonzero((self.status == 0).reshape(len(self.data), -1).any(axis=1))

    def fail(self, cells: Mask | bool, note: Note) -> Mask:
        """Give the status that `note` explains to the `cells` that have none, and return those."""
        cells = cells & (self.status == 0)
        self.status[cells] = Status(note.code).number
        self.note(cells, note)
        return cells

    def note(self, cells: Mask | bool, note: Note) -> None:
        if np.any(cells):
            self._notes.append((np.broadcast_to(cells, self.shape), note))

    def check_predictions(self, stack: Stack, beyond: Mask, efforts: Floats) -> Mask:
        """Fail the cells `beyond` the sample that cannot be predicted, and return them."""
        failed = self.fail(beyond & self.by_sample(efforts == 1), _one_unit(stack))
        lacking = self.by_sample(stack.singletons == 0)
        failed |= self.fail(beyond & lacking, _NO_SINGLETONS)
        for samples, note in data_notes(stack):
            # Lost singletons spoil a rarefaction too. Low coverage concerns the size alone.
            if note.code != "low-coverage":
                self.note(
                    (beyond | (note.code == "few-singletons")) & self.by_sample(samples), note
                )
        return failed

    def columns(self) -> Arrays:
        kinds = np.zeros(self.status.size, np.int64)
        for bit, (cells, _) in enumerate(self._notes):
            kinds |= cells.ravel().astype(np.int64) << bit
        distinct, places = np.unique(kinds, return_inverse=True)
        notes = np.empty(len(distinct), object)
        for i, kind in enumerate(distinct.tolist()):
            notes[i] = tuple(note for bit, (_, note) in enumerate(self._notes) if kind >> bit & 1)
        return {
            **{name: values.ravel() for name, values in self.numbers.items()},
            "status": np.array(STATUSES, object)[self.status.ravel()],
            "notes": notes[places],
        }


def _one_unit(stack: Stack) -> Note:
    if stack.occasions:
        return _ONE_OCCASION
    return Status.INSUFFICIENT.note("One individual predicts nothing.", "Sample more.")
