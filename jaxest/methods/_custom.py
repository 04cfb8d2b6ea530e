"""A user's own formula as a method."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxest.common import InputError, Note, Status, in_float64
from jaxest.data import Batch, Stack, integer
from jaxest.methods.contract import Mask, Method, Problem, check_name
from jaxest.runtime import Fit, Kernel, classes_seen, fingerprint, first_status, traced_once

Function = Callable[[jax.Array, jax.Array], Any]

_MOST_TERMS = 1_000
_OTHER_STATISTICS = "For any other statistic, use jaxest.bootstrap(data, statistic)."
_NOT_A_COUNT = Note(
    "not-a-count",
    "This function does not grow with the frequencies, as a number of unseen classes would. It "
    "looks like a share or an index, and adding that to the number seen means nothing.",
    _OTHER_STATISTICS,
)
# A table is made so many times as large, and a count must then grow by the root of that at least.
_ENLARGEMENT = 1e4


def custom(
    function: Function, terms: int = 10, name: str = "custom", *, lower_bound: bool = False
) -> Method:
    """Your own estimator of the unseen, as a method like any other.

    For a statistic that is no number of classes, such as a coverage, use `jaxest.bootstrap`.

    Write it with `jax.numpy`, and `jnp.where` in place of `if`. A negative value gives the status
    negative, and one that is not finite undefined. Two functions share compiled code, or a sweep's
    folder, only if they compute the same thing with the same constants. It sees neither the
    occasions nor the counts above `terms`; for those, subclass `Method`.

    Args:
        function: `function(f, observed)` returns the number of unseen classes. `f` is a JAX
            array of f_1 .. f_terms, so `f[0]` counts the singletons, and `observed` is the number
            of classes seen. It is traced once, now, so later changes to its variables are not seen.
        terms: how many frequencies it reads. Fewer make the bootstrap faster.
        name: what results call it.
        lower_bound: whether it estimates a lower bound on the size, not the size.

    >>> import jaxest
    >>> chao = custom(lambda f, observed: f[0] ** 2 / (2 * f[1]), terms=2, name="my-chao")
    >>> jaxest.estimate(jaxest.Frequencies([32, 16, 6, 1]), chao, replicates=0).size
    87.0
    """
    check_name(name)
    if not callable(function):
        raise InputError(f"custom needs a function of f and observed, not {function!r}.")
    formula = _Formula.of(function, integer(terms, "terms", 1, _MOST_TERMS))
    return _Custom(formula, name, bool(lower_bound), _ignores_scale(formula))


@dataclass(frozen=True)
class _Formula(Kernel):
    """A traced function. Two are equal only if they compute the same, constant for constant."""

    terms: int
    digest: str
    has_gradient: bool
    function: Function = field(compare=False, repr=False)
    traced: Function = field(compare=False, repr=False)

    @classmethod
    @in_float64
    def of(cls, function: Function, terms: int) -> "_Formula":
        example = np.arange(terms, 0.0, -1), np.array(float(terms**2))
        traced = _trace(function, *example)
        _refuse_reading_past_the_end(function, *example)
        try:
            digest, has_gradient = fingerprint(jax.value_and_grad(traced, (0, 1)), *example), True
        except (ValueError, NotImplementedError):  # A while loop has no reverse derivative.
            digest, has_gradient = fingerprint(traced, *example), False
        return cls(terms, digest, has_gradient, function, traced)

    @property
    def differentiable(self) -> bool:  # type: ignore[override]
        return self.has_gradient

    def __call__(self, cells: jax.Array, constants: Any) -> Fit:
        unseen = self.traced(cells[1:], classes_seen(cells))
        status = first_status(
            (unseen < 0, Status.NEGATIVE), (~jnp.isfinite(unseen), Status.UNDEFINED)
        )
        return Fit(unseen, status)

    def __reduce__(self) -> tuple[Any, ...]:
        # A trace cannot be pickled, so a Dask worker makes its own.
        return _trace_again, (self.function, self.terms, self.digest)


@dataclass(frozen=True)
class _Custom(Method):
    formula: _Formula = field(repr=False)
    label: str
    is_bound: bool
    ignores_scale: bool = False

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.label

    @property
    def lower_bound(self) -> bool:  # type: ignore[override]
        return self.is_bound

    def __str__(self) -> str:
        return self.name

    def fingerprint(self, example: Batch) -> str:
        return self.formula.digest

    def notes(self, data: Batch, fit: Fit) -> Iterator[tuple[Mask, Note]]:
        yield np.full(len(data), self.ignores_scale), _NOT_A_COUNT

    def prepare_frequencies(self, stack: Stack) -> Problem:
        terms = self.formula.terms
        problem = Problem(self.formula, stack.cells(terms), interval="log-unseen")
        problem.refuse(
            stack.tails <= terms,
            Status.INSUFFICIENT,
            f"{self} reads f1 to f{terms}, and some of those are pooled into a tail.",
            "Give custom only as many terms as the function reads.",
        )
        return problem


@in_float64
def _ignores_scale(formula: _Formula) -> bool:
    """Whether its value follows the shape of a table, but not its size."""
    j = np.arange(1.0, formula.terms + 1)
    tables: Any = 1000 / j**2, _ENLARGEMENT * 1000 / j**2, 700 / j**3
    seen = [1.5 * tables[0].sum(), 1.5 * tables[1].sum(), 1.1 * tables[2].sum()]
    usual, enlarged, other = (
        abs(float(formula.traced(*each))) for each in zip(tables, seen, strict=True)
    )
    return usual != other and 0 < enlarged < usual * _ENLARGEMENT**0.5


def _trace(function: Function, f: Any, observed: Any) -> Function:
    call = f"function(f, observed) with f of length {len(f)}"
    frozen, result = traced_once(function, (f, observed), call, "f or observed")
    if not (isinstance(result, jax.ShapeDtypeStruct) and result.shape == ()):
        found = jax.tree.map(lambda leaf: f"an array of shape {leaf.shape}", result)
        raise InputError(
            f"The function must return one number, the unseen count, not {found}. "
            f"{_OTHER_STATISTICS}"
        )
    if result.dtype not in (np.float64, np.int64):
        raise InputError(f"The function returns {result.dtype}; jaxest needs float64.")
    return lambda *args: frozen(*args).astype(float)


def _refuse_reading_past_the_end(function: Function, f: Any, observed: Any) -> None:
    """JAX would silently give the last entry in its place. NumPy raises an error."""
    try:
        with np.errstate(all="ignore"):
            function(f.copy(), observed)
    except IndexError as error:
        raise InputError(
            f"The function reads past the end of an array: {error}. With terms={len(f)}, f runs "
            f"from f[0], which is f1, to f[{len(f) - 1}]."
        ) from error
    except (AttributeError, TypeError, ValueError):
        pass  # It uses what only a JAX array has, so this check cannot be made.


def _trace_again(function: Function, terms: int, digest: str) -> _Formula:
    formula = _Formula.of(function, terms)
    if formula.digest != digest:
        raise InputError(
            "This custom function no longer computes what it did when custom was called. Either "
            "a variable that it uses has changed since, or this is another version of JAX."
        )
    return formula
