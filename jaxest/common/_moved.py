"""A pickle names the module of each class, so a module that has moved must still load."""

import sys
from collections.abc import Mapping
from importlib import import_module


def keep_modules(homes: Mapping[str, str]) -> None:
    """`homes` gives the present module for each old name."""
    for old, new in homes.items():
        sys.modules[old] = import_module(new)
