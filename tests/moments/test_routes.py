from fractions import Fraction
from functools import cache, partial
from math import factorial

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxest import InputError
from jaxest import moments as m

ROUTES = {
    "chebyshev": m.quadrature_bound,
    "qd": partial(m.quadrature_bound, algorithm="qd"),
    "sequential": m.sequential_bound,
}
pytestmark = [pytest.mark.usefixtures("x64"), pytest.mark.parametrize("route", ROUTES)]
FACTORIALS = np.array([factorial(j) for j in range(1, 21)], dtype=object)


@cache
def batched(route):
    return jax.jit(jax.vmap(jax.value_and_grad(ROUTES[route])))


@cache
def cases():
    """Moments of small and large tables with empty cells, each with an admissible order."""
    rng = np.random.default_rng(0)
    found = []
    for classes in np.geomspace(50, 1e14, 400):
        ratio = rng.uniform(0.2, 0.8)
        o = list(rng.poisson(classes * ratio ** np.arange(1, 21)).astype(object) * FACTORIALS)
        if order := m.exact_admissible_order(o):
            found.append((o, min(order, 6)))
    return found


def test_value_and_gradient_equal_fractions(route):
    rows, orders = zip(*cases(), strict=True)
    values, gradients = batched(route)(np.array(rows, dtype=float), np.array(orders))
    assert set(orders) == {1, 2, 3, 4, 5, 6}
    exact = [m.exact_bounds(o[: 2 * p])[-1] for o, p in cases()]
    assert_allclose(values, np.array(exact, dtype=float), rtol=1e-9)
    step = Fraction(1, 10**20)
    for i in range(0, len(rows), 5):
        o, p = rows[i], orders[i]
        moved = ([*o[:j], o[j] + step, *o[j + 1 :]][: 2 * p] for j in range(20))
        slopes = [float((m.exact_bounds(row)[-1] - exact[i]) / step) for row in moved]
        assert_allclose(gradients[i], slopes, rtol=1e-7)


def test_every_order_up_to_ten_and_unusable_orders(route):
    rows = np.tile(FACTORIALS.astype(float), (len(cases()), 1))
    orders = np.arange(len(rows)) % 12
    rows[12:24, 3] = 1.0
    rows[24:36] = 0.0
    values, gradients = batched(route)(rows, orders)
    assert_allclose(values[1:11], 1 - 1 / (orders[1:11] + 1), rtol=1e-9)
    assert_allclose(values[13], 0.5)
    assert np.isnan(np.asarray(values)[[0, 11, 12, *range(14, 36)]]).all()
    assert np.isfinite(gradients).all()


def test_lowers_for_cuda_without_callbacks(route):
    exported = jax.export.export(batched(route), platforms=["cuda"])
    assert "custom_call" not in exported(np.ones((3, 8)), np.ones(3, int)).mlir_module()


def test_order_must_be_an_integer(route):
    with pytest.raises(InputError, match="integer"):
        ROUTES[route]([1, 2, 6, 24], 1.5)
