"""Small pieces of the sentences that findings and messages are made of."""

from collections.abc import Iterable, Sequence


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """As in "a, b and c"."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def abridged(items: Sequence[str], most: int, conjunction: str = "and") -> str:
    """As in "a, b and 5 others", where there are more than `most`."""
    if len(items) <= most:
        return listed(items, conjunction)
    return listed([*items[: most - 1], f"{len(items) - most + 1} others"], conjunction)


def joined(*sentences: str) -> str:
    """The sentences that are not empty, as one paragraph."""
    return " ".join(filter(None, sentences))


def capitalised(text: str) -> str:
    """With its first letter a capital, and the others as they are."""
    return text[:1].upper() + text[1:]


def counted(count: int, noun: str) -> str:
    """As in "1 date" and "1,200 quotes"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def in_unit(label: str, unit: str) -> str:
    """As in "Strike (yuan)"."""
    return f"{label} ({unit})" if unit else label
