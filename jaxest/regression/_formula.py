"""From a formula and a frame to a checked design matrix, by formulaic.

formulaic evaluates the parts of a formula as Python. So each part is first held to a short list of
functions and arithmetic on the frame's columns, and nothing else can run.
"""

import ast
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from jaxest.common import InputError, optional, unknown
from jaxest.data import Floats, as_columns

_MATHS = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs")
_FUNCTIONS = (*_MATHS, "C", "I", "center", "scale", "poly", "bs", "offset")
_SYNTAX = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.Compare, ast.keyword, ast.Load, ast.List)
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.cmpop)
_LARGEST_POWER, _MOST_COLUMNS, _LONGEST_FORMULA = 10, 1_000, 10_000
# A column that others explain to this share of its length adds nothing to them.
_COLLINEAR = 1e-7
_MOSTLY_NUMBERS = 0.8


class Design(NamedTuple):
    matrix: Floats
    names: list[str]
    terms: dict[str, list[int]]  # The columns of each term of the formula.
    offset: Floats


def as_frame(data: Any) -> Any:
    """A pandas frame. If `attrs` has "rows", that word and the index name a row in messages."""
    optional("formulaic", "formula", "A formula")
    import pandas

    columns = as_columns(data)
    if not isinstance(data, pandas.DataFrame):
        arrays = {k: v.to_numpy() if hasattr(v, "to_numpy") else v for k, v in columns.items()}
        data = pandas.DataFrame(arrays)
    frame = data.rename(columns=str)
    if "rows" not in frame.attrs:
        if not isinstance(frame.index, pandas.RangeIndex):  # It may name the rows.
            frame = frame.assign(**{"(index)": frame.index.to_flat_index()})
        frame = frame.set_axis(pandas.RangeIndex(1, len(frame) + 1))
        frame.attrs["rows"] = "row"
    if not len(frame):
        raise InputError("The table has no rows.")
    return frame


def row_name(frame: Any, position: Any) -> str:
    label = frame.index[position]
    return (
        f"{frame.attrs['rows']} {label!r}"
        if isinstance(label, str)
        else f"{frame.attrs['rows']} {label}"
    )


def split_formula(formula: Any) -> tuple[str, str]:
    """The response, which may be blank, and the right side."""
    if not isinstance(formula, str) or formula.count("~") > 1 or len(formula) > _LONGEST_FORMULA:
        raise InputError(f'A formula is text such as "count ~ sex + age", not {formula!r:.80}.')
    left, _, right = formula.rpartition("~")
    if not right.strip():
        raise InputError('The formula has nothing after its ~. For no covariates, write "~ 1".')
    return left.strip().strip("`"), right


def column(frame: Any, name: str) -> Any:
    """A column with no missing value."""
    if name not in frame.columns:
        raise unknown("column", name, frame.columns)
    values = frame[name]
    missing = values.isna().to_numpy()
    if values.dtype.kind not in "biuf":
        missing = missing | values.isin([""]).to_numpy()
    if missing.any():
        raise InputError(
            f"Column {name!r} has {missing.sum():,} missing value(s), the first in "
            f"{row_name(frame, missing.argmax())}. Fill them in, or remove those rows."
        )
    return values


def design_of(frame: Any, right: str) -> Design:
    import formulaic

    names, right = _plain_names(frame.columns, right)
    try:
        terms = list(formulaic.Formula(right))
        expressions = [factor.expr for term in terms for factor in term.factors]
    except Exception as error:  # Its parser raises errors of many kinds.
        reason = str(error).splitlines()[0] if str(error) else "it has several parts"
        raise InputError(f"The formula cannot be read: {reason}") from None
    used = dict.fromkeys(name for each in expressions for name in _variables(each, names))
    data = frame[[names[name] for name in used]].set_axis(list(used), axis=1)
    for name in used:
        data[name] = _covariate(frame, names[name], f"C({name}" in right)
    offsets = [term for term in terms if str(term).startswith("offset(")]
    if any(len(term.factors) > 1 for term in offsets):
        raise InputError("An offset cannot be part of an interaction.")
    context = {**{name: getattr(np, name) for name in _MATHS}, "offset": lambda x: x}

    def evaluated(chosen: list[Any]) -> tuple[Floats, list[str], Any]:
        try:
            with np.errstate(all="ignore"):
                built = formulaic.Formula(chosen).get_model_matrix(
                    data, context=context, output="numpy", na_action="ignore"
                )
        except Exception as error:
            raise InputError(f"The formula cannot be evaluated: {error}") from None
        labels = [_original(label, names) for label in built.model_spec.column_names]
        matrix = np.asarray(built, np.float64)
        if len(bad := np.argwhere(~np.isfinite(matrix))):
            raise InputError(f"{labels[bad[0, 1]]} is not finite in {row_name(frame, bad[0, 0])}.")
        return matrix, labels, built.model_spec.term_indices

    if not (kept := [term for term in terms if term not in offsets]):
        raise InputError("The formula has no term to fit. Keep at least its intercept.")
    matrix, labels, indices = evaluated(kept)
    offset = evaluated(offsets)[0].sum(axis=1) if offsets else np.zeros(len(matrix))
    columns = {_original(str(term), names): list(places) for term, places in indices.items()}
    return Design(matrix, labels, columns, offset)


def _plain_names(columns: Iterable[str], right: str) -> tuple[dict[str, str], str]:
    """Each column by a name that Python can read, and the formula in those names."""
    names = {}
    for number, name in enumerate(sorted(columns, key=len, reverse=True)):
        plain = (
            name
            if name.isidentifier() and name not in ("class", "lambda", "in", "if")
            else f"_column{number}_"
        )
        names[plain] = name
        right = right.replace(f"`{name}`", plain)
        if plain != name and name[:1].isalpha():  # QIIME's body-site is one name, not a difference.
            right = re.sub(rf"(?<![\w.]){re.escape(name)}(?![\w.])", plain, right)
    return names, right


def _original(label: str, names: dict[str, str]) -> str:
    return re.sub(r"_column\d+_", lambda match: names.get(match[0], match[0]), label)


def _variables(expression: str, names: dict[str, str]) -> list[str]:
    """The columns that one part of a formula reads. Refuses all but arithmetic on them."""
    refusal = InputError(
        f"{_original(expression, names)!r} is not allowed in a formula. It may hold columns, "
        f"numbers, arithmetic, and the functions {', '.join(_FUNCTIONS)}."
    )

    def visit(node: ast.AST) -> list[str]:
        if isinstance(node, ast.Name):
            if node.id not in names:
                raise unknown("column", node.id, names.values())
            return [node.id]
        if isinstance(node, ast.Constant):
            return []
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call):
            if ast.unparse(node.func) not in (*_FUNCTIONS, *(f"np.{name}" for name in _MATHS)):
                raise refusal
            children.remove(node.func)
            sizes = [
                each
                for child in children
                for each in ast.walk(child)
                if isinstance(each, ast.Constant)
            ]
            if ast.unparse(node.func) in ("poly", "bs") and any(
                isinstance(each.value, int) and each.value > _MOST_COLUMNS for each in sizes
            ):
                raise refusal
        elif not isinstance(node, _SYNTAX + _OPERATORS):
            raise refusal
        found = [name for child in children for name in visit(child)]
        if isinstance(node, ast.BinOp):
            # Text or a list times a number, or a tower of powers, could fill the memory.
            operands = node.left, node.right
            odd = any(
                isinstance(each, ast.List) or isinstance(getattr(each, "value", 0), str | bytes)
                for each in operands
            )
            power = getattr(node.right, "value", np.inf) if isinstance(node.op, ast.Pow) else 0
            if (
                odd
                or not isinstance(power, int | float)
                or power > _LARGEST_POWER
                or (power and not found)
            ):
                raise refusal
        return found

    try:
        return visit(ast.parse(expression.strip(), mode="eval"))
    except (SyntaxError, ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise refusal from None


def _covariate(frame: Any, name: str, declared: bool) -> Any:
    """Numbers, or categories with just the levels that occur."""
    import pandas

    values = column(frame, name)
    if values.dtype.kind in "iuf":
        return values.astype(np.float64) if not declared else values
    if not (
        declared or isinstance(values.dtype, pandas.CategoricalDtype) or values.dtype.kind == "b"
    ):
        numbers = pandas.to_numeric(values, errors="coerce")
        if (
            values.dtype == object
            and numbers.notna().all()
            and not any(isinstance(x, str) for x in values)
        ):
            return numbers.astype(np.float64)
        if _MOSTLY_NUMBERS < numbers.notna().mean() < 1:
            row = int(numbers.isna().to_numpy().argmax())
            raise InputError(
                f"Column {name!r} holds numbers, but {values.iloc[row]!r} in "
                f"{row_name(frame, row)}. Correct that, or write C({name}) if these are categories."
            )
    values = values.astype("category").cat.remove_unused_categories()
    levels = values.cat.categories
    if not 1 < len(levels) <= _MOST_COLUMNS:
        raise InputError(
            f"Column {name!r} has {len(levels):,} level(s), and a category needs 2 to "
            f"{_MOST_COLUMNS:,}. Leave it out of the formula."
        )
    return values


def refuse_collinear(design: Design) -> Floats:
    """Name the first column that those before it explain. Returns R of the matrix's QR."""
    matrix, names = design.matrix, design.names
    blocks = range(0, len(matrix), 2**16)  # So that no copy of the whole is made.
    factors = [np.linalg.qr(matrix[i : i + 2**16], "r") for i in blocks]
    upper: Any = np.linalg.qr(np.vstack(factors), "r")
    upper = np.pad(upper, ((0, len(names) - len(upper)), (0, 0)))
    lengths = np.linalg.norm(upper, axis=0)
    for k in np.flatnonzero(np.abs(np.diag(upper)) <= _COLLINEAR * lengths)[:1]:
        shares = np.linalg.solve(upper[:k, :k], upper[:k, k]) * lengths[:k] if k else []
        others = [names[i] for i, share in enumerate(shares) if abs(share) > 1e-6 * lengths[k]]
        why = f"is collinear with {', '.join(others)}" if others else "is 0 in every row"
        raise InputError(
            f"The column {names[k]} {why}, so its effect cannot be told. Leave it out."
        )
    return upper
