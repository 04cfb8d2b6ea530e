"""Maximum likelihood for mixtures of zero-truncated distributions."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import jax
import numpy as np

from jaxest.common import Note, Status
from jaxest.data import NO_TAIL, Batch, Data, Ints, Stack
from jaxest.methods.contract import (
    Mask,
    Method,
    Problem,
    UnusableError,
    labels_of,
    occasions_of,
    padded_to_power_of_two,
)
from jaxest.methods.mixtures._family import SERIES
from jaxest.methods.mixtures._kernels import CompoundFit, MixtureFit, PenalisedFit
from jaxest.methods.mixtures._setup import family_of, shape_of
from jaxest.methods.power_series import require_doubletons
from jaxest.runtime import A_LOOP, Fit, Kernel

# A table with more than these is cut at _CUTOFF by default: its tail would need dozens of
# support points, and says nothing of the unseen.
_MOST_COUNTS, _LARGEST_COUNT, _CUTOFF = 64, 1000, 50
_SHAPES = (*range(1, 11), np.inf)


@dataclass(frozen=True)
class _Mixing(Method):
    default_replicates: ClassVar[int] = 1_000
    # Whether the likelihood allows for the classes above the cutoff having been set aside.
    _conditional: ClassVar[bool] = True
    _seconds_a_fit: ClassVar[float] = A_LOOP

    cutoff: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.cutoff is not None:
            self.check_choice("cutoff", span=range(2, _LARGEST_COUNT + 1))

    def _limits(self, stack: Stack) -> tuple[Ints, Mask]:
        """The largest count that each likelihood reads, and whether any class is above it."""
        long = (stack.lengths > _MOST_COUNTS) | (stack.largest > _LARGEST_COUNT)
        long |= (stack.tails != NO_TAIL) & (stack.tails > _LARGEST_COUNT)
        xp = stack.xp
        cutoffs = xp.minimum(self.cutoff or xp.where(long, _CUTOFF, NO_TAIL), stack.tails - 1)
        cut = (stack.largest > cutoffs) | (stack.tails != NO_TAIL)
        return xp.where(cut, cutoffs, stack.largest), cut

    def _series_terms(self, stack: Stack, limits: Ints, truncated: Mask) -> int:
        """Enough for every cutoff. That of a traced table is not known, and so is bounded."""
        if stack.xp is np:
            return (
                padded_to_power_of_two(int(limits[truncated].max())) if truncated.any() else SERIES
            )
        usual = self.cutoff or max(_CUTOFF, len(stack.counts))
        return padded_to_power_of_two(usual) if self._conditional else SERIES

    def _kernel(self, slots: int, grid_size: int) -> Kernel:
        raise NotImplementedError

    def prepare_frequencies(self, stack: Stack) -> Problem:
        limits, cut = self._limits(stack)
        largest = self.cutoff or _LARGEST_COUNT
        # A traced table can have empty cells above its largest count, and slopes in them.
        cells, counts = stack.distinct(stack.xp.where(cut, limits, largest), padded_to_power_of_two)
        kappa = 1 / occasions_of(stack)[0] if stack.binomial else 0.0
        truncated = cut & self._conditional
        terms = self._series_terms(stack, limits, truncated)
        family = family_of(counts, limits, truncated, kappa, terms, largest)
        problem = Problem(
            self._kernel(*shape_of(counts, largest)), cells, family, labels_of(counts)
        )
        problem.refuse(truncated & (limits > terms), Status.INSUFFICIENT)
        require_doubletons(problem, stack, positive=False)
        return problem

    def notes(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        if "saturated" in fit.extra:
            yield (
                fit.extra["saturated"],
                Note(
                    "saturated",
                    "The mixture matches every frequency, so others with other sizes fit as "
                    "well. The size given is the least of theirs.",
                    "Read it as a lower bound.",
                ),
            )

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        extra, table = fit.extra, Stack.of([data])  # type: ignore[list-item]
        weights, family = extra["mixture"].weights, extra["family"]
        used = np.flatnonzero(weights > 0)
        used = used[np.argsort(extra["x"][used])]
        x = np.where(extra["x"][used] > 1e-9, extra["x"][used], 0.0)
        # Two slots can settle on one point.
        firsts = np.flatnonzero(np.append(True, np.diff(x) > 1e-4 * x[1:]))
        merged = np.add.reduceat(weights[used], firsts)
        x = np.add.reduceat(weights[used] * x, firsts) / merged
        limits, cut = self._limits(table)
        listed = family.counts > 0
        gap = max(float(extra["gap"]), 0.0)
        return {
            "log_likelihood": float(extra["log_likelihood"]),
            "components": len(x),
            # A mean count, or for binomial data a probability.
            "support": x / (1 + family.kappa * x) / (table.occasions or 1),
            "weights": merged / merged.sum(),
            "cutoff": int(limits[0]) if cut[0] else None,
            "fitted": dict(
                zip(
                    family.counts[listed].astype(int).tolist(),
                    extra["fitted"][listed].tolist(),
                    strict=True,
                )
            ),
            "certificate": {"gap": gap, "gradient": 1 + gap / float(weights.sum())},
        }


def _with_table(details: dict[str, Any], data: Data, fit: Fit) -> dict[str, Any]:
    rows = zip(*(column.tolist() for column in fit.extra["table"]), strict=True)
    details["table"] = [
        {"components": k, "log_likelihood": value, "bic": bic, "size": data.observed + unseen}
        for k, (value, bic, unseen) in enumerate(rows, start=1)
        if value > -np.inf
    ]
    fitted = fit.extra["mixture"].weights.sum()
    details["bic"] = (2 * details["components"] - 1) * np.log(fitted) - 2 * details[
        "log_likelihood"
    ]
    return details


@dataclass(frozen=True)
class Mixture(_Mixing):
    """A finite mixture of Poisson or binomial distributions, by maximum likelihood.

    It maximises Σ f_j log Σ_k q_k P(j | λ_k, j > 0), and the size is n Σ_k q_k/(1 - P(0 | λ_k))
    (Kuhnert et al. 2008).

    The default cutoff applies to a table with over 64 distinct counts or a count over 1,000, and
    the likelihood is then conditional on a count up to it. A pooled tail is always set aside. The
    `details` of all mixtures are:

    - `cutoff`: the one used, or None.
    - `log_likelihood`: Σ f_j log P(j | j > 0), with no multinomial constant.
    - `components`, `support`, `weights`: the mean counts, or the probabilities on binomial data,
      and their shares of the classes seen and fitted.
    - `fitted`: the fitted frequency of each count.
    - `certificate`: `gradient` is the top of the gradient function on a grid of 256 or 512 rates.
      No mixture on that grid has a log-likelihood more than `gap` above the last fit of `table`.
      Under a penalty it certifies a stationary point.
    - `table`, `bic`: here and in `Npmle`, the log-likelihood, BIC and size for each k, and the
      fit's BIC. `Npmle` lists the fits on its path, which can be lower local maxima.
    - `penalty`: what a penalised method takes off the log-likelihood.

    Args:
        components: their number k, or "bic" for the least -2 log L + (2k - 1) log n.
        cutoff: fit only the classes seen at most this often, and add the others back. By
            default 50 for tables with a long tail, and none for the others.
    """

    name: ClassVar[str] = "mixture"

    components: int | Literal["bic"] = "bic"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_choice("components", ("bic",), range(1, 101))

    def _kernel(self, slots: int, grid_size: int) -> Kernel:
        return MixtureFit(slots, grid_size, components=self.components)

    def notes(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        yield from super().notes(data, fit)
        if isinstance(self.components, int):
            yield (
                (fit.extra["mixture"].weights > 0).sum(axis=1) < self.components,
                Note(
                    "fewer-components",
                    f"No mixture of {self.components} components fits better than this one.",
                    "It is the nonparametric maximum.",
                ),
            )

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        return _with_table(super().details(data, fit), data, fit)


@dataclass(frozen=True)
class Npmle(_Mixing):
    """The mixing distribution with the highest likelihood of all.

    A fit is certified by the gradient function d(λ) = Σ f_j P(j | λ)/(n P(j)), which is at
    most 1 everywhere at the maximum and only there (Kuhnert et al. 2008, equation 8).

    Args:
        cutoff: as for `Mixture`.
    """

    name: ClassVar[str] = "npmle"

    def _kernel(self, slots: int, grid_size: int) -> Kernel:
        return MixtureFit(slots, grid_size)

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        return _with_table(super().details(data, fit), data, fit)


@dataclass(frozen=True)
class BaggedMixture(_Mixing):
    """The median of a mixture's size over resampled tables.

    Tables are drawn from multinomial(n, f/n), and a fit on the boundary counts as infinite
    (Kuhnert et al. 2008, equation 7). The interval is the bag's percentiles.

    Args:
        components: a number, "bic" or "npmle"; chosen again in each replicate.
        cutoff: as for `Mixture`.
    """

    name: ClassVar[str] = "bagged-mixture"

    components: int | Literal["bic", "npmle"] = "bic"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_choice("components", ("bic", "npmle"), range(1, 101))

    @property
    def bag(self) -> str:
        return "multinomial"

    def _kernel(self, slots: int, grid_size: int) -> Kernel:
        return MixtureFit(slots, grid_size, components=self.components)

    def bag_details(self, data: Data) -> dict[str, Any]:
        limits, cut = self._limits(Stack.of([data]))  # type: ignore[list-item]
        return {"cutoff": int(limits[0]) if cut[0] else None}


@dataclass(frozen=True)
class PenalizedNpmle(_Mixing):
    """The NPMLE, held back from the boundary by a penalty.

    With θ the odds of being unseen and θ_C Chao's, it maximises log L - (θ - θ_C)²/(2 θ_C) for
    θ above θ_C (Wang and Lindsay 2005).

    Args:
        cutoff: fit the classes seen at most this often as if they were all, and add the others
            back.
    """

    name: ClassVar[str] = "penalized-npmle"
    _conditional: ClassVar[bool] = False

    cutoff: int = field(default=15, kw_only=True)

    def _kernel(self, slots: int, grid_size: int) -> Kernel:
        return PenalisedFit(slots, grid_size)

    def prepare_frequencies(self, stack: Stack) -> Problem:
        problem = super().prepare_frequencies(stack)
        problem.refuse(stack.cells(2)[:, 2] == 0, Status.NO_DOUBLETONS)
        return problem

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        return {**super().details(data, fit), "penalty": float(fit.extra["penalty"])}


@dataclass(frozen=True)
class CompoundGamma(_Mixing):
    """A mixture of gamma distributions of one shape, chosen by cross-validation.

    For each shape it maximises log L - log θ, with θ the odds of being unseen. The shape with
    the least leave-one-out squared error of the cell probabilities wins (Wang 2010).

    It takes Poisson data only. `details` has the `shape` and each one's `scores`, with every refit
    taken as one Newton step. A shape whose fit did not converge scores inf.

    Args:
        shape: a positive number, or inf for point masses. By default, the best of 1 to 10 and inf.
        cutoff: as for `PenalizedNpmle`.
    """

    name: ClassVar[str] = "compound-gamma"
    takes: ClassVar[str] = "Poisson"

    shape: float | None = None
    cutoff: int = field(default=35, kw_only=True)

    def __post_init__(self) -> None:
        self.check_choice("cutoff", span=range(2, 201))
        if self.shape is not None:
            self.check_positive("shape")

    @property
    def _shapes(self) -> tuple[float, ...]:
        return _SHAPES if self.shape is None else (self.shape,)

    def prepare_frequencies(self, stack: Stack) -> Problem:
        if stack.binomial:
            raise UnusableError(
                Status.NOT_APPLICABLE,
                "compound-gamma is a model for Poisson sampling, and these data are binomial.",
                "Use penalized-npmle.",
            )
        limits, _ = self._limits(stack)
        # The squared error runs over every count, seen or not.
        counts = np.tile(np.arange(1, self.cutoff + 1), (len(stack), 1))
        never = np.zeros(len(stack), bool)
        families = [
            family_of(counts, limits, never, -1 / shape, SERIES, self.cutoff)
            for shape in self._shapes
        ]
        constants = jax.tree.map(lambda *arrays: stack.xp.stack(arrays, axis=1), *families)
        kernel = CompoundFit(*shape_of(counts[:1], self.cutoff))
        problem = Problem(kernel, stack.cells(self.cutoff), constants)
        require_doubletons(problem, stack, positive=False)
        return problem

    def details(self, data: Data, fit: Fit) -> dict[str, Any]:
        return {
            **super().details(data, fit),
            "penalty": float(fit.extra["penalty"]),
            "shape": float(self._shapes[fit.extra["shape"]]),
            "scores": dict(zip(self._shapes, fit.extra["scores"].tolist(), strict=True)),
        }
