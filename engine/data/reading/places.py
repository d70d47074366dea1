"""Where a column of a matrix lies: the strike, moneyness, tenor or expiry in its header."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from engine.data.cells.column import Cells
from engine.data.cells.dates import date_readings, is_a_month, names_a_month
from engine.data.cells.deltas import named_delta
from engine.data.cells.numbers import read_number
from engine.data.cells.symbols import read_contracts
from engine.data.cells.tenors import TENOR, read_tenor

_NUMBER = r"[-+]?\d+(?:[.,' ]\d+)*(?:e[-+]\d\d)?"
_SIDE = r"calls?|puts?|[cp]"
_REPEAT = re.compile(r" \(\d+\)$")
_STRIKE = re.compile(
    rf"(?:(?P<before>{_SIDE})[ _]?)?(?:(?:k|strike)[ _=:]*)?\$?(?P<strike>{_NUMBER})"
    rf"(?:[ _]?(?P<after>{_SIDE}))?"
)
_MONEYNESS = re.compile(rf"{_NUMBER} ?%|atm")
_TENOR_AND_MONEYNESS = re.compile(
    rf"(?:.*[^\d.])??(?P<tenor>{TENOR})(?:[ _/-]*(?:impvol|iv)?[ _]*)"
    r"(?P<moneyness>\d+(?:[.,]\d+)? ?%?|atm)(?:mny(?:_df)?)?"
)
_BESIDE = re.compile(
    rf"(?P<type>(?<![a-z])(?:call|put)s?(?![a-z]))|(?P<holds>\b(?:bid|ask)\b)|(?P<tenor>\b{TENOR}\b)"
)
_CODE = re.compile(r"\d\W*[cp]\W*\d|\d\d\W*[cp]e?$")
_FEWEST_NUMBERS = 3


@lru_cache(maxsize=4096)
def place_of(label: str) -> Mapping[str, str]:
    """Empty for any other header. A bare number is given as a strike."""
    text = without_repeat(label).strip().lower()
    if read_tenor(text):
        return {"tenor": text.upper()}
    if named_delta(text):
        return {"delta": text.upper()}
    if _MONEYNESS.fullmatch(text):
        return {"moneyness": text.upper()}
    if found := _TENOR_AND_MONEYNESS.fullmatch(text):
        return {"tenor": found["tenor"].upper(), "moneyness": found["moneyness"].upper()}
    day = text.removesuffix(" 00:00:00")
    is_dated = date_readings(day, 30) or (is_a_month(day) and (names_a_month(day) or "-" in day))
    if is_dated and not re.fullmatch(r"\d{1,7}|\d+[.,' ]\d+", day):
        return {"expiry": day.title()}
    if (found := _STRIKE.fullmatch(text)) and read_number(found["strike"]) > 0:
        side = found["before"] or found["after"]
        return {"strike": found["strike"], **({"type": side[0].upper()} if side else {})}
    if _CODE.search(text) and (named := read_contracts(Cells.of([text]))).strike[0] > 0:
        terms = named.root[0], str(named.expiry[0])[:10], f"{named.strike[0]:.10g}"
        place = dict(zip(("symbol", "expiry", "strike"), terms, strict=True))
        return {**place, "type": "C" if named.right[0] else "P"}
    for word in _BESIDE.finditer(text := text.replace("_", " ")):  # as in "Jun 2024 call"
        rest = f"{text[: word.start()]} {text[word.end() :]}".strip(" -/()")
        field = next(name for name in ("type", "holds", "tenor") if word[name])
        if (inner := place_of(rest)) and field not in inner:
            said = {"type": word[0][0].upper(), "holds": word[0], "tenor": word[0].upper()}
            return {**inner, field: said[field]}
    return {}


def without_repeat(label: str) -> str:
    """A header as the file has it: "Bid" for "Bid (2)"."""
    return _REPEAT.sub("", label)


def side_of(label: str) -> dict[str, str]:
    """For a "Call" or a "Put" that stands under an expiry."""
    text = without_repeat(label).strip().lower()
    return {"type": text[0].upper()} if re.fullmatch(_SIDE, text) else {}


def possible_places(label: str) -> list[dict[str, str]]:
    """A bare number or a date may stand for any of several fields."""
    place = dict(place_of(label))
    if set(place) == {"expiry"}:
        return [place, {"date": place["expiry"]}]
    if set(place) != {"strike"}:
        return [place] if place else []
    return [{field: place["strike"]} for field in ("strike", "moneyness", "delta", "days", "years")]


def describe_place(place: Mapping[str, str]) -> str:
    return "Matrix: " + ", ".join(f"{field} {text}" for field, text in place.items())


def has_an_axis(row: Sequence[str]) -> bool:
    """Whether a row is mostly expiries, or strikes or moneyness that start in order."""
    places = [place for cell in row if (place := place_of(cell))]
    if 2 * len(places) < len(row) - row.count("") - 2:
        return False
    if sum("expiry" in place for place in places) >= max(2, len(places) - 1):
        return True
    levels = [read_number(p.get("strike") or p.get("moneyness", "")) for p in places]
    return len(longest_run([level for level in levels if level == level])) >= _FEWEST_NUMBERS


def longest_run(values: Sequence[float]) -> range:
    """The positions of the longest stretch that only rises or only falls."""
    longest = range(0)
    for sign in (1, -1):
        start = 0
        for i in range(len(values)):
            if i and not sign * (values[i] - values[i - 1]) > 0:
                start = i
            longest = max(longest, range(start, i + 1), key=len)
    return longest
