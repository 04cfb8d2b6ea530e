"""Checks that numbers are counts."""

from collections.abc import Callable
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard, TypeVar

import numpy as np
from numpy.typing import NDArray

from jaxest.common import InputError, traced

if TYPE_CHECKING:
    import jax
    from scipy.sparse import csr_array

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Arrays = dict[str, np.ndarray]  # The columns of a result, by name.
# These are text, so that neither JAX nor SciPy is imported for them.
AnyArray: TypeAlias = "np.ndarray | jax.Array"  # On the host, or traced.
Matrix: TypeAlias = "np.ndarray | csr_array"
SameArray = TypeVar("SameArray", np.ndarray, "jax.Array")  # The result is of the kind given.

# Float64 holds every integer up to here, so the kernels see the data exactly.
LARGEST = 2**53


def whole_numbers(values: Any, where: Callable[[int], str]) -> Ints:
    """`values` as int64. `where` names the entry at a flat position, for the error."""
    if np.ma.is_masked(values):
        position = int(np.flatnonzero(values.mask)[0])
        raise InputError(f"{where(position)} is masked. Fill in or remove missing values.")
    array = as_array(values)
    if array.dtype.kind not in "biuf":
        array = _numeric(np.asarray(values, dtype=object), where)
    bad = (array < 0) | (array > np.int64(LARGEST))
    if array.dtype.kind == "f":
        bad |= array != np.floor(array)
    if bad.any():
        position = int(np.flatnonzero(bad)[0])
        value = array.flat[position].item()
        raise InputError(f"{where(position)} is {value}{_fault(value)}")
    return array.astype(np.int64)


def as_array(values: Any) -> NDArray[Any]:
    try:
        return np.asarray(values)
    except ValueError as error:
        raise InputError("The rows do not all have the same length.") from error
    except TypeError as error:
        # By name, since reading data must not wait for JAX to be imported.
        if type(error).__name__ == "TracerArrayConversionError":
            raise traced() from None
        raise


def _numeric(array: NDArray[Any], where: Callable[[int], str]) -> NDArray[Any]:
    for position, value in enumerate(array.flat):
        if not isinstance(value, Real | np.bool_):
            raise InputError(f"{where(position)} is {value!r}, which is not a number.")
        if not -LARGEST <= value <= LARGEST and value == value:  # type: ignore[operator]
            raise InputError(f"{where(position)} is {value}{_fault(value)}")
    return array.astype(np.float64)


def _fault(value: Any) -> str:
    if value != value:
        return ": a missing value. Use 0 if the class was not seen."
    if value < 0:
        return ", but a count cannot be negative."
    if value > LARGEST:
        return ", above the largest supported count, 2**53."
    return (
        ", which is not a whole number. Proportions and normalised values cannot be used: "
        "give the raw counts."
    )


def check_total(frequencies: Ints) -> None:
    if frequencies.sum(dtype=np.float64) > LARGEST:
        raise InputError("The data hold more than 2**53 classes, the largest supported number.")


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)


def integer(value: Any, name: str, least: int, most: int = LARGEST) -> int:
    """An option that must be a whole number in a range."""
    whole = (
        isinstance(value, int | float | np.integer | np.floating)
        and not isinstance(value, bool)
        and value % 1 == 0
    )
    if not (whole and least <= value <= most):
        unbounded = most == LARGEST and not (whole and value > most)
        span = f"of at least {least}" if unbounded else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def namespace(array: Any) -> Any:
    """`numpy` for a number or one of its arrays, and `jax.numpy` for a JAX array or tracer."""
    return array.__array_namespace__() if hasattr(array, "__array_namespace__") else np
