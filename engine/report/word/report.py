"""Set each part of a report in a Word document."""

from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import Any

from docx.opc.constants import RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Pt

from engine.report.drawing import drawn, points_across
from engine.report.formula import Row
from engine.report.pages import blocks
from engine.report.pages.outline import compose
from engine.report.text import printable
from engine.report.word.equations import equation, numbered_equation
from engine.report.word.markup import caption, element, paragraph, reference, run
from engine.report.word.styles import blank_report, turn
from engine.report.word.tables import table_parts
from engine.runtime.atomic import replacing
from engine.runtime.progress import Progress, checkpoint
from engine.study.results import Results

_UNNUMBERED = '<w:numPr><w:numId w:val="0"/></w:numPr><w:ind w:left="0" w:firstLine="0"/>'
_SVG_EXTENSION = (
    '<a:extLst {}><a:ext uri="{{96DAC541-7B7A-43D3-8B79-37D633B846F1}}"><asvg:svgBlip r:embed="{}" '
    'xmlns:asvg="http://schemas.microsoft.com/office/drawing/2016/SVG/main"/></a:ext></a:extLst>'
)


def write_word(
    results: Results, path: Path, include: Collection[str] | None, progress: Progress
) -> None:
    with replacing(path) as temporary:
        progress(0.0, "Laying out the report")
        report, document = compose(results, include), blank_report()
        about = document.core_properties
        about.title, about.author, about.comments = (
            printable(report.title)[:255],
            report.creator,
            "",
        )
        about.created = about.modified = results.finished
        _append(document, paragraph(run(report.title), "Title"))
        _append(document, paragraph(run(report.subtitle), "Subtitle"))
        is_turned = False
        for done, block in enumerate(report.blocks):
            checkpoint()
            progress(done / len(report.blocks), "Writing the report")
            if blocks.is_turned(block) != is_turned:
                turn(_new_section(document), is_turned=(is_turned := not is_turned))
            if isinstance(block, blocks.NumberedFigure):
                _add_picture(document, block)
            for xml in _parts(block):
                _append(document, xml)
        document.save(str(temporary))
        checkpoint()
    progress(1.0, "Word report written")


def _append(document: Any, xml: str) -> None:
    document.element.body.sectPr.addprevious(element(xml))


def _new_section(document: Any) -> Any:
    """The last paragraph ends the old one, since a paragraph of its own might take a new page."""
    section = document.add_section()
    *_, last, added, _ = document.element.body
    last.get_or_add_pPr().append(added.pPr.sectPr)
    document.element.body.remove(added)
    return section


def _parts(block: blocks.Block) -> Iterator[str]:
    match block:
        case blocks.Heading(text, level, is_numbered):
            yield paragraph(run(text), f"Heading{level}", "" if is_numbered else _UNNUMBERED)
        case blocks.Paragraph(pieces):
            yield paragraph("".join(map(_piece, pieces)))
        case blocks.Points(texts):
            yield from (paragraph(run(text), "ListBullet") for text in texts)
        case blocks.Caution(text):
            yield paragraph(run(text), "Caution")
        case blocks.Equation(number, row):
            yield numbered_equation(number, row)
        case blocks.NumberedTable(label, layout):
            yield from table_parts(label, layout)
        case blocks.NumberedFigure(label, figure):
            form = f'<w:keepNext w:val="{len(figure.notes) > 0:d}"/><w:spacing w:before="40"/>'
            yield paragraph(caption(label, figure.title), "Caption", form)
            if figure.notes:
                yield paragraph(run(" ".join(figure.notes)), "Notes")
        case blocks.References(works):
            for opening, italic, closing in (work.parts for work in works):
                yield paragraph(run(opening) + run(italic, "<w:i/>") + run(closing), "Bibliography")


def _piece(piece: str | Row | blocks.Label) -> str:
    if isinstance(piece, blocks.Label):
        return reference(piece)
    return run(piece) if isinstance(piece, str) else equation(piece)


def _add_picture(document: Any, block: blocks.NumberedFigure) -> None:
    """As SVG, with the bitmap that Word asks for beside it, for readers that predate SVG."""
    files = drawn(block.figure, ["svg", "png"])
    holder = document.add_paragraph(style="Figure").add_run()
    picture = holder.add_picture(BytesIO(files["png"]), Pt(points_across(block.figure)))._inline
    picture.docPr.set("descr", printable(block.figure.title))
    name = PackURI(f"/word/media/figure{block.label.number}.svg")
    vector = Part(name, "image/svg+xml", files["svg"], document.part.package)
    relation = document.part.relate_to(vector, RELATIONSHIP_TYPE.IMAGE)
    extension = parse_xml(_SVG_EXTENSION.format(nsdecls("a", "r"), relation))
    picture.xpath(".//a:blip")[0].append(extension)
