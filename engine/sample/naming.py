"""What a market and its prices are called. Light enough to import before the window opens."""

from typing import Annotated

from engine.core.settings import Settings, setting


class Naming(Settings, frozen=True, kw_only=True):
    name: Annotated[
        str, setting("Market", "What the results call the market. Left empty, its symbol.")
    ] = ""
    unit: Annotated[
        str,
        setting(
            "Unit of prices",
            "Such as yuan or US$. Left empty, an index has points, and an unknown market has none.",
        ),
    ] = ""
