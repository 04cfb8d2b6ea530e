"""The one exception that bad input raises, and help for wording it."""

import re
import sys
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Data, a file or an option is malformed. The message names the cause."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest known one."""
    names = list(known)
    near = get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    choices = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return InputError(f"Unknown {kind} {name!r}.{hint} The choices are: {choices or 'none'}.")


def traced() -> InputError:
    """The error for a host-level call under one of JAX's transformations."""
    return InputError(
        "This call works on the host, so it cannot run under jax.jit, jax.vmap or jax.grad. Use "
        "jaxest.pure there, or make a function outside them with jaxest.kernel(data, method)."
    )


class MissingExtraError(InputError, ImportError):
    """A feature needs a package that is not installed."""


def optional(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module}, from the extra jaxest[{extra}]. To install it, run: "
            f"{_install_command(extra, module)}"
        ) from error


def _install_command(extra: str, module: str) -> str:
    """It names this Python and the packages themselves, so that it works from any folder."""
    from importlib.metadata import PackageNotFoundError, requires
    from importlib.util import find_spec

    try:
        entries = [line.partition(";") for line in requires("jaxest") or ()]
    except PackageNotFoundError:
        entries = []
    packages = [name.strip() for name, _, when in entries if re.search(f"['\"]{extra}['\"]", when)]
    python = (
        sys.executable if re.fullmatch(r"[\w/\\:.-]+", sys.executable) else f'"{sys.executable}"'
    )
    start = f"{python} -m pip install" if find_spec("pip") else f"uv pip install --python {python}"
    return " ".join([start, *(f'"{package}"' for package in packages or [module])])
