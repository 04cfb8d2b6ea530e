"""A sweep written down in TOML."""

import os
import tomllib
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

from jaxest.common import InputError, unknown
from jaxest.populations import (
    Beta,
    Captures,
    Clumps,
    Discrete,
    Finite,
    Gamma,
    Lists,
    LogNormal,
    Mixed,
    Setting,
)

_KEYS = (
    "settings",
    "sizes",
    "methods",
    "targets",
    "datasets",
    "replicates",
    "level",
    "seed",
    "interval",
    "output",
)
_FAMILIES = {
    cls.__name__.lower(): cls
    for cls in (Gamma, LogNormal, Beta, Discrete, Mixed, Lists, Captures, Clumps, Finite)
}


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments of `sweep` that a file gives. Its `output` is relative to the file.

    Its keys are those arguments. `settings` holds names, or tables with a `name`, a `distribution`
    and perhaps `occasions` and `tags`. A distribution's `family` is "gamma", "lognormal", "beta",
    "discrete", "mixed", "lists", "captures", "clumps" or "finite", and its other keys are that
    class's fields.
    """
    path = Path(path)
    try:
        options = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        if stray := [key for key in options if key not in _KEYS]:
            raise unknown("key", stray[0], _KEYS)
        if "settings" in options:
            given = options["settings"]
            items = given if isinstance(given, list) else [given]
            options["settings"] = [setting_of(x) if isinstance(x, dict) else x for x in items]
        if "output" in options:
            if not isinstance(options["output"], str):
                raise InputError(f"output must be a folder's name, not {options['output']!r}.")
            options["output"] = path.parent / options["output"]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return options


def setting_of(table: dict[str, Any]) -> Setting:
    if "distribution" in table:
        table = {**table, "distribution": _distribution(table["distribution"])}
    return _build(Setting, table)


def _distribution(table: object) -> Any:
    if not isinstance(table, dict):
        raise InputError('A distribution is a table: {family = "gamma", shape = 2, mean = 1}.')
    options = dict(table)
    family = str(options.pop("family", "")).replace("-", "").lower()
    if family not in _FAMILIES:
        raise unknown("family", family, _FAMILIES)
    if isinstance(options.get("components"), list):
        options["components"] = [_distribution(each) for each in options["components"]]
    options |= {k: _distribution(v) for k, v in options.items() if isinstance(v, dict)}
    return _build(_FAMILIES[family], options)


def _build(cls: Any, options: dict[str, Any]) -> Any:
    known = {option.name: option.default is MISSING for option in fields(cls)}
    if stray := [key for key in options if key not in known]:
        raise unknown(f"key of {cls.__name__}", stray[0], known)
    if missing := [name for name, needed in known.items() if needed and name not in options]:
        raise InputError(f"{cls.__name__} needs {' and '.join(missing)}.")
    return cls(**options)
