"""Tell a published volatility index, such as the VIX, from the prices that its file resembles."""

import re
from pathlib import PurePath

import numpy as np

from engine.core.arrays import Floats
from engine.data.cells.numbers import read_number
from engine.data.reading.guess import guess_mapping
from engine.data.reading.head import Head
from engine.data.reading.layouts import synonyms

_NAMES = re.compile(
    r"vix|vstoxx|v2tx|vdax|vsmi|vhsi|vkospi|(?<![a-z])(vx[odnj]|[rog]v[xz])(cls)?(?![a-z])"
    r"|volatility.?index|nikkei.?vi(?![a-z])|日経.{0,2}vi|波[動动]率?指[數数]",
    re.IGNORECASE,
)
_HIGHEST = 250  # points, which no published index has closed above
_USUAL_LEVELS = (8, 60)
_LEAST_DAILY_MOVE, _FEWEST_DAYS = 0.02, 10  # the VIX's median move is 3.7%, and a share's about 1%


def index_column(head: Head) -> str:
    """The column whose header names an index: "VIXCLS", or "VIX Close" among its like."""
    named = [label for label in head.numeric({}) if _NAMES.search(label)]
    closes = [label for label in named if "close" in label.lower()]
    return next(iter(closes or named[:1] * (len(named) == 1)), "")


def says_it_is_an_index(name: str, head: Head) -> bool:
    """By its header, its name, its title or its symbol. A fund that tracks one has a volume."""
    columns = guess_mapping(head, "underlying").columns
    if "date" not in columns or _is_traded(head):
        return False
    if column := index_column(head):
        return columns.get("close", column) == column
    symbols = head.sample(columns, "symbol").values
    labels = [PurePath(name).name, head.grid.sheet, head.title]
    is_named = any(map(_NAMES.search, labels)) or (symbols and all(map(_NAMES.search, symbols)))
    return bool(is_named and (_closes(head) < _HIGHEST).all())


def moves_like_an_index(head: Head) -> bool:
    closes = _closes(head)
    if len(closes) < _FEWEST_DAYS or _is_traded(head):
        return False
    is_at_its_level = _USUAL_LEVELS[0] < np.median(closes) < _USUAL_LEVELS[1]
    return bool(is_at_its_level and np.median(np.abs(np.diff(np.log(closes)))) > _LEAST_DAILY_MOVE)


def _closes(head: Head) -> Floats:
    closes = head.sample(guess_mapping(head, "underlying").columns, "close").numbers
    return closes[closes > 0]


def _is_traded(head: Head) -> bool:
    volumes = [s for s in head.samples.values() if s.keys[0] in synonyms()["volume"]]
    return any(read_number(value) > 0 for sample in volumes for value in sample.values)
