"""Tests of a comparison that do not take all samples to vary alike.

The covariance of the coefficients comes from each sample's own residual (the HC2 sandwich of
MacKinnon and White 1985), and its degrees of freedom from Satterthwaite (1946). For two groups
that is Welch's t test, and for more the F test of Brown and Forsythe (1974) with the numerator's
freedom of Mehrotra (1997). No test is surer than the samples' own errors allow.
"""

from typing import NamedTuple

import numpy as np

from jaxest.communities.comparison._reml import Mixed
from jaxest.data import Floats, Ints

# With less freedom than this by design, the samples cannot show which group varies more.
_FREEDOM_TO_TELL = 3.0
_ALONE = 1e-8


class Test(NamedTuple):
    """Of the hypothesis that some sums of the coefficients are all 0."""

    f: float
    numerator_freedom: float
    freedom: float
    p_value: float


def _wald(values: Floats, covariance: Floats) -> Test:
    from scipy.special import chdtrc

    wald, count = float(values @ np.linalg.solve(covariance, values)), len(values)
    return Test(wald / count, float(count), np.inf, float(chdtrc(count, wald)))


class OwnErrors:
    """A fit with a coefficient for each sample. Only their own errors are left to judge it by."""

    def __init__(self, x: Floats, y: Floats, errors: Floats) -> None:
        inverse = np.linalg.inv(x)
        self.coefficients, self.model_covariance = inverse @ y, inverse * errors**2 @ inverse.T

    def test(self, rows: Floats, most_freedom: float) -> Test:
        return _wald(rows @ self.coefficients, rows @ self.model_covariance @ rows.T)

    def margin(self, row: Floats, most_freedom: float, level: float) -> float:
        from scipy.special import ndtri

        return float(ndtri((1 + level) / 2) * np.sqrt(row @ self.model_covariance @ row))


class Sandwich:
    """A fit, rewritten in rows that are independent and have variance 1 if its model holds."""

    def __init__(
        self, x: Floats, y: Floats, errors: Floats, groups: Ints | None, mixed: Mixed
    ) -> None:
        self.coefficients, self.model_covariance = mixed.coefficients, mixed.covariance
        rows, weighted = _independent(np.column_stack([x, y]), groups, mixed)
        self.basis = np.linalg.qr(rows[:, :-1])[0]
        self.residuals = rows[:, -1] - rows[:, :-1] @ mixed.coefficients
        self.influences = rows[:, :-1] @ mixed.covariance
        self.leverages = np.sum(self.basis**2, axis=1)
        by_errors = errors[:, None] * weighted[:, :-1] @ mixed.covariance
        self.error_covariance = by_errors.T @ by_errors

    def test(self, rows: Floats, most_freedom: float) -> Test:
        """Each of `rows` is the weights of a sum of the coefficients."""
        from scipy.special import fdtrc

        values = rows @ self.coefficients
        whitening = np.linalg.inv(np.linalg.cholesky(rows @ self.model_covariance @ rows.T))
        influences = self.influences @ rows.T @ whitening.T
        covariance = influences.T @ (self._variances()[:, None] * influences)
        numerator = np.trace(covariance) ** 2 / np.sum(covariance**2)
        freedom = min(self._freedom(np.sum(influences**2, axis=1)), most_freedom)
        f = float(np.sum((whitening @ values) ** 2) / np.trace(covariance))
        test = Test(f, numerator, freedom, fdtrc(numerator, freedom, f))

        known = rows @ self.error_covariance @ rows.T
        if np.linalg.eigvalsh(whitening @ known @ whitening.T).min() > 1e-12:
            test = max(test, _wald(values, known), key=lambda each: each.p_value)
        return Test(*map(float, test))

    def margin(self, row: Floats, most_freedom: float, level: float) -> float:
        """Half the width of the interval that holds the values which `test` would not reject."""
        from scipy.special import ndtri, stdtrit

        squares, share = (self.influences @ row) ** 2, (1 + level) / 2
        t = stdtrit(min(self._freedom(squares), most_freedom), share)
        least = ndtri(share) * np.sqrt(row @ self.error_covariance @ row)
        return float(max(t * np.sqrt(squares @ self._variances()), least))

    @property
    def _has_residual(self) -> Floats:
        """A sample that is alone in its group has none, and is taken to vary like the others."""
        return (self.leverages < 1 - _ALONE).astype(np.float64)

    def _variances(self) -> Floats:
        own = self.residuals**2 / np.maximum(1 - self.leverages, _ALONE)
        pooled = np.sum(self.residuals**2) / np.sum(1 - self.leverages)
        # Identical values must not pass for certainty.
        return np.where(self._has_residual, np.maximum(own, 1e-12 * pooled), pooled)

    def _freedom(self, squares: Floats) -> float:
        """Of `squares` @ `_variances()`, which is a weighted sum of the squared residuals."""
        weights = self._has_residual * squares / np.maximum(1 - self.leverages, _ALONE)
        weights += (1 - self._has_residual) @ squares / np.sum(1 - self.leverages)
        # Each sample's variance is taken from those like it: in a design of groups, its own group.
        spread = self.basis.T @ (self._variances()[:, None] * self.basis)
        alike = np.sum(self.basis @ spread * self.basis, axis=1) / np.maximum(
            self.leverages, 1e-300
        )
        by_design = _satterthwaite(self.basis, weights, np.ones(len(weights)))
        by_data = _satterthwaite(self.basis, weights, alike)
        return by_data if by_design >= _FREEDOM_TO_TELL - 1e-9 else min(by_data, by_design)


def _satterthwaite(basis: Floats, weights: Floats, variances: Floats) -> float:
    """tr(WG)²/tr(WGWG), where G is the residuals' covariance: diag(variances) + left right'."""
    scaled = variances[:, None] * basis
    left = np.hstack([basis, scaled])
    right = np.hstack([basis @ (basis.T @ scaled) - scaled, -basis])
    diagonal = np.sum(left * right, axis=1)
    square = weights**2 @ (variances * (variances + 2 * diagonal))
    square += np.sum((left.T * weights @ left) * (right.T * weights @ right))
    return max(float((weights @ (variances + diagonal)) ** 2 / square), 1.0)


def _independent(table: Floats, groups: Ints | None, mixed: Mixed) -> tuple[Floats, Floats]:
    """The table's rows made independent with variance 1; and times their inverse covariance.

    The rows of one group become its mean, and each one's gap from the mean of those before it
    (Helmert's contrasts). Those stay uncorrelated even if some groups vary more than others.
    """
    weights = mixed.weights[:, None]
    if groups is None:
        return np.sqrt(weights) * table, weights * table
    rows, weighted = np.empty_like(table), np.empty_like(table)
    for group in range(groups.max() + 1):
        members = np.flatnonzero(groups == group)
        own = weights[members]
        totals = np.cumsum(own, axis=0)
        means = np.cumsum(own * table[members], axis=0) / totals
        shrinkage = 1 / (1 + mixed.between_groups * totals[-1])
        rows[members[0]] = means[-1] * np.sqrt(totals[-1] * shrinkage)
        gaps = table[members[1:]] - means[:-1]
        rows[members[1:]] = gaps * np.sqrt(own[1:] * totals[:-1] / totals[1:])
        weighted[members] = own * (table[members] - (1 - shrinkage) * means[-1:])
    return rows, weighted
