"""Settings beyond the twelve. Nothing was tuned on those that are held out."""

from scipy import stats

from jaxest.simulate import Beta, Custom, Discrete, Gamma, LogNormal, Mixed, Setting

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

# These guided the choice of families and constants, and so are no test of them.
GUIDING = (
    Setting("half-normal", Custom(stats.halfnorm(scale=1.5))),
    Setting("half-cauchy", Custom(stats.halfcauchy(scale=0.8))),
    Setting("triangular", Custom(stats.triang(0.3, scale=3))),
    Setting("log-laplace", Custom(stats.loglaplace(1.8))),
    Setting("frechet", Custom(stats.invweibull(2, scale=0.6))),
    Setting("arcsine", Custom(stats.arcsine(0.1, 3))),
    Setting("five-points", Discrete([0.3, 0.8, 2, 4, 9], [0.3, 0.3, 0.2, 0.1, 0.1])),
    Setting("gamma-and-log-normal", Mixed([Gamma(3, 0.6), LogNormal(1, 0.6)])),
)
GUIDING_BINOMIAL = (
    Setting("beta-1-20", Beta(1, 20), 40),
    Setting("beta-2-8", Beta(2, 8), 20),
    Setting("three-probabilities", Discrete([0.02, 0.1, 0.5], [0.4, 0.4, 0.2]), 20),
)
HELD_OUT_BINOMIAL = (
    Setting("beta-1-5", Beta(1, 5), 5),
    Setting("beta-half-5", Beta(0.5, 5), 18),
    Setting("beta-3-12", Beta(3, 12), 6),
    Setting("one-probability", Discrete([0.15]), 7),
    Setting("two-probabilities", Discrete([0.05, 0.3], [0.7, 0.3]), 8),
    Setting("two-betas", Mixed([Beta(2, 40), Beta(4, 6)]), 12),
)
