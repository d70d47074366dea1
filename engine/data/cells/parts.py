"""A part of a code, taught by one example that has it in braces: "IO2404-C-{3600}.CFX"."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache, reduce
from itertools import takewhile

import pyarrow.compute as pc

from engine.data.cells.column import Cells

_LETTERS, _DIGITS, _OTHER_SCRIPT = "[A-Za-z]", "[0-9]", r"[^\x00-\x7f]"
_NUMBER = r"[0-9]+(?:[.,][0-9]+)*"
_TOKEN = re.compile(f"{_LETTERS}+|{_NUMBER}|{_OTHER_SCRIPT}+| +|.", re.DOTALL)
_BARE_POINT = r"(^|[ /|{-])\.(\d)", r"\g<1>0.\2"  # as in .45 / .50
_LONGEST_RUN = 5  # tokens, as in 19-Apr-2024


def part_of(cells: Cells, example: str) -> Cells:
    """Blank where a code is not built like the example.

    Codes may differ from it before the part or after it, as those of a longer symbol do.
    """
    if not example:
        return cells
    before, part, after = _patterns(re.sub(*_BARE_POINT, example))
    texts = pc.replace_substring_regex(cells.texts, _BARE_POINT[0], r"\10.\2")
    shapes = [f"^{before}(?P<part>{part}){after}$", f"^{before}(?P<part>{part})"]
    is_set_off = not before or re.search(r"[\W_]\{.*\}[\W_]", example)
    if is_set_off and len(tokens(example.partition("}")[2])) > 1:
        shapes.insert(1, f"^{before}(?P<part>.+?){after}$")
    shapes.insert(len(shapes) if after else 1, f"(?P<part>{part}){after}$")
    found = (pc.struct_field(pc.extract_regex(texts, shape), "part") for shape in shapes)
    return cells.rewritten(reduce(pc.coalesce, found).fill_null(""))


def translated(cells: Cells, meanings: Mapping[str, str]) -> Cells:
    """With each listed text as it is meant."""
    if not meanings:
        return cells
    meant = {text.casefold(): meaning for text, meaning in meanings.items()}
    texts = [meant.get(text.casefold(), text) for text in cells.texts.to_pylist()]
    written = Cells.of(texts)
    return cells.rewritten(written.texts.take(written.codes))


def tokens(code: str) -> list[str]:
    """A code's runs of letters, of digits and of another script, and each mark between them."""
    return _TOKEN.findall(code)


def runs_in(code: str) -> Iterator[str]:
    """The example that shows each run of a few tokens."""
    pieces = tokens(code)
    for start in range(len(pieces)):
        for end in range(start + 1, min(start + _LONGEST_RUN, len(pieces)) + 1):
            run = "".join(pieces[start:end])
            if run[0].isalnum() and run[-1].isalnum():
                yield f"{''.join(pieces[:start])}{{{run}}}{''.join(pieces[end:])}"


def roots_in(code: str) -> Iterator[str]:
    """The start of a code up to its date or strike; then less the letter of a month or a type."""
    first, *others = tokens(code)
    pieces = [first, *takewhile(lambda piece: not re.match(r"\d{4}", piece), others)]
    starts = [
        "".join(pieces[: i + 1]) for i, piece in enumerate(pieces) if piece.isalpha() or not i
    ]
    starts = [*reversed(starts), first[:-1] if first.isalpha() else ""]
    return (f"{{{start}}}{code[len(start) :]}" for start in starts if start not in ("", code))


def examples_of(code: str, parts: Mapping[str, str]) -> dict[str, str]:
    """For each part that was typed and is in the code, its example. No two take the same place."""
    edges = {0, *(token.end() for token in _TOKEN.finditer(code))}
    taken, examples = set[int](), {}
    for name, part in sorted(parts.items(), key=lambda item: -len(item[1])):
        starts = (i for i in range(len(code)) if code[i : i + len(part)].lower() == part.lower())
        spans = [range(start, start + len(part)) for start in starts if part]
        if spans:
            span = max(
                spans, key=lambda s: (taken.isdisjoint(s), (s.start in edges) + (s.stop in edges))
            )
            taken.update(span)
            inside = code[span.start : span.stop]
            examples[name] = f"{code[: span.start]}{{{inside}}}{code[span.stop :]}"
    return examples


@lru_cache(maxsize=512)
def _patterns(example: str) -> tuple[str, str, str]:
    before, part, after = re.split(r"[{}]", example, maxsplit=2)
    code, cuts = before + part + after, (len(before), len(before + part))
    patterns = ["", "", ""]
    for token in _TOKEN.finditer(code):
        edges = [token.start(), *(cut for cut in cuts if token.start() < cut < token.end())]
        # Where braces cut a token, one piece may vary in length: a root leads, and a strike ends.
        free = edges[-1] if token[0][0].isdigit() else edges[0]
        for start, end in zip(edges, [*edges[1:], token.end()], strict=True):
            patterns[sum(start >= cut for cut in cuts)] += _like(code[start:end], start == free)
    return patterns[0], patterns[1], patterns[2]


def _like(text: str, may_vary: bool) -> str:
    if may_vary and re.fullmatch(_NUMBER, text):
        return _NUMBER
    for kind in (_LETTERS, _DIGITS, _OTHER_SCRIPT, " "):
        if re.fullmatch(f"{kind}+", text):
            return f"{kind}+" if may_vary else f"{kind}{{{len(text)}}}"
    return re.sub("[0-9]", _DIGITS, re.escape(text))
