"""The HTML report. Its plots are in `jaxest.plot`."""

from jaxest.report._page import html

__all__ = ["html"]
