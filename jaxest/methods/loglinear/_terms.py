"""Interaction terms: reading them, naming models, and listing the hierarchical ones.

A term is a tuple of ascending positions of lists, from 0.
"""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import combinations
from numbers import Integral
from typing import Any

from jaxest.common import InputError, unknown

Term = tuple[int, ...]
_BETWEEN_LISTS = re.compile(r"[:*&]")
# Above so many lists, one digit cannot number them.
_ONE_DIGIT = 9


def checked_terms(given: Any) -> tuple[int | str, ...]:
    """The option in a form that can be spelt: 12, or lists joined by colons."""
    bad = InputError(
        "log-linear: terms must be a list such as [12,234], or by name [police:clinic], "
        f"not {given!r}."
    )
    if isinstance(given, Integral) or (isinstance(given, str) and _BETWEEN_LISTS.search(given)):
        given = [given]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise bad
    terms: list[int | str] = []
    for term in given:
        if isinstance(term, list | tuple):
            term = ":".join(map(str, term))
        if isinstance(term, bool) or not isinstance(term, Integral | str):
            raise bad
        if term != "":
            terms.append(int(term) if str(term).isdecimal() else str(term))
    return tuple(terms)


def read_terms(given: Iterable[int | str], names: Sequence[str]) -> list[Term]:
    """The terms of two lists or more that these terms name or imply."""
    implied: set[Term] = set()
    for term in given:
        lists = sorted(_position(part, names, term) for part in _parts(str(term), names))
        if len(set(lists)) < len(lists):
            raise InputError(f"The term {term} names a list twice.")
        if len(lists) == len(names) > 1:
            raise InputError(
                f"The term {term} joins all {len(names)} lists. No table can estimate that "
                "interaction, since it needs the number on no list. Leave it out."
            )
        for order in range(2, len(lists) + 1):
            implied.update(combinations(lists, order))
    return sorted(implied, key=lambda term: (len(term), term))


def _parts(term: str, names: Sequence[str]) -> list[str]:
    if term in names and not term.isdecimal():
        return [term]
    if _BETWEEN_LISTS.search(term):
        return [part.strip() for part in _BETWEEN_LISTS.split(term)]
    if term.isdecimal() and len(names) > _ONE_DIGIT and (len(term) > 2 or "0" in term):
        raise InputError(f"With {len(names)} lists, {term} is ambiguous. Write it as in 1:10.")
    return list(term) if term.isdecimal() or set(term) <= set(names) else [term]


def _position(part: str, names: Sequence[str], term: int | str) -> int:
    if part in names and not isinstance(term, int):
        return names.index(part)
    if not part.isdecimal():
        raise unknown("list", part, names)
    if not 1 <= int(part) <= len(names):
        raise InputError(f"The term {term} names list {part}, but they run from 1 to {len(names)}.")
    return int(part) - 1


def terms_up_to(lists: int, order: int) -> list[Term]:
    """Every interaction of up to `order` lists, the lowest first."""
    return [term for size in range(2, order + 1) for term in combinations(range(lists), size)]


def model_name(terms: Iterable[Term], lists: int) -> str:
    """The highest terms, as in [12,13,4]. It can be given as the option `terms`."""
    every = [*terms, *((k,) for k in range(lists))]
    under = {part for term in every for part in combinations(term, len(term) - 1)}
    highest = sorted(set(every) - under, key=lambda term: (-len(term), term))
    if lists > _ONE_DIGIT:  # A lone 12 would be read as lists 1 and 2.
        return f"[{','.join(':'.join(str(k + 1) for k in t) for t in highest if len(t) > 1)}]"
    return f"[{','.join(''.join(str(k + 1) for k in term) for term in highest)}]"


@cache
def hierarchical_models(
    terms: tuple[Term, ...], required: frozenset[Term], most: int
) -> list[tuple[bool, ...]] | None:
    """Every choice of `terms` in which a term has all those under it; None if over `most`."""
    if 2 ** sum(len(term) == 2 and term not in required for term in terms) > most:
        return None
    models: list[frozenset[Term]] = [required]
    for term in (term for term in terms if term not in required):
        under = set(combinations(term, len(term) - 1)) if len(term) > 2 else set()
        models += [model | {term} for model in models if under <= model]
        if len(models) > most:
            return None
    return [tuple(term in model for term in terms) for model in models]
