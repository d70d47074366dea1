"""The things that a column of a file can mean."""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple, TypeAlias

from engine.data.source import Role

Content: TypeAlias = Literal[
    "date", "time", "month", "years", "tenor", "number", "count", "moneyness",
    "delta", "type", "flag", "contract", "name", "text",
]  # fmt: skip


class Field(NamedTuple):
    title: str
    content: Content


_PLAIN: Mapping[str, Field] = {
    "date": Field("Date", "date"),
    "time": Field("Time of day", "time"),
    "contract": Field("Contract symbol", "contract"),
    "expiry": Field("Expiry date", "date"),
    "contract_month": Field("TAIFEX contract month", "month"),
    "years": Field("Years to expiry", "years"),
    "days": Field("Days to expiry", "number"),
    "tenor": Field("Tenor (such as 3M)", "tenor"),
    "strike": Field("Strike", "number"),
    "moneyness": Field("Moneyness (strike over spot)", "moneyness"),
    "delta": Field("Delta (in place of a strike)", "delta"),
    "type": Field("Call or put", "type"),
    "is_call": Field("Is a call (true or false)", "flag"),
    "exercise": Field("Exercise (American or European)", "text"),
    "am_settlement": Field("Settles at the US open (true or false)", "flag"),
    "close": Field("Price (close or trade)", "number"),
    "last_trade": Field("Date of the last trade", "date"),
    "settlement": Field("Settlement price", "number"),
    "bid": Field("Bid", "number"),
    "ask": Field("Ask", "number"),
    "volume": Field("Volume", "number"),
    "open_interest": Field("Open interest", "number"),
    "volatility": Field("Implied volatility", "number"),
    "underlying": Field("Underlying price", "number"),
    "underlying_bid": Field("Underlying bid", "number"),
    "underlying_ask": Field("Underlying ask", "number"),
    "symbol": Field("Symbol", "name"),
    "root": Field("Option root", "name"),
    "session": Field("Trading session", "text"),
    "instrument": Field("Instrument (option or future)", "text"),
    "rate": Field("Interest rate", "number"),
    "cash": Field("Cash dividend", "number"),
    "yield": Field("Dividend yield", "number"),
    "series": Field("Bank or series", "name"),
}

PRICES = ("close", "settlement", "bid", "ask")
QUOTED = (*PRICES, "volatility")
"""A quote needs one of these."""
COUNTS = ("volume", "open_interest")
SIDES = ("call", "put")
SIDED = ("contract", "type", "strike", *PRICES, *COUNTS, "volatility")
"""A file that has a call and a put in each row holds these twice, as `call_bid` and `put_bid`."""

GIVE_THE_EXPIRY = frozenset({"expiry", "contract", "contract_month", "days", "years", "tenor"})
GIVE_THE_STRIKE = frozenset({"strike", "moneyness", "delta", "contract"})
GIVE_THE_TYPE = frozenset({"type", "is_call", "contract"})

_BY_SIDE = {
    f"{side}_{name}": Field(f"{side.title()}: {_PLAIN[name].title.lower()}", _PLAIN[name].content)
    for side in SIDES
    for name in SIDED
}

FIELDS: Mapping[str, Field] = {**_PLAIN, **_BY_SIDE}

ROLE_FIELDS: Mapping[Role, tuple[str, ...]] = {
    "quotes": tuple(name for name in FIELDS if name not in ("cash", "series")),
    "underlying": ("date", "time", "close", "symbol"),
    "futures": (
        *("date", "time", "expiry", "contract_month"),
        *("close", "settlement", "volume", "symbol", "session"),
    ),
    "rates": ("date", "years", "days", "tenor", "rate", "series"),
    "dividends": ("date", "cash", "yield", "symbol"),
    "volatility": ("date", "time", "close", "symbol"),
}

ROLE_TITLES: Mapping[str, str] = {
    "quotes": "option quotes",
    "underlying": "the underlying's history",
    "futures": "futures prices",
    "rates": "interest rates",
    "dividends": "dividends",
    "volatility": "a published volatility index",
}


def unsided(name: str) -> str:
    return name.removeprefix("call_").removeprefix("put_")


def supplied_by(names: Iterable[str]) -> set[str]:
    """The fields without their sides. A field that has a side gives the type too."""
    sided = {name: unsided(name) for name in names}
    return {*sided.values(), *("type" for name, plain in sided.items() if name != plain)}


_STAND_INS = {
    **dict.fromkeys(GIVE_THE_EXPIRY, GIVE_THE_EXPIRY),
    "strike": {"moneyness"},
    "type": GIVE_THE_TYPE,
    "symbol": {"root", "contract"},
    "underlying": {"underlying_bid"},
    "volatility": set(PRICES),
}


def has(names: Iterable[str], field: str, fully: bool = True) -> bool:
    """Whether they give the field or a stand-in. Only a date or a month `fully` gives an expiry."""
    if fully and field in ("expiry", "contract_month"):
        return not supplied_by(names).isdisjoint({"expiry", "contract_month"})
    return not supplied_by(names).isdisjoint({field, *_STAND_INS.get(field, ())})
