"""The posterior of the size over the whole moment space."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, ClassVar, Literal

import jax
import numpy as np

from jaxest.common import InputError, Note, Status
from jaxest.data import Arrays, Floats, Ints, Stack
from jaxest.methods.contract import Mask
from jaxest.methods.posterior import Answer, PosteriorMethod
from jaxest.methods.power_series import series_for, terms_for
from jaxest.runtime import A_CHAIN, blocks_of, current_plan, select

_PRIOR_DECIDES = Note(
    "prior-decides",
    "The data only bound the size from below. How far above that bound the posterior lies is set "
    "by the prior and by the number of terms.",
    'Report details["lower_bound_posterior"] beside it.',
)
_MISFIT = Note(
    "misfit",
    "Tables drawn from the posterior rarely look as odd as this one, so it may be no mixture.",
    "Check for added or removed singletons, and for duplicated records.",
)
_MISFIT_P_VALUE = 0.005
_MOST_DRAWS = 10_000_000


@dataclass(frozen=True)
class Bayes(PosteriorMethod):
    """The posterior under the Jeffreys prior on the moment space, sampled by HMC.

    The model is that of `Mle` (Catenacci's thesis, chapter 5). The size is the posterior median,
    and the interval has equal tails. The data bound the size only from below; above that bound
    the prior decides, however large the sample.

    T is at most 20, and stops at the number of occasions and before a pooled tail. The prior is on
    N without the classes above T. Rissanen's is proportional to 1/(N · log₂N · log₂log₂N ⋯).
    `replicates` holds the draws of N. `se` is their standard deviation, and is infinite for T ≤ 4,
    or T ≤ 6 under the uniform prior. `details` has:

    - `terms`: the T that was used.
    - `hpd`: the shortest interval.
    - `mean`: None for T = 2, or T ≤ 4 under the uniform prior, where the tail is too heavy.
    - `lower_bound_posterior`: the `median`, `lower`, `upper` and `lower_limit` of the sharpest
      lower bound on N.
    - `r_hat`, `effective_size`, `divergences`: the diagnostics, of which the last is counted before
      any resampling.
    - `predictive`: f1 to fT as `observed`, their predictive `mean`, `lower` and `upper`, and the
      `p_value` of the Freeman-Tukey discrepancy.
    - `draws`: by chain and draw, `size`, `lower_bound`, `log_z`, `probabilities`, `diverging`,
      `n_steps`, and `bound` for compact support. JSON leaves them out, and a table keeps them only
      with `keep_replicates`.

    Args:
        prior: on N. "rissanen" is proper; "inverse" is 1/N; "uniform" needs 3 terms or more.
        terms: T. By default the largest count, up to 10. Classes above it are added back.
        support: "compact" confines the rates to [0, u], with u exponential of mean 2T.
        chains: the number of chains.
        draws: the draws kept from each.
        warmup: the steps of adaptation before them.
    """

    name: ClassVar[str] = "bayes"

    prior: Literal["rissanen", "inverse", "uniform"] = "rissanen"
    terms: int | None = None
    support: Literal["unbounded", "compact"] = "unbounded"
    chains: int = 4
    draws: int = 2000
    warmup: int = 500

    def __post_init__(self) -> None:
        self.check_choice("prior", ("rissanen", "inverse", "uniform"))
        self.check_choice("support", ("unbounded", "compact"))
        if self.terms is not None:
            self.check_choice("terms", span=range(2, 21))
        self.check_choice("chains", span=range(1, 1025))
        self.check_choice("draws", span=range(4, _MOST_DRAWS + 1))
        self.check_choice("warmup", span=range(0, 1_000_001))
        if self.chains * self.draws > _MOST_DRAWS:
            raise InputError(f"bayes: chains times draws may be at most {_MOST_DRAWS:,}.")
        if self.terms:
            from jaxest.methods.bayes.model import check_prior

            check_prior(self.prior, self.terms)

    @property
    def _seconds_a_fit(self) -> float:  # type: ignore[override]
        return self.chains * A_CHAIN

    def refusals(self, stack: Stack) -> Iterator[tuple[Mask, Note]]:
        # numpyro is slow to import.
        from jaxest.methods.bayes.model import IMPROPER, exponent

        yield from super().refusals(stack)
        improper = np.asarray(exponent(terms_for(stack, self.terms), self.prior)) <= 0
        yield improper, Status.IMPROPER.note(IMPROPER)

    def answers(
        self, stack: Stack, rows: Ints, level: float, seeds: Sequence[int], chunk_size: int | None
    ) -> Iterator[Answer]:
        from jaxest.methods.bayes._nuts import Chain, sample
        from jaxest.methods.bayes.model import PaddedCounts, exponent

        terms, width = terms_for(stack, self.terms), max(10, self.terms or 0)
        cells, series = stack.cells(terms, width + 1), series_for(stack, terms, width)
        counts = PaddedCounts(cells[:, 1:], series, exponent(terms, self.prior))  # type: ignore[arg-type]
        chain = Chain(self.support, self.draws, self.warmup)
        tables = np.repeat(rows, self.chains)
        keys = np.array([(seed, number) for seed in seeds for number in range(self.chains)])
        plan = current_plan()
        lanes = plan.width(
            len(tables),
            bytes_each=chain.working_bytes(width + 1),
            chunk_size=chunk_size,
            narrowest=1,
        )
        batches = plan.launch(
            lambda block: sample(chain, select(counts, tables[block]), keys[block]),
            blocks_of(np.arange(len(tables)), lanes),
        )
        chains = (select(batch, lane) for batch in batches for lane in range(lanes))
        for row, seed in zip(rows, seeds, strict=True):
            draws = jax.tree.map(lambda *a: np.stack(a), *islice(chains, self.chains))
            yield self._answer(cells[row, : terms[row] + 1], draws, level, seed)

    def _answer(self, cells: Floats, draws: Arrays, level: float, seed: int) -> Answer:
        from numpyro.diagnostics import hpdi

        from jaxest.methods.bayes.checks import diagnostics, faults, predictive
        from jaxest.methods.bayes.sizes import draw_sizes

        terms, fitted = len(cells) - 1, cells[1:].sum()
        draws["log_z"] = draws["log_z"][..., : terms - 1]
        draws["probabilities"] = draws["probabilities"][..., :terms]
        sizes, kept = draw_sizes(draws["lower_odds"], int(fitted), terms, self.prior, seed)
        sizes += cells[0]
        found = diagnostics(sizes, draws["log_z"], draws["diverging"])
        draws = {
            name: array[np.arange(self.chains)[:, None], kept] for name, array in draws.items()
        }
        bounds = cells.sum() + fitted * draws.pop("lower_odds")
        shares = [0.5, (1 - level) / 2, (1 + level) / 2, 1 - level]
        median, *limits = np.quantile(sizes, shares, method="inverted_cdf")
        # The tail of N falls as this power, so the draws estimate no moment of that order or above.
        power = terms / 2 - (self.prior == "uniform")
        names = ("median", "lower", "upper", "lower_limit")
        details: dict[str, Any] = {
            "terms": terms,
            "hpd": tuple(hpdi(sizes.ravel(), level).tolist()),
            "mean": float(sizes.mean()) if power > 1 else None,
            "lower_bound_posterior": dict(
                zip(names, np.quantile(bounds, shares).tolist(), strict=True)
            ),
            **found,
            "predictive": predictive(cells[1:], draws["probabilities"], level, seed),
            "draws": {"size": sizes, "lower_bound": bounds, **draws},
        }
        fault = faults(found, sizes.size)
        notes = [_PRIOR_DECIDES]
        if details["predictive"]["p_value"] < _MISFIT_P_VALUE:
            notes.append(_MISFIT)
        return Answer(
            median,
            sizes.std(ddof=1) if power > 2 else np.inf,
            limits,
            details,
            Status.POOR_MIXING.note(f"The chains mixed poorly: {fault}.") if fault else None,
            notes,
            sizes.ravel(),
        )
