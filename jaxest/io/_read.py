"""Read a file: bytes, then text, then a table, then samples; with advice where it is unclear."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from jaxest.common import InputError
from jaxest.data import Column, Samples, is_anndata, listed
from jaxest.io._advice import Adviser
from jaxest.io._options import AMONG_OTHERS, check
from jaxest.io._reshape import reshaped
from jaxest.io._several import joined, stems
from jaxest.io.text import File, Options, Source, load, within_memory


def read(
    source: Source | Sequence[Source],
    *,
    format: str | None = None,
    occasions: int | Sequence[int] | None = None,
    tail: int | None = None,
    rows: str | None = None,
    occasions_first: bool | None = None,
    groups: int | None = None,
    sheet: str | None = None,
    class_column: Column | Sequence[Column] | None = None,
    count_column: Column | Sequence[Column] | None = None,
    sample_column: Column | Sequence[Column] | None = None,
    occasion_column: Column | None = None,
    list_column: Column | Sequence[Column] | None = None,
    frequency_column: Column | None = None,
    distinct_column: Column | None = None,
    drop: Column | Sequence[Column] | None = None,
    keep: Column | Sequence[Column] | None = None,
    merge: Sequence[Column | Sequence[Column]] | None = None,
    rank: str | None = None,
    pool: bool | None = None,
    as_occasions: bool | None = None,
    as_lists: bool | None = None,
    ordered: bool | None = None,
    encoding: str | None = None,
    duplicates: str | None = None,
    umi_tag: str | None = None,
    cell_tag: str | None = None,
    thousands: str | None = None,
) -> Samples:
    r"""Read a table, a workbook, a program's export or aligned reads, plain or compressed.

    A column is given by its name, or by its number from 1. Naming that of the classes or of
    the counts makes each row a record.

    Args:
        source: A path, ``"-"`` for standard input, or an open binary or text file. A list of
            them gives the samples of all, whose classes are matched by name.
        format: One of ``FORMATS``. By default it is detected, and a file that could have
            several layouts is refused with the options that would read it.
        occasions: The number of occasions, for binomial sampling; or one for each sample.
        tail: Counts of this size and above are pooled.
        rows: What the rows of a table are: ``"classes"`` or ``"samples"`` (plots, occasions or
            populations). A matrix needs it unless its header says; elsewhere it is ``"classes"``.
        occasions_first: Each sample's first entry is its number of occasions (iNEXT, SpadeR).
        groups: The number of frequency columns in a MARK file. The rest are covariates.
        sheet: The sheet to read in a workbook with several, or the file in a zip archive.
        class_column: The column that names each record's class, or several that do so together.
        count_column: The column of counts. Without one, each record is one sighting. Several are
            each a sample.
        sample_column: The column that names each row's sample, or several that do so together.
            In a repertoire, ``"chain"`` needs no column.
        occasion_column: The column of visits or dates. A class counts once on each.
        list_column: The column that names the list or register of each record. Several are each a
            list: of 0 and 1, or of ids.
        frequency_column: With a count column and no class column: the number of classes that each
            row stands for.
        distinct_column: The column of cells, events or checklists. A class counts once in each, or
            with its largest count there.
        drop: Columns, rows or lists to leave out, by name. ``"COLUMN=VALUE"`` leaves out the rows
            with that value.
        keep: Columns or rows to read as counts, though they look like something else.
        merge: Lists to merge into one, such as ``["police", "courts"]``; or several such groups.
        rank: The taxonomic rank of the classes, in a report that has several. By default species.
        pool: Add all samples into one.
        as_occasions: Take the samples as the occasions of one incidence table.
        as_lists: Take the samples, or the files, as lists on which units were registered.
        ordered: As `as_occasions`, where they are the first of a series, in the order of the file.
            With the format "histories", it says that the columns are occasions in time.
        encoding: The text's encoding, such as ``"cp1251"``, where it is not detected rightly.
        duplicates: For aligned reads: ``"picard"``, the default, or ``"preseq"``. That takes pairs
            as preseq's -P does; ``"preseq-single"`` and ``"preseq-paired"`` settle it.
        umi_tag: Duplicates must also share this tag, such as ``"RX"`` or ``"UB"``.
        cell_tag: The same for the cell's barcode, such as ``"CB"``.
        thousands: ``"."`` or ``","``, if 1.234 or 1,234 is a count and no decimal.

    Returns:
        The samples, a lone one named after the file. ``source`` says how the file was read, and
        ``remarks`` what was left out or looks doubtful.

    Raises:
        InputError: The file is unreadable, malformed or ambiguous.

    >>> from io import StringIO
    >>> read(StringIO("oak 3\nelm 1\n")).source  # doctest: +ELLIPSIS
    'Read the input as counts, one a class, in column 2, with labels in column 1 (space-...).'
    """
    options = {name: value for name, value in locals().items() if value is not None}
    del options["source"]
    check(options)
    if is_anndata(source):
        raise InputError("read takes files. For an AnnData object, use Samples.from_matrix.")
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("There is no file to read.")
    with within_memory():
        return _read(list(map(load, sources)), options)


def _read(files: list[File], options: Options) -> Samples:
    if len(files) == 1:
        return Adviser(files[0], options).read().reshaped(files[0].stem, options)
    names, own = stems(files), {**options, AMONG_OTHERS: True}
    named = (replace(x, stem=name) for x, name in zip(files, names, strict=True))
    results = [Adviser(file, own).read() for file in named]
    samples, counts = joined(results, names, listed(options.get("occasions")), options.get("tail"))
    drop = [x for x in results[0].undropped if all(x in each.undropped for each in results)]
    name = "pooled" if options.get("pool") else "all"
    return reshaped(samples, name, {**options, "drop": drop}, counts)
