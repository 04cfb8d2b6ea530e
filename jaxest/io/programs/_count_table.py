"""mothur's count table in its compressed form: a sequence, its total, and group,count pairs."""

import re

import numpy as np

from jaxest.common import InputError
from jaxest.io.layouts import Counts, Reading, Request, describe, from_matrix
from jaxest.io.text import Row, Text, cells_of, split


def is_count_table(text: Text) -> bool:
    return bool(re.search(rb"(?im)^\W*#\s*Compressed Format", text.data[:4096]))


def read_count_table(text: Text, request: Request) -> Reading:
    from scipy.sparse import coo_array

    content = text.whole().data.decode()
    if not (header := re.search(r'(?im)^[ "]*Representative_Sequence"? *([\t,; ]).*', content)):
        raise InputError(f"{text.name} is mothur's count table, but has lost its header.")
    separator, line = header[1], content.count("\n", 0, header.start()) + 1
    if separator == " ":
        content = content[: header.start()] + re.sub(" +", "\t", content[header.start() :])
        separator = "\t"
    names, body = content[header.start() :].split("\n", 1)
    groups, sequences, entries = cells_of(names, separator)[2:], list[str](), []
    for row in split(body, separator, text.name, line + 1):
        pairs = [_pair(row, c, len(groups)) for c in range(2, len(row.cells))]
        if sum(count for _, count in pairs) != row.whole(1):
            raise row.error(1, "is not the sum of the groups' counts")
        entries += [(count, group, len(sequences)) for group, count in pairs]
        sequences.append(row.cells[0])
    counts, *places = np.array(entries, np.int64).reshape(-1, 3).T
    matrix = coo_array((counts, places), (len(groups), len(sequences))).tocsr()
    how = f"mothur's compressed count table of {describe(matrix.shape, request)}"
    samples = from_matrix(text.name, matrix, groups, request)
    return Reading(samples, how, counts=Counts(matrix, sequences))


def _pair(row: Row, column: int, groups: int) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9}),(\d{1,15})", row.cells[column])
    if not match or not 1 <= int(match[1]) <= groups:
        raise row.error(column, f"is not a group's number up to {groups}, a comma and a count")
    return int(match[1]) - 1, int(match[2])
