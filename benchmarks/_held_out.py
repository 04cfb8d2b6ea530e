"""Settings from families that the ensemble's library lacks. Nothing was tuned on them."""

from scipy import stats

from jaxest.simulate import Custom, Discrete, Gamma, LogNormal, Mixed, Setting

HELD_OUT = (
    Setting("half-normal", Custom(stats.halfnorm(scale=1.5))),
    Setting("half-cauchy", Custom(stats.halfcauchy(scale=0.7))),
    Setting("triangular", Custom(stats.triang(0.2, 0.05, 3))),
    Setting("log-laplace", Custom(stats.loglaplace(1.8, scale=0.8))),
    Setting("frechet", Custom(stats.invweibull(1.5, scale=0.4))),
    Setting("arcsine", Custom(stats.arcsine(0.2, 3))),
    Setting("five-points", Discrete([0.3, 0.8, 2, 5, 12], [0.35, 0.3, 0.2, 0.1, 0.05])),
    Setting("gamma-and-log-normal", Mixed([Gamma(3, 0.5), LogNormal(1, 0.6)], [0.7, 0.3])),
)
