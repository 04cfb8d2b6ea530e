"""The answer in plain sentences."""

from jaxest.common import keep_package as _keep_package
from jaxest.estimates.summaries import (
    SampleSummary,
    Summary,
    coverage_text,
    recommended,
    rounded,
    summarise,
    summary,
)

__all__ = [
    "SampleSummary",
    "Summary",
    "coverage_text",
    "recommended",
    "rounded",
    "summarise",
    "summary",
]

_keep_package(__name__, "jaxest.estimates.summaries")
