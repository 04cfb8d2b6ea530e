"""The answer in plain sentences."""

from jaxest.estimates.summaries._api import recommended, summarise, summary
from jaxest.estimates.summaries._api import together as together
from jaxest.estimates.summaries._result import Summary
from jaxest.estimates.summaries._rounding import coverage_text, rounded
from jaxest.estimates.summaries._row import SampleSummary

__all__ = [
    "SampleSummary",
    "Summary",
    "coverage_text",
    "recommended",
    "rounded",
    "summarise",
    "summary",
]
