"""The value of one part of a formula, such as log(age + 1).

The text is parsed, and its tree is computed here node by node. Only columns, constants, arithmetic,
comparisons and the listed functions have a meaning, so no text is ever run as code.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxest.common import InputError, unknown
from jaxest.covariates.formulas._frames import covariate
from jaxest.covariates.formulas._transforms import MOST_LEVELS, WEIGHTED, category
from jaxest.data import Floats

if TYPE_CHECKING:
    from pandas import DataFrame

_MATHS = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs")
_UNCHANGED = ("I", "offset")
_ARITHMETIC: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
}
_COMPARISONS: dict[type, Callable[..., object]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


class Part(NamedTuple):
    values: Any  # As formulaic takes them.
    width: int  # Its columns; of a category, its levels less one.
    is_category: bool
    is_offset: bool


class _NotAllowedError(Exception):
    """A node has no meaning in a formula."""


def evaluate(
    text: str, shown: str, names: Mapping[str, str], frame: DataFrame, weights: Floats
) -> Part:
    """`names` gives the frame's column for each name in `text`. Messages call the part `shown`."""
    try:
        tree = ast.parse(text.strip(), mode="eval").body
        with np.errstate(all="ignore"):
            values = _Scope(names, frame, weights).value(tree)
    except InputError:
        raise
    except (_NotAllowedError, SyntaxError, RecursionError, MemoryError):
        if shown not in names.values() and not set(shown) & set("()+-*/<>=[]"):
            raise unknown("column", shown, names.values()) from None
        functions = ", ".join([*_MATHS, "C", *_UNCHANGED, *WEIGHTED])
        raise InputError(
            f"{shown!r} is not allowed in a formula. It may hold columns, numbers, arithmetic, "
            f"and the functions {functions}."
        ) from None
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(f"{shown!r} cannot be evaluated: {error}") from None
    return _part(values, shown, len(frame), _function_name(tree) == "offset")


def _part(values: Any, shown: str, rows: int, is_offset: bool) -> Part:
    import pandas

    if isinstance(values, dict):  # A spline's columns.
        return Part(values, len(values), False, is_offset)
    if isinstance(values, list) or np.shape(values)[:1] != (rows,):
        raise InputError(f"{shown!r} has no value for each row. It must name a column.")
    declared = hasattr(values, "__formulaic_metadata__") and np.ndim(values) == 1
    if not declared and values.dtype.kind in "biuf":
        return Part(values, int(np.prod(values.shape[1:])), False, is_offset)
    if is_offset:
        raise InputError(f"{shown!r} holds categories, and an offset is a number.")
    levels = pandas.Series(np.asarray(values)).nunique()
    if not 1 < levels <= MOST_LEVELS:
        raise InputError(
            f"Column {shown!r} has {levels:,} level(s), and a category needs 2 to "
            f"{MOST_LEVELS:,}. Leave it out of the formula."
        )
    return Part(values, levels - 1, True, False)


def _function_name(node: ast.AST) -> str | None:
    return ast.unparse(node.func) if isinstance(node, ast.Call) else None


@dataclass(frozen=True)
class _Scope:
    names: Mapping[str, str]
    frame: DataFrame
    weights: Floats

    def value(self, node: ast.AST, is_category: bool = False) -> Any:
        match node:
            case ast.Name(id=name):
                if name not in self.names:
                    raise unknown("column", name, self.names.values())
                return covariate(self.frame, self.names[name], is_category).reset_index(drop=True)
            case ast.Constant(value=int() | float() | str() | None as constant):
                return constant
            case ast.List(elts=items):
                return [self._constant(item) for item in items]
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return -self._numbers(operand)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
                result = _ARITHMETIC[type(op)](self._numbers(left), self._numbers(right))
                # The levels of C(year - 2000) are named 1, 2, and not 1.0, 2.0.
                is_whole = is_category and np.all((result % 1 == 0) & (abs(result) < 2**53))
                return result.astype(np.int64) if is_whole else result
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _COMPARISONS:
                return _COMPARISONS[type(op)](self.value(left), self.value(right))
            case ast.Call():
                return self._call(node, is_category)
        raise _NotAllowedError

    def _constant(self, node: ast.AST) -> Any:
        if any(isinstance(each, ast.Name) for each in ast.walk(node)):
            raise _NotAllowedError
        return self.value(node)

    def _numbers(self, node: ast.AST) -> Floats:
        """In floats, so that no power or product can fill the memory."""
        value = self.value(node)
        if isinstance(value, str | list | dict | None) or np.ndim(value) > 1:
            raise _NotAllowedError
        array = np.asarray(value)
        if array.ndim and array.dtype.kind not in "biuf":
            raise TypeError(f"{ast.unparse(node)} holds text, not numbers.")
        return array.astype(np.float64)[()]

    def _call(self, node: ast.Call, is_category: bool) -> Any:
        name = _function_name(node) or ""
        if not node.args or any(each.arg is None for each in node.keywords):
            raise _NotAllowedError
        first, alone = node.args[0], len(node.args) == 1 and not node.keywords
        if alone and name in _UNCHANGED:
            return self.value(first, is_category)
        if alone and name.removeprefix("np.") in _MATHS:
            return getattr(np, name.removeprefix("np."))(self._numbers(first))
        if name == "C":
            function = partial(category, self.value(first, is_category=True))
        elif name in WEIGHTED:
            function = partial(WEIGHTED[name], self._numbers(first), self.weights)
        else:
            raise _NotAllowedError
        options = {str(each.arg): self._constant(each.value) for each in node.keywords}
        return function(*map(self._constant, node.args[1:]), **options)
