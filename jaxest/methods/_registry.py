"""Methods by name, and the spelling name:option=value,option=value."""

import re
from contextlib import suppress
from dataclasses import fields
from typing import Any

from jaxest._errors import InputError, unknown
from jaxest.methods._base import CLASSES, Method


def names() -> tuple[str, ...]:
    """The name of every method."""
    return tuple(sorted(CLASSES))


def parse(spelling: str | Method) -> Method:
    """The method that a spelling names.

    >>> parse("moment:order=2")
    Moment(max_order=10, weights='equal', order=2, min_count=1, exact=False)
    """
    if isinstance(spelling, Method):
        return spelling
    if not isinstance(spelling, str):
        raise InputError(
            f"A method is a name such as 'moment' or an object such as Moment(), not {spelling!r}."
        )
    name, _, rest = (part.strip() for part in spelling.partition(":"))
    cls = CLASSES.get(name.lower().replace("_", "-"))
    if cls is None:
        raise unknown("method", name, names())
    known = [option.name for option in fields(cls)]
    options: dict[str, Any] = {}
    for item in re.split(r",(?![^\[(]*[\])])", rest) if rest else ():
        key, equals, text = (part.strip() for part in item.partition("="))
        key = key.lower().replace("-", "_")
        if not (equals and text):
            raise InputError(
                f"In {spelling!r}, {item!r} is not option=value. Spell a method as "
                "name:option=value,option=value, and a vector as [1,2,3]."
            )
        if key not in known:
            raise unknown(f"option of {cls.name}", key, known)
        if key in options:
            raise InputError(f"In {spelling!r}, {key} is given twice.")
        options[key] = _value(text)
    return cls(**options)


def _value(text: str) -> Any:
    if text[:1] in ("[", "(") and text[-1] in "])":
        return tuple(_value(item.strip()) for item in text[1:-1].split(","))
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)
