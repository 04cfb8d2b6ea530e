"""The Bayesian latent class model for overlapping lists."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import numpy as np

from jaxest.common import InputError, Note, Status
from jaxest.data import Arrays, Batch, Floats, Profiles, Stack
from jaxest.methods.contract import Mask, padded
from jaxest.methods.loglinear import as_lists, needs_lists
from jaxest.methods.posterior import Answer, PosteriorMethod
from jaxest.resampling import tail_shares
from jaxest.runtime import A_CHAIN, blocks_of, current_plan

_MOST_DRAWS = 1_000_000
_ASSUMES = Note(
    "model-based",
    "The size assumes that the lists are independent within a few hidden groups, none of them "
    "almost invisible. On real registers its interval is too low about half the time.",
    "Report ensemble beside it if its status is ok, since that allows for hidden dependence.",
)
_MISFIT = Note(
    "misfit",
    "Tables drawn from the posterior rarely look as odd as this one.",
    "Raise classes, or use log-linear, whose terms can be negative too.",
)
_MISFIT_P_VALUE = 0.005
# NumPy draws from the Poisson distribution only for smaller means.
_LARGEST_MEAN = 1e15


@dataclass(frozen=True)
class LatentClass(PosteriorMethod):
    """The posterior of the size if the units fall into hidden groups, sampled by HMC.

    Within a group the lists are independent, each with a uniform prior on its chance. The groups'
    shares come from breaking a stick, and the size has the prior 1/N (Manrique-Vallier 2016). The
    size is the posterior median, and the interval has equal tails.

    Args:
        classes: the most groups.
        chains: the number of chains.
        draws: the draws kept from each.
        warmup: the steps of adaptation before them.
    """

    name: ClassVar[str] = "latent-class"
    takes: ClassVar[str] = "2 or more lists"

    classes: int = 10
    chains: int = 4
    draws: int = 1000
    warmup: int = 500

    def __post_init__(self) -> None:
        self.check_choice("classes", span=range(1, 101))
        self.check_choice("chains", span=range(1, 1025))
        self.check_choice("draws", span=range(4, _MOST_DRAWS + 1))
        self.check_choice("warmup", span=range(0, 1_000_001))
        if self.chains * self.draws > _MOST_DRAWS:
            raise InputError(f"latent-class: chains times draws may be at most {_MOST_DRAWS:,}.")

    @property
    def _seconds_a_fit(self) -> float:  # type: ignore[override]
        return self.chains * A_CHAIN

    def convert(self, data: Batch) -> Batch:
        return data

    def refusals(self, stack: Stack) -> Iterator[tuple[Mask, Note]]:
        yield np.ones(len(stack), bool), needs_lists(self.name)

    def answer_profiles(
        self, data: Profiles, level: float, seed: int, chunk_size: int | None
    ) -> Answer:
        from jaxest.methods.latent._sampler import Chain, Patterns, sample

        count = len(as_lists(data, self.name).patterns)
        padding = (0, padded(count) - count)
        patterns = Patterns(
            np.pad(1.0 * data.patterns, (padding, (0, 0)), mode="edge"),
            np.pad(1.0 * data.frequencies, padding),
        )
        chain, plan = Chain(self.classes, self.draws, self.warmup), current_plan()
        width = len(patterns.on) + self.classes * len(data.names)
        floats = 16 * width * (self.draws + self.warmup) + 256 * self.classes * patterns.on.size
        lanes = plan.width(self.chains, bytes_each=8 * floats, chunk_size=chunk_size, narrowest=1)
        keys = np.array([(seed, number) for number in range(self.chains)], np.uint64)
        parts = plan.launch(
            lambda block: sample(chain, patterns, keys[block]),
            blocks_of(np.arange(self.chains), lanes),
        )
        draws = jax.tree.map(lambda *arrays: np.concatenate(arrays)[: self.chains], *parts)
        # The patterns that nobody has are pooled into a last cell.
        shares = draws["probabilities"][..., :count]
        rest = np.maximum(1 - shares.sum(axis=-1, keepdims=True), 1e-300)
        draws["probabilities"] = np.concatenate([shares, rest], axis=-1)
        return _answer(np.append(1.0 * data.frequencies, 0), draws, level, seed)


def _answer(frequencies: Floats, draws: Arrays, level: float, seed: int) -> Answer:
    from numpyro.diagnostics import hpdi

    from jaxest.methods.bayes.checks import diagnostics, faults, predictive

    # Given the odds, the unseen count is negative binomial.
    rng, seen = np.random.default_rng([seed, 2]), frequencies.sum()
    means = rng.gamma(seen, np.exp(draws["log_odds"]))
    sizes = seen + np.where(
        means < _LARGEST_MEAN, rng.poisson(np.minimum(means, _LARGEST_MEAN)), means
    )
    found = diagnostics(sizes, draws["log_odds"], draws["diverging"])
    median, *limits = np.quantile(sizes, [0.5, *tail_shares(level)], method="inverted_cdf")
    details: dict[str, Any] = {
        "hpd": tuple(hpdi(sizes.ravel(), level).tolist()),
        "mean": float(sizes.mean()),
        **found,
        "predictive": predictive(frequencies, draws["probabilities"], level, seed),
        "draws": {"size": sizes, **draws},
    }
    failure = None
    if fault := faults(found, sizes.size):
        failure = Status.POOR_MIXING.note(
            f"The chains mixed poorly: {fault}.", "Raise warmup and draws, or lower classes."
        )
    notes = [_ASSUMES]
    if details["predictive"]["p_value"] < _MISFIT_P_VALUE:
        notes.append(_MISFIT)
    return Answer(median, sizes.std(ddof=1), limits, details, failure, notes, sizes.ravel())
