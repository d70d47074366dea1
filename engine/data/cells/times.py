"""Times of day, alone or after a date."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Array
from engine.data.cells.column import Cells
from engine.data.cells.dates import EPOCH, date_readings

_CLOCK = re.compile(
    r"([上下]午)?\s*(\d\d?):(\d\d)(?::(\d\d))?(?:[.,]\d+)?\s*(?:([ap])\.?m)?", re.IGNORECASE
)
_FROM_CLOCK_ON = r"(?:^|T|[\s,@]+(?:at\s+)?)(?:[上下]午\s*)?\d\d?:\d\d.*$"
_DAY_FRACTION = re.compile(r"(?:0|7?\d{5})?[.,](\d+)")
_OFFSET = r"\d:\d\d[\d:.,]* ?(?:[AP]M )?(?P<offset>Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)$"
_DATENUM, _EXCEL_IN_MATLAB = r"^7[2-5]\d{4}([.,]\d*)?$", 693_960
_SAMPLED_TEXTS = 8
_DAY = 86_400


def from_epoch(cells: Cells) -> Cells:
    """Seconds since 1970, or their thousandths or smaller parts, as dates with times in UTC."""
    if not any(map(EPOCH.fullmatch, cells.texts[:_SAMPLED_TEXTS].to_pylist())):
        return cells
    is_epoch = pc.match_substring_regex(cells.texts, f"^{EPOCH.pattern}$")
    digits = pc.utf8_slice_codeunits(pc.if_else(is_epoch, cells.texts, "0"), 0, 10)
    is_early = pc.greater(digits, "3")  # before September 2001, seconds had nine digits
    seconds = pc.if_else(is_early, pc.utf8_slice_codeunits(digits, 0, 9), digits)
    moments = seconds.cast(pa.int64()).cast(pa.timestamp("s")).cast(pa.string())
    moments = pc.binary_join_element_wise(moments, "Z", "")
    return cells.rewritten(pc.if_else(is_epoch, moments, cells.texts))


def from_datenums(cells: Cells) -> Cells:
    """MATLAB's day numbers as Excel's, unless they could all be dates such as 730105."""
    if not cells.mentions(_DATENUM):
        return cells
    texts = cells.texts.to_pylist()
    counted = {text: int(text[:6]) for text in texts if re.match(_DATENUM, text)}
    if all(map(date_readings, counted)):
        return cells
    days = [str(counted[text] - _EXCEL_IN_MATLAB) if text in counted else text for text in texts]
    return cells.rewritten(pa.array(days))


def first_offset(cells: Cells) -> str:
    """Such as "Z" or "+08:00". Empty if the first times have none."""
    sample = (re.search(_OFFSET, text) for text in cells.texts[:_SAMPLED_TEXTS].to_pylist())
    return next((found["offset"] for found in sample if found), "")


def utc_offsets(cells: Cells) -> Array:
    """How far each time is ahead of UTC, or NaT. A column without offsets is taken to be in UTC."""
    first = first_offset(cells)
    if pc.all(pc.ends_with(cells.texts, first)).as_py():
        return np.full(len(cells), _offset(first or "Z"), "m8[s]")
    written = pc.extract_regex(cells.texts, _OFFSET).field("offset")
    return Cells(written, cells.codes).parsed(_offset, "m8[s]")


def _offset(text: str) -> int | None:
    if found := re.search(r"([+-])(\d\d?):?(\d\d)?$", text):
        return int(f"{found[1]}60") * (60 * int(found[2]) + int(found[3] or 0))
    return 0 if text else None


def without_times(cells: Cells) -> Cells:
    return cells.rewritten(pc.replace_substring_regex(cells.texts, _FROM_CLOCK_ON, ""))


def read_time(text: str, digits: int = 6) -> int | None:
    """Seconds since midnight. Bare `digits` are HHMM, HHMMSS, or that with decimals of a second."""
    if clock := _CLOCK.search(text):
        hour, minute, second = (int(part or 0) for part in clock.group(2, 3, 4))
        if half := (clock[1] or clock[5] or "").lower():
            hour = hour % 12 + 12 * (half in ("p", "下午"))
    elif re.fullmatch(r"[0-9]{1,9}", text) and len(text) <= digits:
        padded = text.zfill(digits).ljust(6, "0")
        hour, minute, second = int(padded[:2]), int(padded[2:4]), int(padded[4:6])
    elif fraction := _DAY_FRACTION.fullmatch(text):
        return min(round(float(f"0.{fraction[1]}") * _DAY), _DAY - 1)
    else:
        return None
    return hour * 3600 + minute * 60 + second if hour < 24 and max(minute, second) < 60 else None


def read_times(cells: Cells) -> Array:
    """A column of times. Spreadsheets drop leading zeros, so its longest value sets the width."""
    bare = cells.texts.filter(pc.match_substring_regex(cells.texts, r"^\d{1,9}$"))
    longest = pc.max(pc.utf8_length(bare)).as_py() or 6
    return _read(cells, longest if longest == 9 else max(4, longest + longest % 2))


def times_in_dates(cells: Cells) -> Array:
    """The times that follow the dates of a column, and NaT where there is none."""
    return _read(cells, digits=0)


def _read(cells: Cells, digits: int) -> Array:
    # Without their dates and decimals, there are no more distinct times than seconds in a day.
    clocks = pc.replace_substring_regex(cells.texts, r"^[^:]*\d[T ](\d\d?:)", r"\1")
    clocks = pc.replace_substring_regex(clocks, r"(:\d\d)[.,]\d+", r"\1")
    seconds = Cells(clocks, cells.codes).parsed(lambda text: read_time(text, digits), "m8[s]")
    return np.asarray(seconds)
