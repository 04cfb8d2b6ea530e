"""The rows of claims.py. Each module yields some, given a generator and a number of cases."""

from typing import Any, NamedTuple

import jaxest


class Claim(NamedTuple):
    claim: str
    population: str
    sampling: str
    held: Any  # True or False for each case.
    made: Any  # Whether the claim was made in that case, with the status ok.
    is_promised: bool = True  # False for a row that measures power.


def outcomes(setting: Any, size: int, methods: Any, cases: int, rng: Any, **options: Any) -> Any:
    """The rows of a sweep."""
    seed = rng.integers(2**32)
    return jaxest.simulate.sweep(
        setting, size, methods, datasets=cases, seed=seed, **options
    ).to_pandas()
