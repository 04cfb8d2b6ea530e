"""Users' own estimators: a formula through `custom`, and a subclass of `Method`."""

import json
import math
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxest
from jaxest import Frequencies, InputError, estimate
from jaxest.methods import Fit, Kernel, Method, Problem, custom, first_status, parse
from jaxest.runtime import _cache
from jaxest.simulate import load, sweep

TRAFFIC = jaxest.datasets.load("traffic")
DESIGN = {"settings": "wang-1", "sizes": 500, "datasets": 3, "replicates": 0}


def chao(f, observed):
    return f[0] ** 2 / (2 * f[1])


def times(factor):
    return custom(lambda f, observed: factor * f[0], terms=1)


@pytest.mark.parametrize("plan", ["cpu", "accelerator"])
@pytest.mark.parametrize("replicates", [0, 500])
def test_chaos_formula_equals_chao1(plan, replicates, monkeypatch):
    monkeypatch.setenv("JAXEST_PLAN", plan)
    samples = [TRAFFIC, jaxest.datasets.load("est")]
    rows = jaxest.table(samples, [custom(chao, terms=2), "chao1"], replicates=replicates)
    numbers = [[row.size, row.se, row.lower, row.upper, row.lower_limit] for row in rows]
    assert_allclose(numbers[::2], numbers[1::2], rtol=1e-12)


def test_observed_counts_every_class_and_has_its_share_of_the_error():
    fit = estimate(TRAFFIC, custom(lambda f, observed: observed, terms=1), replicates=0)
    # Twice a binomial count with probability 1/2 has the variance N.
    assert (fit.size, fit.se) == pytest.approx((2 * 1621, math.sqrt(2 * 1621)))


def test_closures_share_no_code_in_memory_or_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(_cache, "_active", None)
    jaxest.enable_cache(tmp_path / "cache")
    factors = [1, 2, 1 + 1e-15, np.array(3.0)]
    found = [estimate(TRAFFIC, times(factor), replicates=0).unseen for factor in factors]
    assert found == pytest.approx([1317 * factor for factor in factors], rel=1e-15)
    assert len({times(factor) for factor in [*factors, 2]}) == 4


def test_a_later_change_to_a_variable_is_not_seen():
    weights = np.array([1.0, 1.0])
    method = custom(lambda f, observed: f @ weights, terms=2)
    weights[:] = 5
    assert estimate(TRAFFIC, method, replicates=0).unseen == 1317 + 239


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda f, n: f[0] if f[1] > 0 else 0.0, "jnp.where in place of if"),
        (lambda f, n: math.sqrt(f[0]), "jax.numpy in place of numpy"),
        (lambda f, n: np.log(f[0]), "jax.numpy in place of numpy"),
        (lambda f: f[0], "Calling function.f, observed."),
        (lambda f, n: f, "one number"),
        (lambda f, n: f[2], "past the end"),
        (lambda f, n: f[0].astype(jnp.float32), "float64"),
        ("chao1", "needs a function"),
    ],
)
def test_a_function_that_cannot_be_used_is_told_why(function, message):
    with pytest.raises(InputError, match=message):
        custom(function, terms=2)


def test_names_and_bare_functions():
    with pytest.raises(InputError, match="own methods"):
        custom(chao, name="Chao1")
    with pytest.raises(InputError, match=r"methods\.custom"):
        estimate(TRAFFIC, chao)


@pytest.mark.parametrize(
    ("function", "data", "status"),
    [
        (chao, Frequencies([5, 0, 1]), "undefined"),
        (lambda f, n: f[1] - f[0], TRAFFIC, "negative"),
        (chao, Frequencies({1: 5, "2+": 4}), "insufficient"),
    ],
)
def test_statuses(function, data, status):
    fit = estimate(data, custom(function, terms=2), replicates=0)
    assert (fit.status, fit.upper) == (status, math.inf)


def test_a_loop_has_no_gradient_but_has_a_bootstrap():
    def halved(f, observed):
        return jax.lax.while_loop(lambda x: x > 1000, lambda x: x / 2, f[0])

    fit = estimate(TRAFFIC, custom(halved, terms=1), replicates=200)
    assert fit.unseen == 1317 / 2
    assert fit.lower < fit.size < fit.upper


def test_a_sweeps_folder_knows_the_formula(tmp_path):
    first = sweep(**DESIGN, methods=[times(1)], output=tmp_path).summary
    assert json.loads((tmp_path / "sweep.json").read_text())["design"]["definitions"]
    assert sweep(**DESIGN, methods=[times(1)], output=tmp_path).summary == first
    with pytest.raises(InputError, match="differs in definitions"):
        sweep(**DESIGN, methods=[times(2)], output=tmp_path)
    assert load(tmp_path).summary == first


def test_two_formulas_in_one_sweep_need_two_names():
    with pytest.raises(InputError, match="custom"):
        sweep(**DESIGN, methods=[times(1), times(2)])


def test_the_report_shows_it():
    pytest.importorskip("matplotlib")
    page = jaxest.report.html(TRAFFIC, [custom(chao, 2, "my-chao"), "chao1"], replicates=200)
    assert "my-chao" in page


class Scaled(Kernel):
    def __init__(self, factor):
        self.factor = factor

    def __call__(self, cells, constants):
        return Fit(self.factor * cells[1], first_status())


@pytest.fixture
def singletons():
    @dataclass(frozen=True)
    class Singletons(Method):
        name = "singletons"
        factor: float = 1.0

        def prepare_frequencies(self, stack):
            return Problem(Scaled(self.factor), stack.cells(1))

    return Singletons


def test_a_subclass_has_a_spelling_and_a_plain_kernel_keeps_its_parameters(singletons):
    assert parse(str(singletons(2.5))) == singletons(2.5)
    rows = jaxest.table(TRAFFIC, ["singletons", "singletons:factor=2.5"], replicates=0)
    assert [row.unseen for row in rows] == [1317, 2.5 * 1317]


def test_a_users_kernel_is_never_kept_on_disk(singletons, tmp_path, monkeypatch):
    monkeypatch.setattr(_cache, "_active", None)
    folder = jaxest.enable_cache(tmp_path / "cache")
    assert estimate(TRAFFIC, singletons(7), replicates=0).unseen == 7 * 1317
    assert list(folder.iterdir()) == []


def test_an_unfinished_subclass_is_told_what_it_lacks():
    with pytest.raises(InputError, match="has no name"):
        estimate(TRAFFIC, type("Bare", (Method,), {})())
    with pytest.raises(InputError, match="prepare_frequencies"):
        estimate(TRAFFIC, type("Bare", (Method,), {"name": "bare"})())
