"""From a design to the coordinates in which a model is fitted, and back to named coefficients."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxest.common import InputError, Note, unknown
from jaxest.covariates.formulas import Design, refuse_collinear
from jaxest.covariates.regression._huggins import Huggins
from jaxest.covariates.regression._models import Model
from jaxest.covariates.regression._reading import Register
from jaxest.covariates.regression._solver import AnyModel
from jaxest.data import Floats, Ints

SHIFT = "recapture"
_MOST_COEFFICIENTS = 500


class Coding(NamedTuple):
    """The named coefficients are `to_original` times the fitted ones."""

    names: list[str]
    to_original: Floats
    scales: Floats  # The largest value that each coefficient multiplies.


class Coded(NamedTuple):
    model: AnyModel
    coding: Coding
    covariates: Floats  # Orthonormal.
    outcomes: Ints
    lists: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()


def _orthonormal(design: Design) -> tuple[Coding, Floats]:
    """Each new column is made of those up to its own, so leading columns keep their span."""
    matrix = design.matrix
    to_original = np.linalg.inv(refuse_collinear(design) / math.sqrt(len(matrix))).astype(float)
    scales = np.maximum(matrix.max(axis=0), -matrix.min(axis=0))
    return Coding(design.names, to_original, scales), matrix @ to_original


def for_counts(register: Register, name: str) -> Coded:
    return Coded(Model(name), *_orthonormal(register.design), register.outcomes)


def for_lists(register: Register, name: str, lists: Sequence[str], by_list: Sequence[str]) -> Coded:
    design, histories, notes = register.design, register.outcomes, []
    if not (held := histories.any(axis=0)).all():
        empty = ", ".join(each for each, has in zip(lists, held, strict=True) if not has)
        message = f"No unit is on {empty}. {name} counts that as an occasion like the others."
        if "t" in name:
            lists, histories = [lists[k] for k in np.flatnonzero(held).tolist()], histories[:, held]
            message = f"No unit is on {empty}, so the model leaves that out, which changes no size."
        notes.append(Note("empty-list", message, "Check that the right columns were named."))
    if name == "Mtb" and len(lists) == 2:
        raise InputError(
            "Two occasions cannot tell a response to capture from a difference between them. Use "
            "the model Mt or Mb."
        )
    own = _own_columns(design, name, by_list)
    order = own + [k for k in range(len(design.names)) if k not in own]
    ordered = design._replace(
        matrix=design.matrix[:, order], names=[design.names[k] for k in order]
    )
    plain, covariates = _orthonormal(ordered)
    model = Huggins(name, len(lists), len(own))
    return Coded(
        model,
        _for_each_list(model, plain, lists),
        covariates,
        histories,
        tuple(lists),
        tuple(notes),
    )


def _own_columns(design: Design, name: str, by_list: Sequence[str]) -> list[int]:
    """Those with a coefficient for each list, in the design's order."""
    if "t" in name and "1" not in design.terms:
        raise InputError(f"{name} gives each list its own intercept, so the formula must keep it.")
    own = set(design.terms["1"] if "t" in name else ())
    terms = {term.replace(" ", ""): places for term, places in design.terms.items() if term != "1"}
    for given in by_list:
        term = given.replace(" ", "").replace("`", "")
        if (places := terms.get(term, terms.get(f"C({term})"))) is None:
            raise unknown("term of the formula", given, terms)
        own.update(places)
    return sorted(own)


def _for_each_list(model: Huggins, plain: Coding, lists: Sequence[str]) -> Coding:
    own, width = model.own, len(plain.names)
    names = [f"{name}:{each}" for name in plain.names[:own] for each in lists] + plain.names[own:]
    if len(names) > _MOST_COEFFICIENTS:
        raise InputError(
            f"This model has {len(names):,} coefficients, and the most is {_MOST_COEFFICIENTS}. "
            "Give fewer terms a slope on each list."
        )
    count = len(names) + model.has_shift
    to_original, scales = np.eye(count), np.ones(count)
    for places in model.by_list(np.arange(count), width).T:
        to_original[np.ix_(places, places)], scales[places] = plain.to_original, plain.scales
    return Coding(names + [SHIFT] * model.has_shift, to_original, scales)
