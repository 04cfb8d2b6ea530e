"""What every registered method must do. A new method is covered by being registered."""

import math
import pickle
from dataclasses import FrozenInstanceError, fields

import jax
import numpy as np
import pytest
from devices import assert_lowers_for_cuda, compilations
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

from jaxest import Frequencies, InputError, Status, datasets, estimate, kernel, methods

VARIANTS = ["chao1:bias_corrected=true", "moment:order=2", "bagged-moment:resample=dirichlet"]
RULES = ["moment:order=increasing", "moment:order=lower-limit", "quadrature:algorithm=qd"]
every = pytest.mark.parametrize("method", methods.names())
REPLICATES = 40

AWKWARD = {
    "no singletons": Frequencies.from_counts([2, 2, 3, 5, 9, 40]),
    "few singletons": Frequencies({1: 2, 2: 90, 3: 60, 4: 41}),
    "duplicated": Frequencies({2: 500, 4: 40}),
    "all abundant": Frequencies.from_counts([40, 75, 300]),
    "only singletons": Frequencies({1: 12}),
    "no doubletons": Frequencies({1: 10, 3: 4, 4: 2}),
    "one doubleton": Frequencies({1: 50_000, 2: 1}),
    "low coverage": Frequencies({1: 800, 2: 60, 3: 4}),
    "saturated": Frequencies({1: 100, 2: 300, 3: 350, 4: 200}),
    "gaps": Frequencies({1: 20, 2: 7, 3: 2, 6: 1}),
    "billions": Frequencies({1: 7e9, 2: 4e9, 3: 3e9, 1_000_000: 1}),
    "unseen past 2**63": Frequencies({1: 1e10, 2: 1}),
    "four classes": Frequencies.from_counts([5, 3, 1, 1]),
    "one class": Frequencies.from_counts([7]),
    "one sighting": Frequencies([1]),
    "two classes": Frequencies([1, 1]),
    "seven classes": Frequencies.from_counts([1, 1, 1, 1, 2, 2, 5]),
    "empty": Frequencies([]),
    "one occasion": Frequencies([9], occasions=1),
    "two occasions": Frequencies([9, 4], occasions=2),
    "pooled doubletons": Frequencies({1: 9, "2+": 4}),
    "pooled tail": Frequencies({1: 30, 2: 9, "3+": 4}),
}


def frequency_kernel(method, name="traffic"):
    try:
        return kernel(datasets.load(name), method)
    except InputError:
        assert estimate(datasets.load(name), method, replicates=0).status == "not-applicable"
        pytest.skip("the method does not take one Poisson frequency table")


@pytest.mark.parametrize("method", [*methods.names(), *VARIANTS])
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_give_a_result_or_an_explained_status(case, method):
    data = AWKWARD[case]
    for options in ({}, {"interval": "normal"}, {"interval": "log-unseen"}):
        fit = estimate(data, method, replicates=REPLICATES, **options)
        assert data.observed == fit.observed <= fit.lower <= fit.upper
        assert fit.lower <= fit.lower_limit <= fit.upper
        assert math.isfinite(fit.lower)
        assert fit.upper > fit.lower, "an interval with no width claims certainty"
        codes = [note.code for note in fit.notes]
        assert len(codes) == len(set(codes))
        if fit.status == Status.OK:
            assert fit.observed <= fit.size < math.inf
            assert fit.se >= 0
        else:
            assert fit.notes[codes.index(fit.status)].remedy
        if not data[1] and fit.status != "not-applicable":
            assert fit.status == ("no-singletons" if data.observed else "empty")
            assert fit.size == data.observed
        assert fit.status in repr(fit)


@pytest.mark.parametrize("method", [*methods.names(), *VARIANTS[1:], *RULES])
def test_kernel_lowers_for_cuda(method, x64):
    function = frequency_kernel(method)
    assert_lowers_for_cuda(jax.vmap(function), np.tile(function.cells, (4, 1)))


@every
def test_kernel_under_jit_vmap_and_grad(method, x64):
    function = frequency_kernel(method)
    cells, step = function.cells, 1e-4
    assert cells.sum() == datasets.load("traffic").observed
    assert len(function.labels) == len(cells)
    moved = np.zeros_like(cells)
    moved[1:3] = step, -step / 2
    batch = np.stack([cells, cells + moved, cells - moved])
    (sizes, statuses), slopes = jax.jit(jax.vmap(jax.value_and_grad(function, has_aux=True)))(batch)
    sizes, slopes = np.asarray(sizes), np.asarray(slopes)
    assert_array_equal(statuses, Status.OK.number)
    assert np.isfinite(slopes).all()
    fit = estimate(datasets.load("traffic"), method, replicates=REPLICATES)
    if fit.details["interval"] != "bag percentiles":
        assert sizes[0] == pytest.approx(fit.size, rel=1e-9)
    assert slopes[0] @ moved == pytest.approx((sizes[1] - sizes[2]) / 2, rel=1e-4)


@every
def test_kernel_refuses_float32_and_other_shapes(method):
    function = frequency_kernel(method)
    with pytest.raises(InputError, match="enable_x64"):
        function(function.cells)
    with jax.enable_x64(True):
        with pytest.raises(InputError, match="float32"):
            function(function.cells.astype(np.float32))
        with pytest.raises(InputError, match="vmap"):
            function(function.cells[None])


@every
def test_a_similar_data_set_compiles_nothing(method):
    estimate(datasets.load("traffic"), method, replicates=REPLICATES)
    with compilations() as compiled:
        other = Frequencies([900, 260, 71, 20, 9, 2, 1])
        estimate(other, method, replicates=REPLICATES + 1, seed=5, level=0.9)
    assert not compiled


@pytest.mark.parametrize("method", ["chao1", "moment", "bagged-moment"])
def test_the_moment_bounds_compile_once_for_any_table(method):
    estimate(datasets.load("cholera"), method, replicates=REPLICATES)
    with compilations() as compiled:
        for data in (datasets.load("est"), datasets.load("rabbits"), AWKWARD["billions"]):
            estimate(data, method, replicates=REPLICATES)
    assert not compiled


def test_compilations_are_noticed():
    with compilations() as compiled:
        jax.jit(lambda x: x + 1)(1.0)
    assert len(compiled) == 1


@every
def test_estimates_survive_pickling(method):
    for data in (datasets.load("traffic"), AWKWARD["only singletons"]):
        fit = estimate(data, method, replicates=REPLICATES)
        copy = pickle.loads(pickle.dumps(fit))
        assert_equal(copy.to_dict(), fit.to_dict())
        assert_allclose(copy.replicates, fit.replicates, rtol=0)
        assert copy.status is fit.status
        assert [note.remedy for note in copy.notes] == [note.remedy for note in fit.notes]


@pytest.mark.parametrize("spelling", [*methods.names(), *VARIANTS, *RULES])
def test_a_method_is_frozen_and_prints_its_spelling(spelling):
    method = methods.parse(spelling)
    assert str(method) == spelling
    assert {method} == {methods.parse(spelling.upper()), pickle.loads(pickle.dumps(method))}
    for option in fields(method):
        with pytest.raises(FrozenInstanceError):
            setattr(method, option.name, None)
        with pytest.raises(InputError, match=option.name):
            methods.parse(f"{method.name}:{option.name}=nonsense")
