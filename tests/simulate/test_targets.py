from collections import Counter
from itertools import product
from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxest
from jaxest import InputError, pure
from jaxest.simulate import (
    Analysis,
    Captures,
    Clumps,
    Discrete,
    Drawn,
    Finite,
    Gamma,
    Lists,
    LogNormal,
    Setting,
    load,
    sweep,
)


def truths(setting, size, *targets, datasets=400):
    """With an analysis that costs nothing."""
    nothing = Analysis(
        "none", lambda data, _, **__: [SimpleNamespace(value=0)] * len(data) * len(targets), targets
    )
    rows = sweep(setting, size, nothing, datasets=datasets).to_pandas()
    return rows.pivot(index="dataset", columns="target", values="truth").assign(
        seen=rows.observed[:: len(targets)].values
    )


def test_hill_numbers_are_those_of_every_possible_sample():
    p, n = np.array([0.5, 0.3, 0.2]), 5
    setting = Setting("three", lambda rng, _: Drawn(rng.multinomial(n, p), n * p), traced=False)
    targets = "hill:q=1", "hill:q=0,times=1", "hill:q=2,effort=5", "hill:q=0,coverage=0.62"
    found = truths(setting, 3, *targets, datasets=1).iloc[0]
    samples = np.array([x for x in product(range(n + 1), repeat=3) if sum(x) == n])
    chances = stats.multinomial(n, p).pmf(samples)
    expected = (
        np.exp(stats.entropy(p)),
        chances @ (samples > 0).sum(1),
        n**2 / (chances @ (samples**2).sum(1)),
    )
    assert found[list(targets[:3])].tolist() == pytest.approx(expected)
    assert 1 < found[targets[3]] < 3 - ((1 - p) ** 3).sum()  # The coverage of 3 is 0.73.


@pytest.mark.parametrize("size", [300, 60_000])
def test_a_tables_truths_have_the_law_of_a_plain_simulation(size):
    rng, plain = np.random.default_rng(0), []
    for _ in range(400 if size < 1000 else 60):
        rates = rng.lognormal(-1, 1, size)
        counts = rng.poisson(rates)
        more = rng.multinomial(4 * counts.sum(), rates / rates.sum())
        plain.append(
            [np.sum((counts == 0) & (more > 0)), np.exp(stats.entropy(rates)), np.sum(counts > 0)]
        )
    found = truths(Setting("x", LogNormal(-1, 1)), size, "curve:times=5", "hill:q=1", datasets=200)
    new, hill, seen = np.transpose(plain)
    assert stats.ks_2samp(found["curve:times=5"] - found.seen, new).pvalue > 1e-4
    assert stats.ks_2samp(found["curve:times=5"], new + seen).pvalue > 1e-4
    assert stats.ks_2samp(found["hill:q=1"], hill).pvalue > 1e-4


@pytest.mark.parametrize(
    ("setting", "seen", "twice", "individuals"),
    [
        (Setting("clumps", Clumps(Gamma(1, 1), 3)), 1 / 2, 2 / 3, 3),
        (
            Setting("finite", Finite(Discrete([3]), 0.25)),
            1 - 0.75 / np.exp(0.5),
            1 - 0.5 / np.e,
            0.75,
        ),
        (Setting("plots", Discrete([0.1]), 5), 1 - 0.9**5, 1 - 0.9**10, 0.5),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_each_way_of_sampling_has_its_means(setting, seen, twice, individuals):
    found = truths(setting, 10**5, "curve:times=2", datasets=3).mean() / 10**5
    assert found.tolist() == pytest.approx([twice, seen], rel=0.01)
    assert setting.draw(10**5).individuals / 10**5 == pytest.approx(individuals, rel=0.03)


def test_lists_and_captures_have_their_odds():
    f = Setting("lists", Lists([0.2, 0.5], 3)).draw(10**9).to_dict()
    unseen = 10**9 - sum(f.values())
    assert [f[1, 0] / unseen, f[1, 1] * unseen / f[1, 0] / f[0, 1]] == pytest.approx(
        [0.25, 3], rel=1e-3
    )
    f = Setting("shy", Captures([0.5, 0.5], response=-np.log(3))).draw(10**5).to_dict()
    assert np.divide([f[1, 1], f[1, 0], f[0, 1]], 10**5) == pytest.approx(
        [1 / 8, 3 / 8, 1 / 4], rel=0.03
    )


def test_an_analysis_gets_the_register_and_a_finite_population_is_told():
    def mean_count(registers, seed):
        return [SimpleNamespace(size=each["x1"].mean(), lower=0, upper=1) for each in registers]

    results = sweep(
        Setting("c", Captures([0.2] * 3, effects=[1])),
        4000,
        Analysis("mean", mean_count),
        datasets=2,
    )
    assert list(results.data("c", 4000, 1)) == ["occasion1", "occasion2", "occasion3", "x1"]
    assert 0.3 < results[0]["median"] < 0.7  # Those with a high covariate are caught more.

    def chao(data, seed, **told):
        return jaxest.table(data, "chao1", replicates=0, **told)

    told, untold = (Setting(str(x), Finite(Discrete([2]), 0.9, x)) for x in (True, False))
    rows = sweep([told, untold], 500, ["chao1", Analysis("same", chao)], datasets=5, replicates=0)
    assert abs(rows[0]["bias"]) < rows[2]["bias"] / 5
    assert rows[0]["bias"] == rows[1]["bias"]


def test_a_traceable_function_is_a_setting_and_its_folder_knows_it(tmp_path):
    def setting(rate):
        def even(key, size):
            return pure.tabulate(jax.random.poisson(key, rate, (size,)), 8)

        return even

    options = {"datasets": 30, "replicates": 0, "output": tmp_path}
    (row,) = sweep(setting(1.0), 2000, "chao1", **options)
    assert abs(row["bias"]) < 4 * row["bias_se"]
    assert (
        load(tmp_path).data(setting(1.0), 2000, 7).observed
        == load(tmp_path).to_pandas().observed[7]
    )
    with pytest.raises(InputError, match="differs in settings"):
        sweep(setting(1.1), 2000, "chao1", **options)
    with pytest.raises(InputError, match="Give it again"):
        load(tmp_path).data("even", 2000, 7)


def test_a_folder_knows_the_rates_and_covariates_too(tmp_path):
    def run(**more):
        setting = Setting(
            "own", lambda rng, size: Drawn(rng.poisson(1, size), **more), traced=False
        )
        sweep(setting, 50, "chao1", datasets=2, replicates=0, output=tmp_path, extend=True)

    run(rates=np.ones(50))
    for more in (
        {"rates": np.full(50, 2)},
        {"rates": np.ones(50), "covariates": {"x": np.ones(50)}},
    ):
        with pytest.raises(InputError, match="differs in settings"):
            run(**more)


def test_curves_are_scored_and_targets_can_be_added(tmp_path):
    setting = Setting("g", Gamma(2, 1), tags={"depth": 1})
    options = {"datasets": 3, "replicates": 0, "output": tmp_path, "extend": True}
    sweep(setting, 300, "chao", targets="curve:times=2", **options)
    results = sweep(
        setting, 300, "chao1", targets="hill:times=1,q=1.0", **options | {"datasets": 4}
    )
    rows = results.to_pandas()
    assert Counter(rows.target) == {"curve:times=2": 4, "hill:q=1,times=1": 4, "size": 4}
    expected = jaxest.curve(
        results.data("g", 300, 3), times=[2, 1], q=[0, 1], method="chao", replicates=0
    )
    assert rows.query("dataset == 3").estimate[:2].tolist() == pytest.approx(
        [expected[0].value, expected[3].value]
    )
    errors = (rows.estimate - rows.truth).groupby(rows.target, sort=False).mean()
    summary = pd.DataFrame(results.summary)
    assert (summary.bias.tolist(), set(summary.depth)) == (pytest.approx(errors.tolist()), {1})


def in_numpy(function):
    return {"settings": Setting("own", function, traced=False)}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"targets": "hil:q=1"}, "Unknown target"),
        ({"targets": "curve"}, "is no target"),
        ({"targets": "hill:q=1,times=2,effort=9"}, "is no target"),
        ({"targets": "curve:coverage=95"}, "between 0 and 1"),
        ({"methods": "sichel", "targets": "hill:q=1"}, "Only chao"),
        ({"methods": "chao", "targets": "hill:q=1", "settings": "mao"}, "single sample"),
        (
            {
                "methods": "chao",
                "targets": "hill:q=1",
                **in_numpy(lambda rng, n: rng.poisson(1, n)),
            },
            "not known",
        ),
        (
            {"methods": "chao", "targets": "curve:times=0.5"}
            | in_numpy(lambda rng, size: Drawn(jaxest.Frequencies({1: 9, "3+": 5}), np.ones(size))),
            "pooled tail",
        ),
        ({"settings": lambda key, size: key}, "a name"),
        ({"settings": Setting("own", lambda key, size: np.random.default_rng(int(key[0])))}, "own"),
        (in_numpy(lambda rng, size: np.array([30, 9])), "each of the 100 classes"),
        (in_numpy(lambda rng, size: rng.normal(size=size)), "own"),
        (in_numpy(lambda rng, size: rng.integers(0, 2, (size, 3))), "return booleans"),
        (in_numpy(lambda rng, size: jaxest.Frequencies([101])), "101 classes of 100"),
        ({"settings": Setting("x", Gamma(1, 1), tags={"bias": 1})}, "field of the summary"),
    ],
)
def test_a_bad_target_or_function_is_refused_before_it_makes_a_folder(change, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        sweep(
            **{"settings": "wang-1", "sizes": 100, "methods": "chao1", **change},
            output=tmp_path / "out",
        )
    assert not list(tmp_path.iterdir())
