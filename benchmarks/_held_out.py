"""Settings from families that the ensemble's library lacks. Nothing was tuned on them."""

from scipy import stats

from jaxest.simulate import Custom, Discrete, Gamma, LogNormal, Mixed, Setting

HELD_OUT = (
    Setting("maxwell", Custom(stats.maxwell(scale=0.7))),
    Setting("half-logistic", Custom(stats.halflogistic(scale=0.9))),
    Setting("levy", Custom(stats.levy(scale=0.3))),
    Setting("dagum", Custom(stats.burr(2.5, 0.8, scale=1.0))),
    Setting("shifted-gamma", Custom(stats.gamma(0.7, loc=0.3, scale=1.5))),
    Setting("semicircle", Custom(stats.semicircular(1.6, 1.5))),
    Setting("six-points", Discrete([0.25, 0.6, 1.2, 2.5, 5, 10], [0.2, 0.3, 0.2, 0.15, 0.1, 0.05])),
    Setting(
        "three-kinds", Mixed([LogNormal(-0.7, 0.4), Gamma(5, 2.5), Discrete([8])], [0.6, 0.3, 0.1])
    ),
)
