"""Methods by name, and the spelling name:option=value,option=value."""

import re
from contextlib import suppress
from dataclasses import MISSING, fields
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from jaxest.common import InputError, unknown
from jaxest.methods.contract import CLASSES, Method, plain_name

_ENTRY_POINTS = "jaxest.methods"
# A comma that is not within brackets.
_BETWEEN_OPTIONS = re.compile(r",(?![^\[(]*[\])])")


def names() -> tuple[str, ...]:
    """The name of every method, those of other packages included."""
    _load_plugins()
    return tuple(sorted(CLASSES))


def parse(spelling: str | Method) -> Method:
    """The method that a spelling names.

    >>> parse("moment:order=2")
    Moment(max_order=10, weights='equal', order=2, min_count=1, exact=False)
    """
    if isinstance(spelling, Method):
        return _checked(spelling)
    if not isinstance(spelling, str):
        hint = ""
        if callable(spelling) and not isinstance(spelling, type):
            hint = " To make a function into one, use jaxest.methods.custom(function, terms)."
        raise InputError(
            "A method is a name such as 'moment' or an object such as Moment(), not "
            f"{spelling!r}.{hint}"
        )
    name, _, rest = (part.strip() for part in spelling.partition(":"))
    cls = _class_named(name)
    known = {plain_name(option.name): option.name for option in fields(cls)}
    options: dict[str, Any] = {}
    for item in _BETWEEN_OPTIONS.split(rest) if rest else ():
        key, equals, text = (part.strip() for part in item.partition("="))
        if not (equals and text):
            raise InputError(
                f"In {spelling!r}, {item!r} is not option=value. Spell a method as "
                "name:option=value,option=value, and a vector as [1,2,3]."
            )
        if (option := known.get(plain_name(key))) is None:
            raise unknown(f"option of {cls.name}", key, known.values())
        if option in options:
            raise InputError(f"In {spelling!r}, {option} is given twice.")
        options[option] = _value(text)
    for each in fields(cls):
        if each.default is each.default_factory is MISSING and each.name not in options:
            raise InputError(f"{cls.name} needs a value, as in {cls.name}:{each.name}=...")
    return _checked(cls(**options))


def _class_named(name: str) -> type[Method]:
    if plain_name(name) in CLASSES:
        return CLASSES[plain_name(name)]
    for known in names():
        if plain_name(known) == plain_name(name):
            return CLASSES[known]
    raise unknown("method", name, names())


@cache
def _load_plugins() -> None:
    """Import the classes that installed packages declare. Defining one registers it."""
    for entry in entry_points(group=_ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            raise InputError(
                f"The installed method {entry.name} ({entry.value}) cannot be loaded. "
                f"{type(error).__name__}: {error}"
            ) from error


def _checked(method: Method) -> Method:
    """Refuse a subclass whose spelling would not tell its instances apart."""
    cls = type(method)
    if not isinstance(getattr(method, "name", None), str):
        raise InputError(f'{cls.__name__} has no name. In its class, write: name = "my-method"')
    undeclared = vars(method).keys() - {option.name for option in fields(method)}
    if undeclared and "__dataclass_fields__" not in vars(cls):
        raise InputError(
            f"{cls.__name__} keeps {', '.join(sorted(undeclared))} outside its options. Make the "
            "class a @dataclass(frozen=True), with a field for each."
        )
    return method


def _value(text: str) -> Any:
    if text[:1] in ("[", "(") and text[-1] in "])":
        return tuple(_value(item.strip()) for item in text[1:-1].split(","))
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)
