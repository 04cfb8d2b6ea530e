"""A derivative is right, or it raises."""

import jax
import numpy as np
import pytest

from jaxest import Frequencies, InputError, Profiles, datasets, kernel, likelihoods

TRAFFIC = datasets.load("traffic")
LISTS = Profiles({"100": 169, "010": 55, "001": 13, "110": 21, "011": 8, "101": 17, "111": 8}, 1)
STEP = 1e-4


def slope(function):
    return lambda t: jax.jvp(function, (t,), (1.0,))[1]


def assert_two_derivatives(along):
    both = jax.jit(jax.vmap(lambda t: (along(t), slope(along)(t), slope(slope(along))(t))))
    values, first, second = map(np.asarray, both(np.array([0, STEP, -STEP])))
    assert first[0] == pytest.approx((values[1] - values[2]) / (2 * STEP), rel=1e-6)
    assert second[0] == pytest.approx((first[1] - first[2]) / (2 * STEP), rel=1e-5)


@pytest.mark.parametrize(
    ("method", "data"),
    [
        ("poisson", TRAFFIC),
        ("poisson", datasets.load("rabbits")),
        ("poisson", Frequencies({1: 50, 2: 20, 3: 9, "4+": 5})),
        ("moment", TRAFFIC),
        ("sequential", TRAFFIC),
        ("ratio-regression", TRAFFIC),
        ("log-linear", LISTS),
        ("log-linear:behaviour=true", LISTS),
    ],
)
def test_two_derivatives_equal_differences(method, data, x64):
    function = kernel(data, method)
    direction = np.random.default_rng(0).normal(size=len(function.cells)) * (function.cells > 0)
    assert_two_derivatives(lambda t: function(function.cells + t * direction)[0])


def test_the_hessian_of_poisson_by_reverse_mode(x64):
    function = kernel(TRAFFIC, "poisson")
    gradient = jax.jit(jax.grad(lambda cells: function(cells)[0]))
    hessian = jax.jit(jax.hessian(lambda cells: function(cells)[0]))(function.cells)
    step = STEP * np.eye(len(function.cells))[2]
    differences = gradient(function.cells + step) - gradient(function.cells - step)
    assert np.asarray(hessian[2]) == pytest.approx(np.asarray(differences) / (2 * STEP), rel=1e-5)


def test_two_derivatives_of_the_likelihood(x64):
    f, p = np.array([30.0, 12, 4]), np.array([0.5, 0.3, 0.15, 0.05])
    change = np.array([0.1, -0.05, -0.03, -0.02])
    assert_two_derivatives(lambda t: likelihoods.unconditional(90 + t, f + t, p + t * change))


@pytest.mark.parametrize("method", ["mle", "npmle", "penalized-npmle", "compound-gamma"])
def test_an_optimisers_size_refuses_a_second_derivative(method, x64):
    function = kernel(TRAFFIC, method)

    def size(cells):
        return function(cells)[0]

    for second in (jax.hessian(size), jax.jacrev(jax.jacfwd(jax.jit(size)))):
        with pytest.raises(InputError, match="first derivative only"):
            jax.eval_shape(second, function.cells)
