"""The answer in plain sentences."""

from jaxest.summaries._api import recommended, summarise, summary
from jaxest.summaries._api import together as together
from jaxest.summaries._result import Summary
from jaxest.summaries._rounding import coverage_text, rounded
from jaxest.summaries._row import SampleSummary

__all__ = [
    "SampleSummary",
    "Summary",
    "coverage_text",
    "recommended",
    "rounded",
    "summarise",
    "summary",
]
