"""The page and the styles of a report: A4, in Times New Roman beside 標楷體."""

from typing import Any

import docx
from docx.enum.section import WD_ORIENTATION
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml.ns import qn
from docx.shared import Cm, Pt

from engine.report.pages.panels import MARGIN_CM, PAGE_CM
from engine.report.word.markup import element, field, paragraph

_FACES = (
    '<w:rFonts w:ascii="Times New Roman" w:hAnsi="Times New Roman" w:cs="Times New Roman" '
    'w:eastAsia="DFKai-SB"/>'
)
_HEADING_LIST = 90
# For each style: its type size, and the space before and after it, in points.
_STYLES = {
    "Normal": (11, 0, 6),
    "Title": (18, 0, 4),
    "Subtitle": (12, 0, 12),
    "Heading 1": (14, 16, 6),
    "Heading 2": (12, 12, 4),
    "Heading 3": (11, 8, 2),
    "Caption": (10, 12, 4),
    "List Bullet": (11, 0, 3),
    "Caution": (11, 4, 8),
    "Equation": (11, 2, 6),
    "Figure": (11, 12, 0),
    "Table Text": (9, 0.5, 0.5),
    "Small Table Text": (8, 0.5, 0.5),
    "Notes": (9, 4, 10),
    "Bibliography": (11, 0, 3),
    "Footer": (9, 0, 0),
}


def blank_report() -> Any:
    document = docx.Document()
    for name, (size, before, after) in _STYLES.items():
        style = _cleared(document.styles, name)
        style.element.get_or_add_rPr().append(element(_FACES))
        style.font.size = Pt(size)
        style.font.bold = name.startswith(("Title", "Heading", "Caution"))
        form = style.paragraph_format
        form.space_before, form.space_after, form.line_spacing = Pt(before), Pt(after), 1.0
    _shape(document.styles)
    _number_headings(document)
    _leave_compatibility_mode(document)
    turn(document.sections[0], is_turned=False)
    footer = document.sections[0].footer.paragraphs[0]._p
    footer.getparent().replace(footer, element(paragraph(field("PAGE", 1), "Footer")))
    return document


def turn(section: Any, *, is_turned: bool) -> None:
    section.orientation = WD_ORIENTATION.LANDSCAPE if is_turned else WD_ORIENTATION.PORTRAIT
    section.page_width, section.page_height = Cm(PAGE_CM[is_turned]), Cm(PAGE_CM[not is_turned])
    section.left_margin = section.right_margin = Cm(MARGIN_CM)
    section.top_margin = section.bottom_margin = Cm(MARGIN_CM)


def _cleared(styles: Any, name: str) -> Any:
    """The style, without the colours and theme fonts of python-docx's template."""
    if name not in styles:
        styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
    style = styles[name]
    for unwanted in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
        unwanted.getparent().remove(unwanted)
    return style


def _shape(styles: Any) -> None:
    for name in ("Title", "Subtitle", "Figure", "Equation", "Footer"):
        styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    for name in ("Caption", "Figure"):
        styles[name].paragraph_format.keep_with_next = True
    styles["Notes"].paragraph_format.keep_together = True
    styles["Notes"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.JUSTIFY
    entry = styles["Bibliography"].paragraph_format
    entry.left_indent, entry.first_line_indent = Cm(0.6), Cm(-0.6)
    sides = ("top", "left", "bottom", "right")
    frame = "".join(f'<w:{side} w:val="single" w:sz="8" w:space="4"/>' for side in sides)
    styles["Caution"].element.pPr.insert(0, element(f"<w:pBdr>{frame}</w:pBdr>"))


def _number_headings(document: Any) -> None:
    levels = "".join(
        f'<w:lvl w:ilvl="{level}"><w:start w:val="1"/><w:numFmt w:val="decimal"/>'
        f'<w:pStyle w:val="Heading{level + 1}"/><w:lvlText w:val="{form}"/>'
        '<w:pPr><w:ind w:left="510" w:hanging="510"/></w:pPr></w:lvl>'
        for level, form in enumerate(("%1", "%1.%2"))
    )
    numbering = document.part.numbering_part.element
    numbering.find(qn("w:num")).addprevious(
        element(f'<w:abstractNum w:abstractNumId="{_HEADING_LIST}">{levels}</w:abstractNum>')
    )
    number = numbering.add_num(_HEADING_LIST).numId
    for level in (0, 1):
        listed = document.styles[f"Heading {level + 1}"].element.pPr.get_or_add_numPr()
        listed.get_or_add_ilvl().val, listed.get_or_add_numId().val = level, number


def _leave_compatibility_mode(document: Any) -> None:
    for setting in document.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")
