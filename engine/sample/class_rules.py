"""The settings that sort a sample's quotes into classes of moneyness and maturity."""

from itertools import pairwise
from typing import Annotated, Literal

from engine.core.settings import Settings, setting
from engine.presentation.method import Method
from engine.presentation.prose import listed

_MEASURES = {"net S/K": "$S/K$ net of dividends", "delta": "absolute delta"}


class Classes(Settings, frozen=True, kw_only=True):
    measure: Annotated[
        Literal["K/S", "S/K", "K/F", "net S/K", "delta"],
        setting("Moneyness by", "The ratio, or absolute delta, that sorts quotes into classes."),
    ] = "K/F"
    edges: Annotated[
        tuple[float, ...], setting("Moneyness edges", "Where one class ends and the next begins.")
    ] = (0.9, 0.97, 1.03, 1.1)
    closed: Annotated[
        Literal["below", "above"],
        setting("Classes closed", "Whether a class includes its lower or its upper edge."),
    ] = "below"
    maturity: Annotated[
        Literal["days", "expiry"],
        setting("Maturity by", "Class by days to expiry, or by each day's order of expiries."),
    ] = "days"
    day_edges: Annotated[
        tuple[int, ...], setting("Maturity edges", "The last day of each maturity class.", "days")
    ] = (30, 90)

    def __post_init__(self) -> None:
        check_edges(self.edges)
        check_edges(self.day_edges)

    def methodology(self) -> Method:
        return _in_words(self)


def check_edges(edges: tuple[float, ...]) -> None:
    if not all(low < high for low, high in pairwise((0, *edges))):
        raise ValueError(f"Class edges must be positive and rise, unlike {list(edges)}")


def _in_words(classes: Classes) -> Method:
    def cut(edges: tuple[float, ...]) -> str:
        return listed(f"{edge:g}" for edge in edges)

    sentences, measure = [], measure_in_words(classes.measure)
    if classes.edges:
        sentences.append(
            f"Classes of moneyness are cut by {measure} at {cut(classes.edges)}, "
            f"and include their {'lower' if classes.closed == 'below' else 'upper'} edge."
        )
    if classes.maturity == "expiry":
        sentences.append("Classes of maturity follow each date's order of expiries.")
    elif classes.day_edges:
        sentences.append(f"Classes of maturity are cut after {cut(classes.day_edges)} days.")
    return Method.of(" ".join(sentences))


def measure_in_words(name: str) -> str:
    return _MEASURES.get(name, f"${name}$")
