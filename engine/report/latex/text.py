"""Plain text and formulas as LaTeX. Whatever a user typed comes out as text, never as a command."""

import re
import unicodedata

from engine.report import symbols
from engine.report.formula import (
    Accented,
    Fenced,
    Fraction,
    Node,
    Root,
    Row,
    Scripted,
    Space,
    Symbol,
    Word,
)
from engine.report.text import printable

FOREIGN = r"\foreigntext"
"""It takes characters that pdfLaTeX cannot set, and then their code points to show instead."""

_LETTERS = dict(
    zip("ßæÆœŒøØåÅłŁ", ["ss", "ae", "AE", "oe", "OE", "o", "O", "aa", "AA", "l", "L"], strict=True)
)
_NAMED = {
    "\\": "backslash",
    "~": "asciitilde",
    "^": "asciicircum",
    "<": "less",
    ">": "greater",
    "|": "bar",
    '"': "quotedbl",
    "`": "asciigrave",
    "°": "degree",
    "€": "euro",
    "£": "sterling",
    "¥": "yen",
    "§": "section",
    "½": "onehalf",
    "¼": "onequarter",
    "…": "ellipsis",
    "†": "dagger",
    "•": "bullet",
}
_CHARACTERS = {
    **{character: f"$\\{name}$" for character, name in symbols.NAMES.items()},
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"\\text{name}{{}}" for character, name in _NAMED.items()},
    **{character: f"\\{name}{{}}" for character, name in _LETTERS.items()},
    # After a row's end, these would be read as its options.
    "[": "{[}",
    "*": "{*}",
    "−": "$-$",
    "√": r"$\surd$",
    "′": "$'$",
    "µ": r"$\mu$",
    "\u00a0": "~",
    "\u202f": r"\,",
    "–": "--",
    "—": "---",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0307\u0308\u030c\u0327", "`'^~=.\"vc", strict=True)
)
_SCRIPTS = {"<sub>": "textsubscript", "<super>": "textsuperscript"}
_LONGEST_WORD = 24


def escaped(text: str) -> str:
    text = " ".join(re.split(r"[ \t\r\n]+", printable(unicodedata.normalize("NFC", text))))
    text = re.sub(r"(?<!\S)'([^']+)'(?!\w)", r"‘\1’", re.sub(r'(?<!\S)"([^"]+)"', r"“\1”", text))
    words = (re.findall(r"(?s).[\u0300-\u036f]*", word) for word in text.split(" "))
    return " ".join(map(_word, words))


def formula(row: Row) -> str:
    return " ".join(map(_node, row))


def _word(letters: list[str]) -> str:
    parts, foreign = [], ""
    for place, letter in enumerate([*letters, ""]):
        known = _letter(letter) if letter else ""
        if known is None:
            foreign += letter
            continue
        if foreign:
            codes = " ".join(f"U+{ord(character):04X}" for character in foreign)
            parts.append(f"{FOREIGN}{{{foreign}}}{{{codes}}}")
        if known and len(letters) > _LONGEST_WORD and place and place % 8 == 0:
            parts.append(r"\allowbreak{}")
        is_ligature = letter in ("-", ",", "'") and letters[place - 1 : place] == [letter]
        parts.append(("{}" if is_ligature else "") + known)
        foreign = ""
    return "".join(parts)


def _letter(letter: str) -> str | None:
    """One character with its accents. None if pdfLaTeX has no way to set it."""
    if letter in _CHARACTERS or letter.isascii():
        return _CHARACTERS.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if len(letter) == 2 and letter[1] in symbols.ACCENTS and _is_variable(letter[0]):
        return f"${_node(Accented(letter[1], (Symbol(letter[0]),)))}$"
    if len(marks) == 1 and marks[0] in _ACCENTS and base.isascii() and base.isalpha():
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    if len(letter) == 1 and (
        script := _SCRIPTS.get(unicodedata.decomposition(letter).split(" ")[0])
    ):
        plain = _letter(unicodedata.normalize("NFKC", letter))
        return plain and f"\\{script}{{{plain}}}"
    return None


def _is_variable(character: str) -> bool:
    return character in symbols.LETTERS or (character.isascii() and character.isalpha())


def _node(node: Node) -> str:
    match node:
        case Symbol(character):
            return _symbol(character)
        case Word(text, is_function):
            return f"\\{'operatorname' if is_function else 'text'}{{{escaped(text)}}}"
        case Space(ems):
            return f"\\mkern{18 * ems:.0f}mu"
        case Scripted(base, below, above):
            scripts = (
                f"{sign}{{{formula(row)}}}" for sign, row in (("_", below), ("^", above)) if row
            )
            return (formula(base) if len(base) == 1 else f"{{{formula(base)}}}") + "".join(scripts)
        case Fraction(numerator, denominator):
            return f"\\frac{{{formula(numerator)}}}{{{formula(denominator)}}}"
        case Root(body):
            return f"\\sqrt{{{formula(body)}}}"
        case Accented(mark, body):
            return f"\\{symbols.ACCENTS[mark]}{{{formula(body)}}}"
        case Fenced(opening, body, closing):
            return (
                f"\\left{_symbol(opening) or '.'} {formula(body)} \\right{_symbol(closing) or '.'}"
            )


def _symbol(character: str) -> str:
    if character in symbols.NAMES:
        return "'" if character == "′" else f"\\{symbols.NAMES[character]}"
    return {"−": "-", "{": r"\{", "}": r"\}", "%": r"\%"}.get(character, character)
