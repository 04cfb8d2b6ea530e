"""Mixture likelihoods maximised in NumPy and SciPy, with none of jaxest's numerics.

A table is a dict from count to frequency. The solver is a constrained Newton method: each step
is a non-negative least-squares problem over a grid that is refined around the support.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize, minimize_scalar, nnls
from scipy.special import gammaln, logsumexp, softmax, xlogy

Array = NDArray[np.float64]
Table = dict[int, int]

# An angle stands for the rate 3 tan², so that the ends are the rates 0 and infinity.
_GRID = np.linspace(1e-8, np.pi / 2 - 1e-8, 200)
_NEARBY = _GRID[1] * np.outer([-1, 0, 1], 3.0 ** -np.arange(1, 7)).ravel()


def simulate(count: int, seed: int = 0, occasions: int | None = None) -> list[Table]:
    """Tables with f1, f2 > 0 from gamma, log-normal and discrete rates; N from 50 to 1e6."""
    rng, tables = np.random.default_rng(seed), []
    while len(tables) < count:
        size, kind = int(10 ** rng.uniform(1.7, 6)), len(tables) % 5
        if kind == 0:
            shape = 10 ** rng.uniform(-0.5, 1)
            rates = rng.gamma(shape, 10 ** rng.uniform(-0.7, 0.6) / shape, size)
        elif kind == 1:
            rates = rng.lognormal(rng.uniform(-1.5, 0.7), rng.uniform(0.3, 1.1), size)
        elif kind == 2:
            rates = np.full(size, 10 ** rng.uniform(-0.7, 0.7))
        elif kind == 3:
            points = rng.integers(2, 4)
            rates = rng.choice(
                10 ** rng.uniform(-1, 1, points), size, p=rng.dirichlet([1] * points)
            )
        else:
            rates = rng.gamma(2, rng.choice(10 ** rng.uniform(-1, 0.5, 2), size))
        draws = (
            rng.binomial(occasions, -np.expm1(-rates / occasions))
            if occasions
            else rng.poisson(rates)
        )
        table = {j: int(f) for j, f in enumerate(np.bincount(draws)) if j and f}
        if 1 in table and 2 in table:
            tables.append(table)
    return tables


def log_cells(x: Array, counts: Array, first: int, last: int | None, m: int | None) -> Array:
    """log P(count | first <= count <= last), a row for each rate, or each odds on m occasions."""

    def masses(j: Array) -> Array:
        ways = gammaln(m + 1) - gammaln(m - j + 1) if m else 0.0
        return ways - gammaln(j + 1) + j * np.log(x)[:, None]

    if last := last or m:
        total = masses(np.arange(first, last + 1))
        peak = total.max(axis=1, keepdims=True)
        return masses(counts) - peak - np.log(np.exp(total - peak).sum(axis=1, keepdims=True))
    return masses(counts) - (x + np.log(-np.expm1(-x)))[:, None]


def _maximise(
    f: Array, logs: Callable[[Array], Array], start: tuple[Array, Array] | None = None
) -> tuple[float, tuple[Array, Array]]:
    """The largest Σ f log p over mixtures, and that mixture's angles and weights."""

    def cells(angles: Array) -> Array:
        return np.exp(np.maximum(logs(3 * np.tan(angles) ** 2), -600))

    on_grid, root = cells(_GRID), np.sqrt(f / f.sum())
    support, weights = start or (_GRID, np.full(len(_GRID), 1 / len(_GRID)))
    for _ in range(300):
        near = np.unique(np.clip(np.add.outer(support, _NEARBY), _GRID[0], _GRID[-1]))
        near = near if len(support) < 60 else support
        held = cells(np.append(support, near))
        fitted = weights @ held[: len(support)]
        angles = np.concatenate([support, near, _GRID])
        ratios = np.vstack([held, on_grid]) / fitted
        if np.max((ratios - 1) @ f) < 1e-6:
            break
        # Least squares on the simplex is homogeneous, so one soft row gives the sum exactly.
        matrix = np.vstack([((ratios - 2) * root).T, np.ones(len(angles))])
        norms = np.abs(matrix).max(axis=0)
        target = nnls(matrix / norms, np.eye(len(matrix))[-1], maxiter=10_000)[0] / norms
        target /= target.sum()
        lengths = 0.99 * 0.5 ** np.arange(20)
        change = target @ ratios - 1
        lengths[0] = 1.0 if change.min() > -0.5 else lengths[0]
        gains = np.log1p(np.outer(lengths, change)) @ f
        if gains.max() < 1e-9:
            break
        length = lengths[gains.argmax() if gains[0] < 0.5 * gains.max() else 0]
        target *= length
        target[: len(support)] += (1 - length) * weights
        support, weights = angles[target > 0], target[target > 0]
    return float(f @ np.log(weights @ cells(support) / weights.sum())), (support, weights)


def _arrays(table: Table, last: int | None) -> tuple[Array, Array]:
    return np.array([row for row in table.items() if row[0] <= (last or np.inf)], float).T


def npmle(table: Table, cutoff: int | None = None, occasions: int | None = None) -> float:
    """The largest Σ f_j log P(j | 0 < j <= cutoff)."""
    counts, f = _arrays(table, cutoff)
    return _maximise(f, partial(log_cells, counts=counts, first=1, last=cutoff, m=occasions))[0]


def profile(table: Table, terms: int, occasions: int | None = None) -> Callable[[float], float]:
    """The multinomial log-likelihood on 0 .. T, maximised for a given unseen count."""
    counts, f = _arrays(table, terms)
    logs = partial(log_cells, counts=np.append(0, counts), first=0, last=terms, m=occasions)
    n, constant, last = f.sum(), -gammaln(f + 1).sum(), None

    def at(unseen: float) -> float:
        nonlocal last
        if np.isinf(unseen):  # The number seen is then Poisson, and free of the mixture.
            return npmle(table, terms, occasions) + constant + xlogy(n, n) - n
        value, last = _maximise(np.append(unseen, f), logs, last)
        return value + constant + gammaln(n + unseen + 1) - gammaln(unseen + 1)

    return at


def mle(table: Table, terms: int, occasions: int | None = None) -> tuple[float, float]:
    """The maximum of `profile`, from every mode that a scan shows, and its unseen count."""
    at, n = profile(table, terms, occasions), _arrays(table, terms)[1].sum()
    limit, points, values = at(np.inf), [], []
    for t in np.append([0, 0.1, 0.25], np.arange(0.5, np.log(min(1e5 * n, 1e9)), 0.5)):
        points.append(t)
        values.append(at(np.expm1(t)))
        # No mixture beats the conditional maximum times the best binomial, which falls with N.
        if t > 3 and limit + np.log1p(n / np.expm1(t)) / 2 < max(values) + 1e-5:
            break
    found = [(limit, np.inf), (values[0], 0.0)]
    for i, value in enumerate(values):
        low, high = max(i - 1, 0), min(i + 1, len(values) - 1)
        if value >= max(values[low], values[high]):
            best = minimize_scalar(
                lambda t: -at(np.expm1(t)),
                bounds=(points[low], points[high]),
                options={"xatol": 1e-6 + 1e-3 / np.sqrt(n)},
            )
            found.append((-best.fun, np.expm1(best.x)))
    return max(found)


def finite_mixture(table: Table, k: int, occasions: int | None = None) -> float:
    """The best Σ f_j log P(j | j > 0) with k points: EM from 40 starts, the best polished."""
    counts, f = _arrays(table, None)
    rng, m = np.random.default_rng(0), occasions

    def joint(log_x: Array, log_w: Array) -> Array:
        logs = log_cells(np.exp(log_x.ravel()), counts, 1, None, m)
        return logs.reshape(*log_x.shape, -1) + log_w[..., None]

    def mean(x: Array) -> Array:
        return m * x / (1 + x) / -np.expm1(-m * np.log1p(x)) if m else x / -np.expm1(-x)

    def loss(point: Array) -> tuple[float, Array]:
        logs = joint(point[:k], point[k:] - logsumexp(point[k:]))
        share = softmax(logs, axis=0) * f
        sizes = share.sum(axis=1)
        slope = share @ counts - sizes * mean(np.exp(point[:k]))
        return -f @ logsumexp(logs, axis=0), -np.append(slope, sizes - f.sum() * softmax(point[k:]))

    axis = np.linspace(-12, 8, 4000)
    means = mean(np.exp(axis))
    log_x = np.interp(counts.max() ** rng.uniform(0, 1, (40, k)), means, axis)
    log_w = np.log(rng.dirichlet(np.ones(k), 40))
    for _ in range(150):
        share = softmax(joint(log_x, log_w), axis=1) * f + 1e-200
        sizes = share.sum(axis=2)
        log_x, log_w = np.interp(share @ counts / sizes, means, axis), np.log(sizes / f.sum())
    starts = np.hstack([log_x, log_w])[np.argsort(-logsumexp(joint(log_x, log_w), axis=1) @ f)]
    polish = partial(minimize, loss, jac=True, bounds=[(-30, 30)] * 2 * k, tol=1e-14)
    return -min(polish(start).fun for start in starts[[0, 10]])
