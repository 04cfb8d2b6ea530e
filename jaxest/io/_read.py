"""Read a file: bytes, then text, then a table, then samples; with advice where it is unclear."""

from collections.abc import Sequence
from typing import Any

from jaxest.data import Column, Samples
from jaxest.io._advice import with_advice
from jaxest.io._options import check
from jaxest.io.text import Source, load


def read(
    source: Source,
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
    sample_column: Column | None = None,
    occasion_column: Column | None = None,
    list_column: Column | None = None,
    frequency_column: Column | None = None,
    drop: Column | Sequence[Column] | None = None,
    merge: Sequence[Any] | None = None,
    rank: str | None = None,
    pool: bool | None = None,
    as_occasions: bool | None = None,
    ordered: bool | None = None,
    encoding: str | None = None,
) -> Samples:
    r"""Read a text table, a workbook, Parquet or a program's export, plain or gzipped.

    A column is given by its name, or by its number from 1. Naming any makes each row a record.

    Args:
        source: A path, ``"-"`` for standard input, or an open binary or text file.
        format: One of ``FORMATS``. By default it is detected, and a file that could have
            several layouts is refused with the options that would read it.
        occasions: The number of occasions, for binomial sampling; or one for each sample.
        tail: Counts of this size and above are pooled.
        rows: What the rows of a table are: ``"classes"`` or ``"samples"`` (plots, occasions or
            populations). A matrix needs it unless its header says; elsewhere it is ``"classes"``.
        occasions_first: Each sample's first entry is its number of occasions (iNEXT, SpadeR).
        groups: The number of frequency columns in a MARK file. The rest are covariates.
        sheet: The name of the sheet to read, in an Excel workbook with several.
        class_column: The column that names each record's class, or several that do so together.
        count_column: The column of counts. Without one, each record is one sighting. Several are
            each a sample.
        sample_column: The column that names each record's sample.
        occasion_column: The column of visits or dates. A class counts once on each.
        list_column: The column that names the list or register of each record.
        frequency_column: With a count column and no class column: the number of classes that each
            row stands for.
        drop: Columns, rows or lists to leave out, by name. ``"COLUMN=VALUE"`` leaves out the rows
            with that value.
        merge: Lists to merge into one, such as ``["police", "courts"]``; or several such groups.
        rank: The taxonomic rank of the classes, in a report that has several. By default species.
        pool: Add all samples into one.
        as_occasions: Take the samples as the occasions of one incidence table.
        ordered: The same, where they are the first of a series, in the order of the file.
        encoding: The text's encoding, such as ``"cp1251"``, where it is not detected rightly.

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
    return with_advice(load(source), options)
