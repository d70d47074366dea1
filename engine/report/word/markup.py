"""WordprocessingML for what python-docx has no quick way to write."""

import zlib
from html import escape
from typing import Any

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

from engine.report.pages.blocks import Label
from engine.report.text import printable


def element(xml: str) -> Any:
    return parse_xml(f"<w:body {nsdecls('w', 'm')}>{xml}</w:body>")[0]


def text(words: str) -> str:
    return escape(" ".join(printable(words).splitlines()), quote=False)


def run(words: str, properties: str = "") -> str:
    if not words:
        return ""
    return f'<w:r><w:rPr>{properties}</w:rPr><w:t xml:space="preserve">{text(words)}</w:t></w:r>'


def paragraph(contents: str, style: str = "Normal", properties: str = "") -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{properties}</w:pPr>{contents}</w:p>'


def field(code: str, value: object, properties: str = "") -> str:
    """Word renumbers it when the text is pasted into a thesis."""
    return f'<w:fldSimple w:instr=" {code} ">{run(str(value), properties)}</w:fldSimple>'


def caption(label: Label, title: str, *, is_continued: bool = False) -> str:
    bold, kind = "<w:b/>", label.kind
    sequence = field(f"SEQ {kind} " + (r"\c" if is_continued else r"\* ARABIC"), label.number, bold)
    name = run(f"{kind} ", bold) + sequence
    if is_continued:
        return name + run(". ", bold) + run(f"{title} (continued)")
    mark = f'w:id="{2 * label.number + (kind == "Figure")}"'
    name = f'<w:bookmarkStart {mark} w:name="{_bookmark(label)}"/>{name}<w:bookmarkEnd {mark}/>'
    return name + run(". ", bold) + run(title)


def reference(label: Label) -> str:
    """MERGEFORMAT keeps the caption's bold type out of the sentence when Word updates it."""
    return field(rf"REF {_bookmark(label)} \h \* MERGEFORMAT", f"{label.kind} {label.number}")


def _bookmark(label: Label) -> str:
    """Word hides a name of this form from the user's own list."""
    return f"_Ref{zlib.crc32(label.key.encode()):010}"


def twips(points: float) -> int:
    return round(20 * points)
