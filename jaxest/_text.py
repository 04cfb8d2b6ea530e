"""Numbers and names as people read them."""

import math


def number(value: float) -> str:
    if math.isnan(value):
        return "n/a"
    return f"{value:,.1f}" if abs(value) < 1e6 else f"{value:,.0f}"


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def printable(text: str) -> str:
    """Text from a file with its control characters spelt out, so that no terminal obeys them."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
