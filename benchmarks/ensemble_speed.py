"""A table of 1,000 samples by the ensemble beside one fit by bayes."""

from _timing import at_most, header, once, show, side_by_side

import jaxest

header()
traffic = jaxest.datasets.load("traffic")
settings = jaxest.simulate.settings("wang")
samples = jaxest.Samples([settings[i % 12].draw(10_000, seed=i) for i in range(1000)])
show("ensemble, first call", once(lambda: jaxest.estimate(traffic, "ensemble")))
one, many, bayes = side_by_side(
    lambda: jaxest.estimate(traffic, "ensemble"),
    lambda: jaxest.table(samples, "ensemble").to_pandas(),
    lambda: jaxest.estimate(traffic, "bayes"),
    rounds=7,
)
show("ensemble on traffic, warm", one)
show("ensemble on 1,000 samples, warm", many)
show("bayes on traffic, warm", bayes)
at_most("1,000 samples over one bayes fit", many / bayes, 1)
