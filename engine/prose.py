"""Small pieces of the sentences that findings and messages are made of."""

from collections.abc import Iterable


def listed(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
