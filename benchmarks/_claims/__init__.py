"""The rows of claims.py. Each module yields some, given a generator and a number of cases."""

from typing import Any, NamedTuple


class Claim(NamedTuple):
    claim: str
    population: str
    sampling: str
    held: Any  # True or False for each case.
    made: Any  # Whether the claim was made in that case, with the status ok.
    is_promised: bool = True  # False for a row that measures power.
