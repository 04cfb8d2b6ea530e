"""From a formula and a frame to a checked design matrix.

formulaic expands the formula into terms, and codes the categories. It would also run each part as
Python, so it is never given one: `_expressions` computes the parts, and formulaic looks them up.
"""

from __future__ import annotations

import keyword
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxest.common import InputError
from jaxest.covariates.formulas._expressions import Part, evaluate
from jaxest.covariates.formulas._frames import row_name
from jaxest.covariates.formulas._transforms import check_width
from jaxest.data import Floats

if TYPE_CHECKING:
    from formulaic.parser.types import Term
    from pandas import DataFrame

_LONGEST_FORMULA = 10_000
# The products that expanding a formula may form, which takes about a second, and its top power.
_MOST_PRODUCTS, _LARGEST_POWER = 100_000, 10
# A column that others explain to this share of its length adds nothing to them.
_COLLINEAR = 1e-7


class Design(NamedTuple):
    matrix: Floats
    names: list[str]
    terms: dict[str, list[int]]  # The columns of each term of the formula.
    offset: Floats


def split_formula(formula: object) -> tuple[str, str]:
    """The response, which may be blank, and the right side."""
    if not isinstance(formula, str) or formula.count("~") > 1 or len(formula) > _LONGEST_FORMULA:
        raise InputError(f'A formula is text such as "count ~ sex + age", not {formula!r:.80}.')
    left, _, right = formula.rpartition("~")
    if not right.strip():
        raise InputError('The formula has nothing after its ~. For no covariates, write "~ 1".')
    return left.strip().strip("`"), right


def design_of(frame: DataFrame, right: str, weights: Floats | None = None) -> Design:
    """`weights` is the number of units that each row stands for."""
    names, right = _plain_names(frame.columns, right)
    terms = _terms_of(right)
    weights = np.ones(len(frame)) if weights is None else weights
    parts: dict[str, Part] = {}
    for text in dict.fromkeys(text for term in terms for text in _texts_of(term)):
        parts[text] = evaluate(text, _original(text, names), names, frame, weights)
        check_width(sum(part.width for part in parts.values()), len(frame), "The formula")

    offsets = [term for term in terms if any(parts[text].is_offset for text in _texts_of(term))]
    if any(len(term.factors) > 1 for term in offsets):
        raise InputError("An offset cannot be part of an interaction.")
    if not (kept := [term for term in terms if term not in offsets]):
        raise InputError("The formula has no term to fit. Keep at least its intercept.")
    _refuse_too_wide(kept, parts, len(frame))
    design = _coded(kept, parts, names, frame)
    if not offsets:
        return design
    return design._replace(offset=_coded(offsets, parts, names, frame).matrix.sum(axis=1))


def columns_in(frame: DataFrame, right: str) -> set[str]:
    """The columns that a formula reads."""
    names, right = _plain_names(frame.columns, right)
    return {names[word] for word in re.findall(r"\w+\b(?![('\"])", right) if word in names}


def _terms_of(right: str) -> list[Term]:
    from formulaic import Formula, SimpleFormula
    from formulaic.parser import DefaultFormulaParser

    try:
        _count_terms(DefaultFormulaParser().get_ast(right), [0])
        formula = Formula(right)
    except InputError:
        raise
    except Exception as error:  # Its parser raises errors of many kinds.
        reason = str(error).splitlines()[0] if str(error) else "it is nested too deeply"
        if "__formulaic" in reason:
            reason = "it has a . for all columns. Name each one."
        raise InputError(f"The formula cannot be read: {reason}") from None
    if not isinstance(formula, SimpleFormula):
        raise InputError("The formula cannot be read: it has several parts.")
    return list(formula)


def _count_terms(node: Any, products: list[int]) -> int:
    """At least the number of terms in a parsed formula, without expanding it.

    `products` gains those that each operator would form.
    """
    if not hasattr(node, "operator"):
        return 1
    symbol, counts = node.operator.symbol, [_count_terms(each, products) for each in node.args]
    if symbol in ("**", "^"):
        power = str(getattr(node.args[1], "token", ""))
        if not (power.isdecimal() and 1 <= int(power) <= _LARGEST_POWER):
            raise InputError(
                f"After ** a formula takes a whole number from 1 to {_LARGEST_POWER}: the highest "
                "order of interaction. For the power of a number, write I(age**2)."
            )
        products.append(counts[0] ** int(power))
        count = sum(math.comb(counts[0], order) for order in range(1, int(power) + 1))
    elif symbol in (":", "*"):
        products.append(math.prod(counts))
        count = math.prod(counts) + (sum(counts) if symbol == "*" else 0)
    else:
        count = sum(counts)
    if sum(products) > _MOST_PRODUCTS:
        raise InputError("The formula has too many interactions to fit. Name those that matter.")
    return count


def _texts_of(term: Term) -> list[str]:
    """Its factors, but for plain numbers."""
    return [factor.expr for factor in term.factors if factor.eval_method.value != "literal"]


def _refuse_too_wide(terms: Sequence[Term], parts: Mapping[str, Part], rows: int) -> None:
    """Counts the columns before any is made. A term spans each subset of its categories."""
    widths: dict[frozenset[str], int] = {}
    for term in terms:
        categories = [text for text in _texts_of(term) if parts[text].is_category]
        numbers = [text for text in _texts_of(term) if text not in categories]
        for count in range(len(categories) + 1):
            for chosen in combinations(categories, count):
                texts = frozenset([*numbers, *chosen])
                widths[texts] = math.prod(parts[text].width for text in texts)
                check_width(sum(widths.values()), rows, "The formula")


def _coded(
    terms: Sequence[Term], parts: Mapping[str, Part], names: Mapping[str, str], frame: DataFrame
) -> Design:
    from formulaic import SimpleFormula
    from formulaic.parser.types import Factor, Term

    def looked_up(factor: Factor) -> Factor:
        return Factor(factor.expr, eval_method="lookup") if factor.expr in parts else factor

    formula = SimpleFormula([Term([looked_up(each) for each in term.factors]) for term in terms])
    try:
        with np.errstate(all="ignore"):
            built = formula.get_model_matrix(
                frame[[]].reset_index(drop=True),
                context={text: part.values for text, part in parts.items()},
                output="numpy",
                na_action="ignore",
            )
    except Exception as error:
        raise InputError(f"The formula cannot be evaluated: {error}") from None
    labels = [_original(label, names) for label in built.model_spec.column_names]
    matrix = np.asarray(built, np.float64)
    if len(bad := np.argwhere(~np.isfinite(matrix))):
        raise InputError(f"{labels[bad[0, 1]]} is not finite in {row_name(frame, bad[0, 0])}.")
    places = built.model_spec.term_indices
    columns = {_original(str(term), names): list(each) for term, each in places.items()}
    return Design(matrix, labels, columns, np.zeros(len(matrix)))


def _plain_names(columns: Iterable[str], right: str) -> tuple[dict[str, str], str]:
    """Each column by a name that Python can read, and the formula in those names."""
    names = {}
    for number, name in enumerate(sorted(columns, key=len, reverse=True)):
        # Python would read the letter µ as another one.
        is_plain = name.isidentifier() and unicodedata.is_normalized("NFKC", name)
        plain = name if is_plain and not keyword.iskeyword(name) else f"_column{number}_"
        names[plain] = name
        right = right.replace(f"`{name}`", plain)
        if plain != name and name[:1].isalpha():  # QIIME's body-site is one name, not a difference.
            right = re.sub(rf"(?<![\w.'\"]){re.escape(name)}(?![\w.'\"])", plain, right)
    return names, right


def _original(label: str, names: Mapping[str, str]) -> str:
    return re.sub(r"_column\d+_", lambda match: names.get(match[0], match[0]), label)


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
