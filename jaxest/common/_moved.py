"""A pickle names the module of each class, so a module that has moved must still load."""

import sys
from collections.abc import Mapping
from importlib import import_module
from pkgutil import iter_modules


def keep_modules(homes: Mapping[str, str]) -> None:
    """`homes` gives the present module for each old name."""
    for old, new in homes.items():
        sys.modules[old] = import_module(new)


def keep_package(old: str, *packages: str, **renamed: str) -> None:
    """The modules of the package `old` are now in these packages, and some have been `renamed`."""
    homes = {
        module.name: f"{package}.{module.name}"
        for package in packages
        for module in iter_modules(import_module(package).__path__)
    }
    keep_modules({f"{old}.{name}": home for name, home in (homes | renamed).items()})
