"""A column of text, held so that each distinct value is parsed only once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.arrays import Array, Bools, Floats, Ints

LONGEST_CELL = 1_000
"""The start of a longer cell shows what it is, and a pattern can take minutes over the rest."""

_PADDING = " \t\r\n\xa0\u2009\u202f\u3000\u200b\ufeff\x1a\"'"
_NOTHING = {
    *("", "-", "--", "---", "–", "—", "－", ".", "na", "n/a", "n.a.", "n.a", "nd", "nan", "nat"),
    *("<na>", "<empty>", "null", "none", "nil", "\\n", "x", "inf", "-inf"),
}


def trim(text: str) -> str:
    text = text.strip(_PADDING)
    return text[2:] if text.startswith('="') else text


def trim_all(texts: Iterable[str]) -> list[str]:
    trimmed = [text.strip(_PADDING) for text in texts]
    return list(map(trim, trimmed)) if '="' in "".join(trimmed) else trimmed


def is_missing(text: str) -> bool:
    """Whether a cell says that it has no value, as "-", "." and Excel's #N/A do."""
    return text.lower() in _NOTHING or text.startswith("#")


def to_numpy(values: pa.Array | pa.ChunkedArray) -> Array:
    return values.to_numpy(zero_copy_only=False)


@dataclass(frozen=True)
class Cells:
    texts: pa.Array
    """Trimmed, and mostly distinct."""
    codes: Array
    """For each row, the position of its text."""
    numbers: Floats | None = None
    """The rows that came as numbers, and NaN for the others. Their text is only a stand-in."""

    @classmethod
    def of(cls, values: Sequence[str] | pa.Array | pa.ChunkedArray) -> "Cells":
        if isinstance(values, pa.ChunkedArray):
            values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
        elif not isinstance(values, pa.Array):
            values = pa.array(values, pa.string())
        is_encoded = pa.types.is_dictionary(values.type) and not values.null_count
        encoded = values if is_encoded else pc.dictionary_encode(values, null_encoding="encode")
        texts = pc.utf8_trim(_as_text(encoded.dictionary).fill_null(""), _PADDING)
        if (pc.max(pc.binary_length(texts)).as_py() or 0) > LONGEST_CELL:
            texts = pc.utf8_slice_codeunits(texts, 0, LONGEST_CELL)
        if pc.any(pc.starts_with(texts, '="')).as_py():  # how exports keep Excel from converting
            texts = pc.replace_substring_regex(texts, '^="', "")
        return cls(texts, to_numpy(encoded.indices))

    @classmethod
    def of_numbers(cls, values: pa.Array | pa.ChunkedArray) -> "Cells":
        numbers = to_numpy(values)
        return cls(pa.array(["", "0"]), np.isfinite(numbers).view(np.int8), numbers)

    @classmethod
    def constant(cls, text: str, rows: int) -> "Cells":
        return cls(pa.array([trim(text)]), np.zeros(rows, np.int32))

    @classmethod
    def interleaved(cls, pieces: Sequence["Cells"]) -> "Cells":
        """The first row of each piece, then the second of each, and so on."""
        stack = Stack(sum(map(len, pieces)))
        for piece in pieces:
            stack.add(piece)
        joined = stack.cells()
        order = np.arange(len(joined)).reshape(len(pieces), -1).T.ravel()
        numbers = None if joined.numbers is None else joined.numbers[order]
        return cls(joined.texts, joined.codes[order], numbers)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.texts[int(self.codes[row])].as_py()

    def take(self, rows: Ints) -> "Cells":
        """The texts of these rows, and no others."""
        codes = self.codes.take(rows)
        used = np.zeros(len(self.texts), bool)
        used[codes] = True
        return Cells(self.texts.filter(used), (np.cumsum(used) - 1).take(codes))

    def filled(self, others: "Cells") -> "Cells":
        """These texts, and the others' where these are blank."""
        if not (blank := self.blank).any():
            return self
        codes = np.where(blank, others.codes.astype(np.int32) + len(self.texts), self.codes)
        return Cells(pa.concat_arrays([self.texts, others.texts]), codes)

    def tolist(self) -> list[str]:
        return self.spread(self.texts).tolist()

    def spread(self, by_text: Array | pa.Array) -> Array:
        """One value for each text, to one for each row."""
        values = to_numpy(by_text) if isinstance(by_text, pa.Array) else by_text
        if len(values) and (values == values[0]).all():
            return np.full(len(self), values[0], values.dtype)
        return values.take(self.codes)

    def rewritten(self, texts: pa.Array) -> "Cells":
        """These cells with each text replaced, and the texts made fully distinct."""
        encoded = pc.dictionary_encode(texts)
        positions = to_numpy(encoded.indices).astype(
            np.min_scalar_type(-len(encoded.dictionary) - 1)
        )
        return Cells(encoded.dictionary, self.spread(positions))

    def parsed(self, parse: Callable[[str], Any], dtype: Any) -> Array:
        encoded = pc.dictionary_encode(self.texts)
        values = np.array([parse(text) for text in encoded.dictionary.to_pylist()], dtype)
        return self.spread(values.take(to_numpy(encoded.indices)))

    def matches(self, pattern: str) -> Bools:
        return self.spread(pc.match_substring_regex(self.texts, pattern, ignore_case=True))

    def mentions(self, pattern: str) -> bool:
        return bool(pc.any(pc.match_substring_regex(self.texts, pattern)).as_py())

    def claims_a_figure(self, rows: Ints) -> Bools:
        """Whether each of these rows has a digit other than 0."""
        is_written = self.take(rows).matches("[1-9]")
        return is_written if self.numbers is None else is_written | (abs(self.numbers[rows]) > 0)

    def equals(self, text: str) -> Bools:
        return self.spread(pc.equal(self.texts, text))

    @property
    def blank(self) -> Bools:
        return self.equals("")


class Stack:
    """Cells set one below another as they come, so that each block's memory serves the next."""

    def __init__(self, expected_rows: int) -> None:
        self._texts = [pa.array([], pa.string())]
        self._codes: Array = np.empty(expected_rows, np.int16)
        self._numbers: Floats | None = None
        self._rows = self._text_count = 0

    def add(self, piece: Cells) -> None:
        start, end = self._rows, self._rows + len(piece)
        offset, self._text_count = self._text_count, self._text_count + len(piece.texts)
        dtype = np.int16 if self._text_count < 2**15 else np.int32
        self._codes = _with_room(self._codes, start, end, dtype)
        self._codes[start:end] = piece.codes
        self._codes[start:end] += offset
        if piece.numbers is not None and self._numbers is None:
            self._numbers = np.empty(len(self._codes))
            self._numbers[:start] = np.nan
        if self._numbers is not None:
            self._numbers = _with_room(self._numbers, start, end, np.float64)
            self._numbers[start:end] = np.nan if piece.numbers is None else piece.numbers
        self._texts.append(piece.texts)
        self._rows = end

    def cells(self) -> Cells:
        numbers = None if self._numbers is None else self._numbers[: self._rows]
        return Cells(pa.concat_arrays(self._texts), self._codes[: self._rows], numbers)


def _with_room(values: Array, filled: int, needed: int, dtype: Any) -> Array:
    if needed <= len(values) and values.dtype == dtype:
        return values
    larger = np.empty(len(values) if needed <= len(values) else needed * 3 // 2, dtype)
    larger[:filled] = values[:filled]
    return larger


def _as_text(values: pa.Array) -> pa.Array:
    try:
        return values.cast(pa.string())
    except pa.ArrowInvalid:
        if not (zone := getattr(values.type, "tz", None)):
            raise
    # On Windows, Arrow may find no database of time zones. Python has its own.
    form = "%Y-%m-%d %H:%M:%SZ" if zone == "UTC" else "%Y-%m-%d %H:%M:%S%z"
    return pa.array([at and at.strftime(form) for at in values.to_pylist()], pa.string())
