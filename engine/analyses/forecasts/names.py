"""The forecasts of variance: what each is called, and how it is drawn."""

from typing import Literal, NamedTuple, TypeAlias

from engine.core.arrays import Dates, Floats
from engine.core.values import Axis, Series
from engine.presentation import palette

Name: TypeAlias = Literal[
    "model-free", "extended", "at-the-money", "published", "historical", "garch", "har"
]


class Source(NamedTuple):
    title: str
    in_prose: str
    colour: str


SOURCES: dict[Name, Source] = {
    "model-free": Source("Model-free volatility", "model-free volatility", palette.BLUE),
    "extended": Source("Extended model-free", "extended model-free volatility", palette.SKY),
    "at-the-money": Source("At-the-money volatility", "at-the-money volatility", palette.GREEN),
    "published": Source("Published index", "the published index", palette.ORANGE),
    "historical": Source("Historical volatility", "historical volatility", palette.GOLD),
    "garch": Source("GARCH(1,1)", "GARCH(1,1)", palette.RED),
    "har": Source("HAR", "HAR", palette.PURPLE),
}
IMPLIED: tuple[Name, ...] = ("model-free", "extended", "at-the-money", "published")

DATE, VOLATILITY = Axis("Date"), Axis("Volatility (% a year)", percent=True)


def line(name: Name, dates: Dates, values: Floats) -> Series:
    return Series(SOURCES[name].title, dates, values, colour=SOURCES[name].colour)


def opening(name: Name) -> str:
    """The name as it opens a sentence."""
    words = SOURCES[name].in_prose
    return words[0].upper() + words[1:]
