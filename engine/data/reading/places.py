"""Where a column of a matrix lies: the strike, moneyness, tenor or expiry in its header."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

from engine.data.cells.column import Cells
from engine.data.cells.dates import YEARS_AHEAD, date_readings, is_a_month, names_a_month
from engine.data.cells.deltas import named_delta
from engine.data.cells.numbers import read_number
from engine.data.cells.symbols import read_contracts
from engine.data.cells.tenors import TENOR, read_tenor
from engine.data.evidence import MOST

FEWEST_ON_AN_AXIS, MOST_BESIDE_AN_AXIS = 3, 2

_NUMBER = r"[-+]?\d+(?:[.,' ]\d+)*(?:e[-+]\d\d)?"
_SIDE = r"calls?|puts?|[cp]"
_STRIKE = re.compile(
    rf"(?:(?P<before>{_SIDE})[ _]?)?(?:(?:k|strike)[ _=:]*)?\$?(?P<strike>{_NUMBER})"
    rf"(?:[ _]?(?P<after>{_SIDE}))?"
)
_PERCENT = re.compile(rf"{_NUMBER} ?%|atm").fullmatch
_TENOR_AND_MONEYNESS = re.compile(
    rf"(?:.*[^\d.])??(?P<tenor>{TENOR})(?:[ _/-]*(?:impvol|iv)?[ _]*)"
    r"(?P<moneyness>\d+(?:[.,]\d+)? ?%?|atm)(?:mny(?:_df)?)?"
)
_BESIDE = re.compile(
    rf"(?P<type>(?<![a-z])(?:call|put)s?(?![a-z]))|(?P<holds>\b(?:bid|ask)\b)|(?P<tenor>\b{TENOR}\b)"
)
_CODE = re.compile(r"\d\W*[cp]\W*\d|\d\d\W*[cp]e?$")


@lru_cache(maxsize=4096)
def place_of(label: str) -> Mapping[str, str]:
    """Empty for any other header. A bare number is given as a strike."""
    text = without_repeat(label).strip().lower()
    for field, is_one in (("tenor", read_tenor), ("delta", named_delta), ("moneyness", _PERCENT)):
        if is_one(text):
            return {field: text.upper()}
    if found := _TENOR_AND_MONEYNESS.fullmatch(text):
        return {"tenor": found["tenor"].upper(), "moneyness": found["moneyness"].upper()}
    day = text.removesuffix(" 00:00:00")
    is_month = is_a_month(day) and (names_a_month(day) or "-" in day)
    is_figure = re.fullmatch(r"\d{1,7}|\d+[.,' ]\d+", day)
    if not is_figure and (is_month or date_readings(day, YEARS_AHEAD)):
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
    return re.sub(r" \(\d+\)$", "", label)


def possible_places(label: str) -> list[dict[str, str]]:
    """A bare number or a date may stand for any of several fields."""
    place = dict(place_of(label))
    bare = {"expiry": ("date",), "strike": ("moneyness", "delta", "days", "years")}
    others = [{f: place[own]} for own in bare if set(place) == {own} for f in bare[own]]
    return [place, *others] if place else []


def has_an_axis(row: Sequence[str]) -> bool:
    """Whether a row is mostly expiries, or strikes or moneyness that start in order."""
    places = [place for cell in row if (place := place_of(cell))]
    if len(places) < MOST * (len(row) - row.count("") - MOST_BESIDE_AN_AXIS):
        return False
    if sum("expiry" in place for place in places) >= max(2, len(places) - 1):
        return True
    levels = [read_number(p.get("strike") or p.get("moneyness", "")) for p in places]
    return len(longest_run([level for level in levels if level == level])) >= FEWEST_ON_AN_AXIS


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
