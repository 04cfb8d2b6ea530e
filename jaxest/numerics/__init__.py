"""Loops, searches, derivatives, small linear algebra and the NUTS driver. Internal."""

from jaxest.numerics._bisect import bisect
from jaxest.numerics._chains import Tuning, draws_a_lane, run_chain
from jaxest.numerics._derivatives import (
    at_least,
    at_most,
    first_derivative_only,
    implicit_root,
    no_derivative,
    unknown_derivative,
    with_slopes,
)
from jaxest.numerics._either import (
    computed_once,
    is_traced,
    may_hold,
    special,
    sums_by,
    where_needed,
)
from jaxest.numerics._influence import (
    influence_function,
    influences_by_gradient,
    influences_by_jackknife,
)
from jaxest.numerics._iterate import choose, first_accepted, iterate
from jaxest.numerics._linear import Factors, factorise, invert, invert_each, solve_upper
from jaxest.numerics._newton import Quadratic, newton
from jaxest.numerics._profile import highest, profile_limits

__all__ = [
    "Factors",
    "Quadratic",
    "Tuning",
    "at_least",
    "at_most",
    "bisect",
    "choose",
    "computed_once",
    "draws_a_lane",
    "factorise",
    "first_accepted",
    "first_derivative_only",
    "highest",
    "implicit_root",
    "influence_function",
    "influences_by_gradient",
    "influences_by_jackknife",
    "invert",
    "invert_each",
    "is_traced",
    "iterate",
    "may_hold",
    "newton",
    "no_derivative",
    "profile_limits",
    "run_chain",
    "solve_upper",
    "special",
    "sums_by",
    "unknown_derivative",
    "where_needed",
    "with_slopes",
]
