"""A posterior as ArviZ holds it."""

from typing import Any

import numpy as np

from jaxest.common import InputError, optional
from jaxest.data import Arrays, Floats, Ints
from jaxest.resampling import Seed, as_seed

# The pointwise log-likelihood has a number for each draw and class; these take 270 MB.
_MOST_NUMBERS = 2**25
_FEWEST_BLOCKS = 100
# NumPy draws without replacement only from fewer items than this.
_LARGEST_URN = 10**9


def to_arviz(fit: Any, *, seed: Seed = 0) -> Any:
    """The draws of a Bayesian estimate, for ArviZ's diagnostics, predictive checks and `loo`.

    An observation is a class that the model fits, which is one seen at most T times. Its `count`
    is in `observed_data`, `posterior_predictive` and `log_likelihood`, and the first two also
    have the `frequencies` f_1 .. f_T. Where there are too many classes for that, `log_likelihood`
    has a `block` of randomly chosen classes in place of each one, and `loo` leaves out blocks.
    For `latent-class`, `count` numbers a unit's pattern from 1, in the order of the data's
    `patterns`, and a last number stands for all those that nobody has.

    Blocks are used beyond about 4,000 classes. Compare `loo` only between fits with the same T,
    since another T fits other classes.

    Args:
        seed: for the predictive draws and the blocks.
    """
    if "draws" not in getattr(fit, "details", ()):
        raise InputError(
            "to_arviz needs an estimate by bayes or latent-class that has its draws. A table "
            "keeps them only with keep_replicates=True."
        )
    arviz = optional("arviz", "arviz", "to_arviz")
    posterior = dict(fit.details["draws"])
    frequencies = np.asarray(fit.details["predictive"]["observed"]).astype(np.int64)
    groups = {
        "sample_stats": {name: posterior.pop(name) for name in ("diverging", "n_steps")},
        "posterior": posterior,
        **_data_groups(
            frequencies, posterior["probabilities"], np.random.default_rng(as_seed(seed))
        ),
    }
    return (
        arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)
    )


def _data_groups(
    frequencies: Ints, probabilities: Floats, rng: np.random.Generator
) -> dict[str, Arrays]:
    chains, draws, terms = probabilities.shape
    classes, log_p = int(frequencies.sum()), np.log(probabilities)
    tables = rng.multinomial(classes, probabilities)
    observed, predicted = {"frequencies": frequencies}, {"frequencies": tables}
    most_columns = max(_FEWEST_BLOCKS, _MOST_NUMBERS // (chains * draws))
    if classes > most_columns:
        log_likelihood = {"block": log_p @ _blocks(frequencies, most_columns, rng).T}
    else:
        counts = np.arange(1, terms + 1, dtype=np.min_scalar_type(terms))
        observed["count"] = np.repeat(counts, frequencies)
        in_order = np.repeat(np.tile(counts, chains * draws), tables.ravel())
        predicted["count"] = rng.permuted(in_order.reshape(chains, draws, classes), axis=-1)
        log_likelihood = {"count": np.repeat(log_p, frequencies, axis=-1)}
    return {
        "observed_data": observed,
        "posterior_predictive": predicted,
        "log_likelihood": log_likelihood,
    }


def _blocks(frequencies: Ints, number: int, rng: np.random.Generator) -> Ints:
    """The frequencies of each of so many blocks of equal size, into which the classes are dealt."""
    left, blocks = frequencies.copy(), []
    for to_come in range(number, 1, -1):
        size = int(left.sum()) // to_come
        if left.sum() < _LARGEST_URN:
            blocks.append(rng.multivariate_hypergeometric(left, size))
        else:
            blocks.append(np.minimum(rng.multinomial(size, left / left.sum()), left))
        left -= blocks[-1]
    return np.array([*blocks, left])
