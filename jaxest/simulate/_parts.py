"""The parts in which a sweep's rows are stored.

A sweep has a stage for its first design, and one for each extension. A stage only appends to the
axes, and its parts hold the rows that no earlier stage has. So a stored part never changes.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

from jaxest.simulate._targets import SIZE

DATASETS_A_PART = 25
AXES = ("settings", "sizes", "methods")
Record = dict[str, Any]
Cell = tuple[int, ...]  # Positions along the axes.


class Part(NamedTuple):
    """Positions in the design, the first data set, and the stage."""

    setting: int
    size: int
    method: int
    first: int
    stage: int = 0

    @property
    def name(self) -> str:
        return "-".join(map(str, self if self.stage else self[:4])) + ".csv"


class Content(NamedTuple):
    """What a part holds: a row for each of its data sets and targets."""

    part: Part
    numbers: range
    targets: tuple[str, ...]
    span: range  # The data sets of all the parts that the stage adds with these targets.


def cells(record: Record) -> Iterator[Cell]:
    return product(*(range(len(record[axis])) for axis in AXES))


def recorded_targets(record: Record, method: int) -> tuple[str, ...]:
    return tuple(record.get("targets", {}).get(record["methods"][method], [SIZE]))


def contents(stages: Sequence[Record], cell: Cell) -> Iterator[Content]:
    done, had = 0, tuple[str, ...]()
    for stage, record in enumerate(stages):
        if any(place >= len(record[axis]) for place, axis in zip(cell, AXES, strict=True)):
            continue
        targets = recorded_targets(record, cell[2])
        new = tuple(target for target in targets if target not in had)
        for span, own in ((range(done), new), (range(done, record["datasets"]), targets)):
            later = span.start - span.start % DATASETS_A_PART + DATASETS_A_PART
            ends = span.start, *range(later, span.stop, DATASETS_A_PART), span.stop
            for first, stop in pairwise(ends if own and span else ()):
                yield Content(Part._make((*cell, first, stage)), range(first, stop), own, span)
        done, had = record["datasets"], targets


def all_contents(stages: Sequence[Record]) -> Iterator[Content]:
    return (each for cell in cells(stages[-1]) for each in contents(stages, cell))
