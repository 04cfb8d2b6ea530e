"""The bounded loop, Newton's method, small linear algebra and the NUTS driver. Internal."""

from jaxest.numerics._chains import Tuning, draws_a_lane, run_chain
from jaxest.numerics._derivatives import (
    at_least,
    at_most,
    first_derivative_only,
    implicit_root,
    no_derivative,
    with_slopes,
)
from jaxest.numerics._iterate import choose, first_accepted, iterate
from jaxest.numerics._linear import Factors, factorise, invert, solve_upper
from jaxest.numerics._newton import Quadratic, newton

__all__ = [
    "Factors",
    "Quadratic",
    "Tuning",
    "at_least",
    "at_most",
    "choose",
    "draws_a_lane",
    "factorise",
    "first_accepted",
    "first_derivative_only",
    "implicit_root",
    "invert",
    "iterate",
    "newton",
    "no_derivative",
    "run_chain",
    "solve_upper",
    "with_slopes",
]
