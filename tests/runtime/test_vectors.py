"""The options that programs are compiled with must not change what a function gives."""

import jax.numpy as jnp
import jax.scipy.special
import numpy as np
import pytest
import scipy.special

from jaxest.common import own_settings
from jaxest.runtime import Program

ELEMENTARY = "exp expm1 log log1p sqrt cbrt sin cos tan tanh sinh arcsin arctan arcsinh arctanh"
SPECIAL = "erf erfc erfinv expit gammaln digamma"


@Program
def _apply(name, values):
    return getattr(jnp if name in ELEMENTARY.split() else jax.scipy.special, name)(values)


@pytest.mark.parametrize("name", f"{ELEMENTARY} {SPECIAL}".split())
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-12), (np.float32, 1e-4)])
def test_functions_of_whole_vectors_are_right(name, dtype, tolerance):
    values = np.linspace(0.01, 0.95, 256, dtype=dtype).reshape(4, 64)
    expected = getattr(np if name in ELEMENTARY.split() else scipy.special, name)(values)
    with own_settings():
        np.testing.assert_allclose(_apply(name, values), expected, rtol=tolerance)
