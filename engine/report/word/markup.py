"""WordprocessingML for what python-docx has no quick way to write."""

from html import escape
from typing import Any

from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls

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


def caption(kind: str, number: int, title: str, *, is_continued: bool = False) -> str:
    bold = "<w:b/>"
    sequence = field(f"SEQ {kind} " + (r"\c" if is_continued else r"\* ARABIC"), number, bold)
    words = run(title + (" (continued)" if is_continued else ""))
    return run(f"{kind} ", bold) + sequence + run(". ", bold) + words


def twips(points: float) -> int:
    return round(20 * points)
