"""The arguments of `read`, checked."""

import codecs
import shlex
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any

from jaxest.common import InputError, unknown
from jaxest.data import listed
from jaxest.io.layouts import LAYOUTS, Request
from jaxest.io.records import RANKS, Roles
from jaxest.io.text import LARGEST

MOTHUR = ("mothur", "rabund", "sabund")
FORMATS = (*LAYOUTS, "biom", *MOTHUR, "picard", "pairs")
ROWS = ("classes", "samples")
Options = Mapping[str, Any]


def check(options: Options) -> None:
    for name, allowed in (("format", FORMATS), ("rows", ROWS)):
        if options.get(name) not in (None, *allowed):
            raise unknown("format" if name == "format" else "value of rows", options[name], allowed)
    if options.get("occasions_first") and options.get("occasions") is not None:
        raise InputError("Pass either --occasions or --occasions-first, not both.")
    if (encoding := options.get("encoding")) is not None:
        try:
            b"".decode(encoding), "".encode(codecs.lookup(encoding).name)
        except (LookupError, TypeError):
            usual = "utf-8", "cp1252", "cp1251", "gbk", "cp932", "cp949", "utf-16"
            raise unknown("encoding", encoding, usual) from None
    if roles_of(options).given and (
        clash := [n for n in ("format", "rows", "occasions_first", "groups") if options.get(n)]
    ):
        raise InputError(
            f"Columns that you name need no layout, so leave out --{clash[0].replace('_', '-')}."
        )
    request_of(options, "")
    rank_of(options)


def request_of(options: Options, stem: str) -> Request:
    tail, groups = (
        None if options.get(name) is None else _positive(name, options[name])
        for name in ("tail", "groups")
    )
    return Request(
        stem,
        bool(options.get("format")),
        tuple(_positive("occasions", m) for m in listed(options.get("occasions"))),
        tail,
        options.get("rows"),
        bool(options.get("occasions_first")),
        groups,
        tuple(listed(options.get("drop"))),
    )


def _positive(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= LARGEST:
        raise InputError(f"{name} must be one positive whole number, not {value!r}.")
    return int(value)


def roles_of(options: Options) -> Roles:
    classes, counts = (tuple(listed(options.get(f"{role}_column"))) for role in ("class", "count"))
    others = (options.get(f"{role}_column") for role in ("frequency", "sample", "list", "occasion"))
    roles = Roles(classes, counts, *others)
    for column in roles.given:
        if isinstance(column, bool) or not isinstance(column, str | Integral):
            raise InputError(f"A column is given by its name or its number from 1, not {column!r}.")
    return roles


def rank_of(options: Options) -> str | None:
    """A rank by its name, or by its first letter as in Kraken."""
    if (given := options.get("rank")) is None:
        return None
    for rank in RANKS:
        if str(given).lower() in (rank, rank[0]):
            return rank
    raise unknown("rank", given, RANKS)


def as_flags(options: Options) -> str:
    """The options as a shell takes them."""
    words: list[Any] = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        elif name == "occasions" and value is not None:
            words += [flag, ",".join(map(str, listed(value)))]
        elif name == "merge":
            words += [
                word for each in merges_of(options) for word in (flag, ",".join(map(str, each)))
            ]
        elif value is not False:
            words += [word for each in listed(value) for word in (flag, each)]
    return shlex.join(map(str, words))


def merges_of(options: Options) -> list[list[Any]]:
    """The groups of lists to merge: one group, or several."""
    given = listed(options.get("merge"))
    nested = all(isinstance(each, Iterable) and not isinstance(each, str) for each in given)
    return [list(each) for each in given] if nested else [given]
