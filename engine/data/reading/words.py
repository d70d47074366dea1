"""Headers that are not known whole, matched by their words: "bid1Price" is a bid."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache

from engine.data.mapping import header_key
from engine.data.reading.layouts import synonyms, word_lists

_NEW_WORD = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_RUN_TOGETHER = re.compile(r"(close|strike|price|settle(?:ment)?|volume|expiry|bid|date\b)")
_WORD = re.compile(r"[a-zà-ӿ]+|[^\W\d_]|%")  # in East Asian scripts, each character


@lru_cache(maxsize=4096)
def words_of(label: str) -> tuple[str, ...]:
    """Without digits, and with abbreviations spelt out."""
    text = _NEW_WORD.sub(" ", unicodedata.normalize("NFKC", label)).lower().replace("_", " ")
    words = (header_key(word) or word for word in _WORD.findall(_RUN_TOGETHER.sub(r" \1 ", text)))
    return tuple(word_lists().abbreviations.get(word, word) for word in words)


@lru_cache(maxsize=4096)
def fields_in(words: tuple[str, ...]) -> Mapping[str, int]:
    """Each field that some run of the words names, with the length of the longest such run."""
    found: dict[str, int] = {}
    for start, end, phrase in _phrases(words):
        for field in _fields_by_phrase().get(phrase, ()):
            if not (rules_out(words[:start], field) or rules_out(words[end:], field)):
                found[field] = max(found.get(field, 0), len(phrase))
    return found


def rules_out(words: Sequence[str], field: str) -> bool:
    """Whether they make it something else, as "previous" does a close and "size" a bid."""
    return any(phrase in _unlike(field) for _, _, phrase in _phrases(words))


def _phrases(words: Sequence[str]) -> Iterator[tuple[int, int, str]]:
    for start in range(len(words)):
        for end in range(start + 1, min(start + 6, len(words)) + 1):
            yield start, end, "".join(words[start:end])


@cache
def _unlike(field: str) -> frozenset[str]:
    unlike = word_lists().unlike
    return frozenset(header_key(word) or word for word in (*unlike["any"], *unlike.get(field, ())))


@cache
def _fields_by_phrase() -> dict[str, list[str]]:
    lists, fields = word_lists(), dict[str, list[str]]()
    vague = set(map(header_key, lists.vague))
    for field, further in lists.further.items():
        clear = (key for key in synonyms().get(field, ()) if len(key) > 2 or not key.isascii())
        for key in (set(clear) - vague).union(map(header_key, further)):
            fields.setdefault(key, []).append(field)
    return fields
