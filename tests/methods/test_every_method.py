"""What every registered method must do. A new method is covered by being registered."""

import math
import pickle
from contextlib import suppress
from dataclasses import FrozenInstanceError, fields
from functools import cache

import jax
import numpy as np
import pytest
from devices import assert_launches_lower_for_cuda, compilations
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import stats

from jaxest import (
    Frequencies,
    InputError,
    Profiles,
    Status,
    datasets,
    estimate,
    kernel,
    methods,
    table,
)
from jaxest.runtime._compile import record_launches

VARIANTS = ["chao1:bias_corrected=true", "moment:order=2", "bagged-moment:resample=dirichlet"]
RULES = ["moment:order=increasing", "moment:order=lower-limit", "quadrature:algorithm=qd"]
RULES += ["moment:order=monotone"]
# A method that does nothing without options gets some.
NEEDED = {"extrapolation": "extrapolation:coefficients=[0-1:1.0,1-0:1.0,1-1:-1.0]"}
SPELLINGS = [NEEDED.get(name, name) for name in methods.names()]
every = pytest.mark.parametrize("method", SPELLINGS)
REPLICATES = 40

LISTS = {"100": 69, "010": 55, "001": 13, "110": 21, "011": 48, "101": 37, "111": 8}
# Each kind of data, with a second table of the same shape.
KINDS = [
    (datasets.load("traffic"), Frequencies([900, 260, 71, 20, 9, 2, 1])),
    (datasets.load("rabbits"), Frequencies([50, 19, 9, 5, 0, 2, 1], occasions=18)),
    (datasets.load("cholera"), Frequencies([40, 18, 7, 2])),
    (Profiles(LISTS, 1), Profiles({x: f + 3 for x, f in LISTS.items()}, 1)),
    (Profiles(LISTS, 1).select(0, 1), Profiles(LISTS, 1).select(1, 2)),
]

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
    "two lists apart": Profiles({"10": 9, "01": 4}, 1),
    "two lists alike": Profiles({"11": 9}, 1),
    "three small lists": Profiles(dict.fromkeys(LISTS, 1), 1),
    "an empty list": Profiles({"100": 9, "010": 4, "110": 2}, 1),
    "empty lists": Profiles({"100": 0}, 1),
}


@cache
def taken(method):
    """Two similar data sets that the method can use, and its kernel if it has one."""
    for data, other in KINDS:
        if estimate(data, method, replicates=REPLICATES).status == "ok":
            with suppress(InputError):
                return data, other, kernel(data, method)
            return data, other, None
    pytest.fail(f"{method} takes none of KINDS; add data that it does take")


def kernel_of(method):
    return taken(method)[2] or pytest.skip("the method has no kernel")


@pytest.mark.parametrize("method", [*SPELLINGS, *VARIANTS])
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
        if isinstance(data, Frequencies) and not data[1]:
            assert "no-singletons" in codes or not data.observed
            does_without = data.observed and method == "chao-one-inflated"
            if fit.status != "not-applicable" and not does_without:
                assert fit.status == ("no-singletons" if data.observed else "empty")
                assert fit.size == data.observed
        assert fit.status in repr(fit)


@pytest.mark.parametrize("method", [*SPELLINGS, *VARIANTS[1:], *RULES])
@pytest.mark.slow
def test_the_accelerator_plan_gives_the_same_answer_and_lowers_for_cuda(method, monkeypatch):
    data = taken(method)[0]
    expected = estimate(data, method, replicates=REPLICATES)
    monkeypatch.setenv("JAXEST_PLAN", "accelerator")
    with record_launches() as launches:
        fit = estimate(data, method, replicates=REPLICATES)
    assert 0 < len(launches) <= 4
    assert_launches_lower_for_cuda(launches)
    assert (fit.status, fit.notes) == (expected.status, expected.notes)
    # Rounding sends a chain down another path, so only its law is the same.
    if "draws" in fit.details:
        assert stats.ks_2samp(fit.replicates[::8], expected.replicates[::8]).pvalue > 1e-6
        return
    for name in ("size", "se", "lower", "upper", "lower_limit", "replicates"):
        assert_allclose(getattr(fit, name), getattr(expected, name), rtol=1e-6, err_msg=name)


@every
def test_kernel_under_jit_vmap_and_grad(method, x64):
    function = kernel_of(method)
    data, cells, step = taken(method)[0], function.cells, 1e-4
    assert cells.sum() == data.observed
    assert len(function.labels) == len(cells)
    moved = np.zeros_like(cells)
    moved[1:3] = step, -step / 2
    batch = np.stack([cells, cells + moved, cells - moved])
    if function._kernel.differentiable:
        both = jax.value_and_grad(function, has_aux=True)
        (sizes, statuses), slopes = jax.tree.map(np.asarray, jax.jit(jax.vmap(both))(batch))
        assert np.isfinite(slopes).all()
        assert slopes[0] @ moved == pytest.approx((sizes[1] - sizes[2]) / 2, rel=1e-4)
    else:
        sizes, statuses = jax.tree.map(np.asarray, jax.jit(jax.vmap(function))(batch))
    assert_array_equal(statuses, Status.OK.number)
    fit = estimate(data, method, replicates=REPLICATES)
    if fit.details["interval"] != "bag percentiles":
        assert sizes[0] == pytest.approx(fit.size, rel=1e-9)


def test_data_that_a_method_does_not_take_have_no_kernel():
    with pytest.raises(InputError, match="no kernel for these data"):
        kernel(datasets.load("traffic"), "fienberg")


@every
def test_kernel_refuses_float32_and_other_shapes(method):
    function = kernel_of(method)
    with pytest.raises(InputError, match="enable_x64"):
        function(function.cells)
    with jax.enable_x64(True):
        with pytest.raises(InputError, match="float32"):
            function(function.cells.astype(np.float32))
        with pytest.raises(InputError, match="vmap"):
            function(function.cells[None])


@every
def test_a_similar_data_set_compiles_nothing(method):
    data, other, _ = taken(method)
    estimate(data, method, replicates=REPLICATES)
    with compilations() as compiled:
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
    for data in (taken(method)[0], AWKWARD["only singletons"]):
        fit = estimate(data, method, replicates=REPLICATES)
        copy = pickle.loads(pickle.dumps(fit))
        assert_equal(copy.to_dict(), fit.to_dict())
        assert_allclose(copy.replicates, fit.replicates, rtol=0)
        assert copy.status is fit.status
        assert [note.remedy for note in copy.notes] == [note.remedy for note in fit.notes]


@every
def test_tables_survive_pickling(method):
    found = table(taken(method)[:1], method, replicates=REPLICATES)
    assert_equal(pickle.loads(pickle.dumps(found))[0].to_dict(), found[0].to_dict())


@pytest.mark.parametrize("spelling", [*methods.names(), *VARIANTS, *RULES])
def test_a_method_is_frozen_and_prints_its_spelling(spelling):
    method = methods.parse(spelling)
    assert str(method) == spelling
    assert {method} == {methods.parse(spelling.upper()), pickle.loads(pickle.dumps(method))}
    for option in fields(method):
        with pytest.raises(FrozenInstanceError):
            setattr(method, option.name, None)
        # Any word may name a list, so only the data can refuse it.
        nonsense = "[nonsense]" if option.name == "special" else "nonsense"
        with pytest.raises(InputError, match=option.name):
            methods.parse(f"{method.name}:{option.name}={nonsense}")
