"""The samples of several files as one set, whose classes are matched by name."""

from collections.abc import Sequence
from pathlib import PurePath

from jaxest.common import InputError
from jaxest.data import Samples, keep_counts, with_tail
from jaxest.io._dispatch import Result
from jaxest.io.layouts import Counts, matched
from jaxest.io.records import lookalikes
from jaxest.io.text import File, listed


def stems(files: Sequence[File]) -> list[str]:
    """A name for each file. Files with one name, each in its folder, are named after those."""
    for depth in range(4):
        folders = (PurePath(file.name).parts[-1 - depth : -1] for file in files)
        names = ["/".join([*x, file.stem]) for x, file in zip(folders, files, strict=True)]
        if len(set(names)) == len(names):
            return names
    if len({file.path.resolve() if file.path else id(file) for file in files}) < len(files):
        raise InputError(f"A file is given twice among {listed([file.name for file in files])}.")
    return [f"{file.stem} ({number})" for number, file in enumerate(files, 1)]


def joined(
    results: Sequence[Result], stems: Sequence[str], occasions: Sequence[int], tail: int | None
) -> tuple[Samples, Counts | None]:
    parts = [result.samples for result in results]
    names = [name for part in parts for name in part.names]
    if len(set(names)) < len(names):
        pairs = zip(stems, parts, strict=True)
        names = [
            f"{stem}: {x}" if part.names[1:] else stem for stem, part in pairs for x in part.names
        ]
    counts = matched([result.reading.counts for result in results])
    given = next(iter(occasions), None)
    # Incidence tables each have their own number of occasions, which a matrix cannot hold.
    if counts is None or any(part[0].occasions != given for part in parts):
        samples = Samples(dict(zip(names, (data for part in parts for data in part), strict=True)))
        if counts:
            keep_counts(samples, counts.matrix)
    else:
        samples = Samples.from_matrix(counts.matrix, names=names, occasions=given)
        samples = with_tail(samples, tail)
    samples.source = " ".join(part.source for part in parts)
    units = dict.fromkeys(part.effort_unit for part in parts)
    samples.effort_unit = None if None in units else " or ".join(map(str, units))
    whose: dict[str, list[str]] = {}
    for stem, part in zip(stems, parts, strict=True):
        for remark in part.remarks:
            whose.setdefault(remark, []).append(stem)
    said = (f"{listed(own) if own[1:] else own[0]}: {x}" for x, own in whose.items())
    samples.remarks = tuple(said)
    if len(units) > 1 and samples.effort_unit:
        samples.remarks += (f"An effort is in each sample's own unit: {samples.effort_unit}.",)
    if counts and counts.classes:
        named = [name for name in counts.classes if isinstance(name, str)]
        samples.remarks += tuple(lookalikes("classes", named))
    return samples, counts
