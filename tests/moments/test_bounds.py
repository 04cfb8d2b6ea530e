from itertools import product
from math import factorial

import jax
import jax.numpy as jnp
import numpy as np
import oracles
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from jaxest import InputError
from jaxest.moments import admissible_bound, bounds
from jaxest.moments._bounds import admissible_bound_unrolled, leading_orders, solve_orders

pytestmark = pytest.mark.usefixtures("x64")
ORDERS = 4


def _mixture(points, masses):
    pairs = list(zip(points, masses, strict=True))
    return [sum(m * x**j for x, m in pairs) for j in range(1, 2 * ORDERS + 1)]


@pytest.fixture(scope="module")
def cases():
    """Moments, with their exact bounds and admissible order. Many have a pivot of exactly 0."""
    rng = np.random.default_rng(0)
    tables = [[*f, 0, 0, 0, 0] for f in product([0, 1, 2, 3, 6], repeat=4)]
    tables += rng.integers(0, [13, 9, 7, 5, 4, 3, 3, 3], (200, 8)).tolist()
    rows = [oracles.moments(f, occasions) for f in tables[::2] for occasions in (None, 9)]
    for size in [1, 2, 3, 4] * 15:  # Whole numbers, so that the floats are exact.
        points = rng.choice([1, 2, 4, 7, 11], size, replace=False).tolist()
        rows.append(_mixture(points, rng.integers(1, 30, size).tolist()))
    # Three points far apart: rounding error from earlier rows hides the zero pivot of order 4.
    rows += [_mixture([1, 2, 11], [1, 1, 7]), _mixture([1, 2, 11], [1, 1, 2])]
    exact = [[oracles.bound(o, p) for p in range(1, ORDERS + 1)] for o in rows]
    values = np.array([[np.nan if b is None else float(b) for b in row] for row in exact])
    orders = np.array([oracles.admissible_order(o) for o in rows])
    assert set(orders) == set(range(ORDERS + 1))
    assert (np.isnan(values[:, 1]) & np.isfinite(values[:, 2])).any()
    return np.array(rows, float), values, orders


@pytest.mark.parametrize(
    "form", [admissible_bound, lambda o: admissible_bound_unrolled(list(o))], ids=["scan", "flat"]
)
def test_admissible_bound_equals_fractions(cases, form):
    o, values, orders = cases
    bound, order = jax.jit(jax.vmap(form))(o)
    assert_array_equal(order, orders)
    expected = np.where(orders > 0, values[np.arange(len(o)), orders - 1], 0)
    assert_allclose(bound, expected, rtol=1e-9)


@pytest.fixture(scope="module")
def sequences(cases):
    every_form = jax.jit(jax.vmap(lambda o: (bounds(o), leading_orders(o), solve_orders(o))))
    with jax.enable_x64(True):
        return jax.device_get(every_form(cases[0]))


def test_every_regular_order_equals_fractions(cases, sequences):
    regular = np.isfinite(cases[1])
    assert_allclose(sequences[0][regular], cases[1][regular], rtol=1e-8, atol=1e-10)


def test_singular_orders_are_nan(cases, sequences):
    assert_array_equal(np.isnan(sequences[0]), np.isnan(cases[1]))


def test_leading_orders_equal_solved_ones(cases, sequences):
    _, (values, solutions, regular), (solved, solved_solutions, _) = sequences
    leading = np.cumprod(np.isfinite(cases[1]), axis=1) > 0
    assert regular[leading].all()
    assert_allclose(values[leading], solved[leading], rtol=1e-8, atol=1e-10)
    assert_allclose(solutions[leading], solved_solutions[leading], rtol=1e-6, atol=1e-8)


def test_leading_orders_stop_at_the_first_singular_one(cases, sequences):
    assert_array_equal(sequences[1][2], np.cumprod(np.isfinite(cases[1]), axis=1))


def test_gradients_equal_those_of_a_linear_solve():
    o = np.array([float(factorial(j)) for j in range(1, 7)])
    x = np.linalg.solve([o[1:4], o[2:5], o[3:6]], o[:3])
    expected = -np.convolve([-1, *x], [-1, *x])[1:]
    routes = jax.jit(jax.jacrev(lambda o: (admissible_bound(o)[0], bounds(o)[-1])))
    for slope in routes(o):
        assert_allclose(slope, expected, rtol=1e-10)


def test_gradient_is_finite_where_the_recursion_stops(cases):
    assert np.isfinite(
        jax.jit(jax.vmap(jax.grad(lambda o: admissible_bound(o)[0])))(cases[0])
    ).all()


def test_thirty_moments_hold_five_digits():
    # For the exponential distribution the bound of order p is p/(p + 1).
    bound, order = admissible_bound(np.array([float(factorial(j)) for j in range(1, 31)]))
    assert order == 15
    assert bound == pytest.approx(15 / 16, abs=1e-5)


@pytest.mark.parametrize("function", [admissible_bound, bounds])
def test_bad_input_is_refused(function):
    for o in (np.ones(1), np.ones((2, 2))):
        with pytest.raises(InputError, match="shape"):
            function(o)
    with pytest.raises(InputError, match="float32"):
        function(jnp.ones(4, jnp.float32))
