"""Tell how a text file is encoded, or that it is not text."""

import codecs
import re
from collections.abc import Callable

from engine.core.errors import InputError

CODE_PAGES = ("cp950", "gb18030", "cp1252")
_KOREAN = "cp949"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE_BYTES = 1 << 16


def detect_encoding(start: bytes, known_words: Callable[[str], int]) -> str:
    """Code pages cannot be told apart by their bytes, so prefer one that yields known words."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:2000:2], start[1:2000:2]
    if odd.count(0) > len(odd) / 3 > 4 * even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 3 > 4 * odd.count(0):
        return "utf-16-be"
    text = decode(start, "utf-8")
    if 20 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    sample = start[:_SAMPLE_BYTES]
    scores = {name: known_words(decode(sample, name)) for name in ("utf-8", *CODE_PAGES)}
    if known_words(decode(sample, _KOREAN)) > max(scores.values()):
        return _KOREAN
    best = [name for name, score in scores.items() if score == max(scores.values())]
    return best[0] if len(best) == 1 else _most_natural(sample, best)


def _most_natural(sample: bytes, candidates: list[str]) -> str:
    from charset_normalizer import from_bytes

    whole_lines = sample[: sample.rfind(b"\n") + 1] or sample
    match = from_bytes(whole_lines, cp_isolation=candidates).best()
    return match.encoding if match else candidates[-1]


def decode(start: bytes, encoding: str) -> str:
    """The text of a file's first bytes, which may end inside a character."""
    try:
        "".encode(encoding)  # refuses codecs that are not text encodings
        return codecs.getincrementaldecoder(encoding)("replace").decode(start)
    except (LookupError, UnicodeError):
        raise InputError(
            f"'{encoding}' is not an encoding of this file. "
            "Try utf-8, utf-16, cp950, gbk or cp1252."
        ) from None


def is_binary(text: str) -> bool:
    sample = text[:4096]
    return len(_CONTROL.findall(sample)) > len(sample) / 100
