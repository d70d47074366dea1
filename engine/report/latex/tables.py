"""A table in booktabs' three rules."""

from collections.abc import Iterator, Mapping
from itertools import accumulate

from engine.core.values import Table
from engine.report.latex.text import FOREIGN, escaped
from engine.report.pages.blocks import label_key
from engine.report.pages.journal import Cell, groups_of, journal_table
from engine.report.pages.panels import GUTTER, TableLayout, TablePart, lay_out

_TYPE = {9: r"\footnotesize", 8: r"\scriptsize"}
"""In a document of 11 points."""
_SAME_NUMBER = r"\addtocounter{table}{-1}"


def table_to_paste(table: Table, names: Mapping[str, str]) -> str:
    """For a document of the user's own, whose type and margins are not known."""
    layout = lay_out(journal_table(table, names))
    source = table_source(layout, label_key(table), in_report=False)
    packages = ["array", "booktabs", "graphicx"]
    if any(panel.is_long for panel in layout.panels):
        packages.append("longtable")
    if layout.is_turned:
        packages.append("pdflscape")
    if layout.is_turned:
        source = f"\\begin{{landscape}}\n{source}\n\\end{{landscape}}"
    as_typed = [f"\\providecommand{{{FOREIGN}}}[2]{{#1}}"] if FOREIGN in source else []
    return "\n".join([f"% Needs \\usepackage{{{','.join(packages)}}}", *as_typed, source, ""])


def table_source(layout: TableLayout, key: str, *, in_report: bool = True) -> str:
    """`key` labels its first part."""
    lines: list[str] = []
    for place, panel in enumerate(layout.panels):
        label = "" if place else f"\\label{{{key}}}"
        lines += (_long if panel.is_long else _floating)(layout, panel, label, in_report)
    return "\n".join(filter(None, lines))


def notes_source(notes: str) -> str:
    return notes and f"\\parbox{{\\linewidth}}{{\\smallskip\\footnotesize {escaped(notes)}}}"


def _floating(layout: TableLayout, panel: TablePart, label: str, in_report: bool) -> Iterator[str]:
    is_continued = not label
    columns, rules = _columns(panel), [*_headings(panel), *_rows(panel), r"\bottomrule"]
    yield r"\begin{table}[H]" if in_report else r"\begin{table}[htbp]\centering"
    yield from (
        _SAME_NUMBER if is_continued else "",
        _caption(layout, is_continued),
        label,
        _size(layout, GUTTER),
    )
    if in_report:
        width = _width(layout, panel)
        yield f"\\begin{{tabular*}}{{{width}}}{{@{{\\extracolsep{{\\fill}}}}{columns}@{{}}}}"
        yield from (*rules, r"\end{tabular*}\par")
    else:
        yield r"\smallskip\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
        yield from (f"\\begin{{tabular}}{{@{{}}{columns}@{{}}}}", *rules, r"\end{tabular}}\par")
    yield from (_notes(layout, panel), r"\end{table}")


def _long(layout: TableLayout, panel: TablePart, label: str, in_report: bool) -> Iterator[str]:
    """In a report its widths are fixed, so that one run of LaTeX puts its pages in line."""
    is_continued = not label
    yield _SAME_NUMBER if is_continued else ""
    yield "{" + _size(layout, panel.gutter if in_report else GUTTER)
    yield f"\\setlength{{\\LTcapwidth}}{{{_width(layout, panel)}}}" if in_report else ""
    columns = _columns(panel, is_fixed=in_report)
    yield f"\\begin{{longtable}}{'[l]' if in_report else ''}{{@{{}}{columns}@{{}}}}"
    yield from (_row([_caption(layout, is_continued) + label]), *_headings(panel), r"\endfirsthead")
    yield from (_row([_caption(layout, True)]), *_headings(panel), r"\endhead")
    yield from (r"\bottomrule", r"\endfoot", r"\bottomrule")
    if (notes := _notes(layout, panel)) and in_report:
        yield _row([f"\\multicolumn{{1}}{{@{{}}l}}{{\\rlap{{{notes}}}}}"])
    yield from (r"\endlastfoot", *_rows(panel), r"\end{longtable}}")
    yield f"\\noindent{notes}\\par" if notes and not in_report else ""


def _width(layout: TableLayout, panel: TablePart) -> str:
    return f"{layout.share_of_line(panel):.2f}\\linewidth"


def _caption(layout: TableLayout, is_continued: bool) -> str:
    title = escaped(layout.title)
    return f"\\caption[]{{{title} (continued)}}" if is_continued else f"\\caption{{{title}}}"


def _size(layout: TableLayout, gutter: float) -> str:
    return f"{_TYPE[layout.points]}\\setlength{{\\tabcolsep}}{{{gutter / 2 - 0.005:.2f}em}}"


def _notes(layout: TableLayout, panel: TablePart) -> str:
    return notes_source(layout.notes) if panel is layout.panels[-1] else ""


def _columns(panel: TablePart, *, is_fixed: bool = False) -> str:
    def column(position: int) -> str:
        width, side = f"{panel.widths[position]:.2f}em", _side(panel, position)
        if panel.wraps(position):
            return f">{{\\raggedright\\arraybackslash}}p{{{width}}}"
        return f"w{{{side}}}{{{width}}}" if is_fixed else side

    return "".join(map(column, range(len(panel.strips))))


def _side(panel: TablePart, position: int) -> str:
    return "l" if panel.strips[position].is_text else "r"


def _headings(panel: TablePart) -> Iterator[str]:
    yield r"\toprule"
    if groups := groups_of(panel.strips):
        yield _row(
            [
                f"\\multicolumn{{{span}}}{{c}}{{{escaped(group)}}}" if group else "&" * (span - 1)
                for group, span in groups
            ]
        )
        ends = accumulate(span for _, span in groups)
        yield "".join(
            f"\\cmidrule({'l' if end == len(panel.strips) else 'lr'}){{{end - span + 1}-{end}}}"
            for (group, span), end in zip(groups, ends, strict=True)
            if group
        )
    yield _row([_heading(panel, position) for position in range(len(panel.strips))])
    yield r"\midrule"


def _heading(panel: TablePart, position: int) -> str:
    lines = list(map(escaped, panel.heading(position)))
    if len(lines) == 1:
        return lines[0]
    stacked = r"\\".join(lines)
    return f"\\begin{{tabular}}[b]{{@{{}}{_side(panel, position)}@{{}}}}{stacked}\\end{{tabular}}"


def _rows(panel: TablePart) -> Iterator[str]:
    indents = [strip.indents() for strip in panel.strips]
    for line, following in zip(panel.lines, [*panel.lines[1:], None], strict=True):
        cells = [_cell(cell, of.get(cell, 0)) for cell, of in zip(line.cells, indents, strict=True)]
        is_held = following is not None and following.is_beneath
        yield (
            _row(cells)
            + ("*" if is_held and panel.is_long else "")
            + ("[0.4ex]" if line.is_beneath else "")
        )


def _cell(cell: Cell, indent: float) -> str:
    text = f"\\textbf{{{escaped(cell.text)}}}" if cell.is_best else escaped(cell.text)
    if cell.stars:
        text += f"\\textsuperscript{{{cell.stars}}}"
    return text + (f"\\kern{indent:.2f}em" if indent > 0.005 else "")


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
