"""Dropped rows in words."""

from engine.data.source import Dropped


def line_list(lost: Dropped, most: int | None = None) -> str:
    """Such as "3, 8-12", cut short after `most` runs of lines."""
    runs = [f"{a}" if a == b else f"{a}-{b}" for a, b in lost.lines[:most]]
    return ", ".join(runs + (["..."] if len(runs) < len(lost.lines) else []))


def describe(lost: Dropped) -> str:
    plural = "s" if lost.count > 1 else ""
    return f"{lost.count:,} row{plural} left out: {lost.reason} (line{plural} {line_list(lost, 5)})"
