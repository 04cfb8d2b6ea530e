"""The arguments of `read`, checked."""

import codecs
import re
import shlex
from collections.abc import Iterable
from itertools import chain
from numbers import Integral
from typing import Any

from jaxest.common import InputError, unknown
from jaxest.data import LARGEST, Column, listed
from jaxest.io import layouts
from jaxest.io.alignments import RULES
from jaxest.io.layouts import Request, Roles
from jaxest.io.records import EVENTS, RANKS
from jaxest.io.text import CODE_PAGES, Options

LAYOUTS = {
    "histogram": layouts.HISTOGRAM,
    "counts": layouts.COUNTS,
    "matrix": layouts.MATRIX,
    "histories": layouts.HISTORIES,
    "profiles": layouts.PROFILES,
    "incidence": layouts.INCIDENCE,
    "events": EVENTS,
}
MOTHUR = ("mothur", "rabund", "sabund")
FORMATS = (*LAYOUTS, "biom", *MOTHUR, "picard", "pairs")
ROWS = ("classes", "samples")
MARKS = (".", ",")
JOININGS = ("pool", "as_occasions", "ordered", "as_lists")
# Not an argument of `read`: the file is one of several, so its classes must be named.
AMONG_OTHERS = "among_others"
_OF_LAYOUTS = ("format", "rows", "occasions_first", "groups")


def check(options: Options) -> None:
    choices = {"format": FORMATS, "rows": ROWS, "duplicates": RULES, "thousands": MARKS}
    for name, allowed in choices.items():
        if options.get(name) not in (None, *allowed):
            raise unknown(
                "format" if name == "format" else f"value of {name}", options[name], allowed
            )
    if options.get("occasions_first") and options.get("occasions") is not None:
        raise InputError("Pass either --occasions or --occasions-first, not both.")
    if (encoding := options.get("encoding")) is not None:
        try:
            b"".decode(encoding), "".encode(codecs.lookup(encoding).name)
        except (LookupError, TypeError):
            raise unknown("encoding", encoding, ("utf-8", "utf-16", *CODE_PAGES)) from None
    for tag in (options.get("umi_tag"), options.get("cell_tag")):
        if tag is not None and not re.fullmatch("[A-Za-z][A-Za-z0-9]", str(tag)):
            raise InputError(f"A tag has two characters, such as RX, UB or CB, not {tag!r}.")
    _check_roles(options)
    request_of(options, "")
    rank_of(options)


def _check_roles(options: Options) -> None:
    roles, layout = roles_of(options), LAYOUTS.get(options.get("format", ""))
    given = [role for role, value in roles._asdict().items() if value not in (None, ())]
    clash = [name for name in _OF_LAYOUTS if options.get(name)]
    if options.get("format"):
        is_wrong = not set(given) <= set(layout.roles if layout else ())
    else:
        is_wrong = bool(clash) and is_by_records(options)
    if is_wrong:
        flag = clash[0].replace("_", "-")
        raise InputError(f"Columns that you name need no layout, so leave out --{flag}.")


def is_by_records(options: Options) -> bool:
    """Whether the options name enough columns to read each row as a record."""
    roles = roles_of(options)
    if options.get("format") or (len(roles.lists) > 1 and not roles.classes):
        return False
    return bool(roles.classes or roles.counts)


def merged(options: Options, change: Options) -> Options:
    """The options with a change, in which None takes one out. What is dropped or kept adds up."""
    if is_by_records(change):
        options = {name: value for name, value in options.items() if name not in _OF_LAYOUTS}
    lists = {k: [*listed(options.get(k)), *change[k]] for k in ("drop", "keep") if k in change}
    changed = {**options, **change, **lists}
    return {name: value for name, value in changed.items() if value is not None}


def request_of(options: Options, stem: str, guessed: bool = False) -> Request:
    tail, groups = (
        None if options.get(name) is None else _positive(name, options[name])
        for name in ("tail", "groups")
    )
    return Request(
        stem,
        bool(options.get("format")) and not guessed,
        tuple(_positive("occasions", m) for m in listed(options.get("occasions"))),
        tail,
        options.get("rows"),
        bool(options.get("occasions_first")),
        groups,
        roles_of(options),
        keep=tuple(map(str, listed(options.get("keep")))),
        presence=any(options.get(name) for name in JOININGS[1:]),
        as_lists=bool(options.get("as_lists")),
        labelled=bool(options.get("as_lists") or options.get(AMONG_OTHERS)),
    )


def _positive(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= int(value) <= LARGEST:
        raise InputError(f"{name} must be one positive whole number, not {value!r}.")
    return int(value)


def roles_of(options: Options) -> Roles:
    names = "class", "count", "list", "sample", "frequency", "occasion", "distinct"
    given: list[Any] = [options.get(f"{name}_column") for name in names]
    several = [listed(each) for each in given[:4]]
    # Flags that were offered may be added to a command that has some of them.
    once = (tuple(x for k, x in enumerate(own) if x not in own[:k]) for own in several)
    roles = Roles(*once, *given[4:])  # type: ignore[arg-type, call-arg]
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
    words: list[object] = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if name == AMONG_OTHERS:
            continue
        if value is True:
            words.append(flag)
        elif name == "occasions" and value is not None:
            words += [flag, ",".join(map(str, listed(value)))]
        elif name == "merge":
            words += chain(*((flag, ",".join(map(str, x))) for x in merges_of(options)))
        elif value is not False:
            words += [word for each in listed(value) for word in (flag, each)]
    return shlex.join(map(str, words))


def merges_of(options: Options) -> list[list[Column]]:
    """The groups of lists to merge: one group, or several."""
    given = listed(options.get("merge"))
    nested = all(isinstance(each, Iterable) and not isinstance(each, str) for each in given)
    return [list(each) for each in given] if nested else [given]
