"""A whole report as a .tex file, with its figures as PDF in a folder beside it."""

import zlib
from collections.abc import Collection, Iterator, Mapping
from itertools import groupby
from pathlib import Path

from engine.core.values import Figure
from engine.report.drawing import drawn, points_across
from engine.report.figure_files import file_stems, write_together
from engine.report.formula import Row
from engine.report.latex.tables import notes_source, table_source
from engine.report.latex.text import FOREIGN, escaped, formula
from engine.report.pages import blocks
from engine.report.pages.outline import compose
from engine.report.pages.panels import MARGIN_CM
from engine.report.symbols import slug
from engine.runtime.atomic import check_writable
from engine.runtime.progress import Progress
from engine.study.results import Results

_SECTIONS = {1: "section", 2: "subsection", 3: "subsubsection"}
_PREAMBLE = rf"""\usepackage[T1]{{fontenc}}
\usepackage{{mathptmx}}
\usepackage[margin={MARGIN_CM}cm]{{geometry}}
\usepackage{{amsmath,array,booktabs,float,graphicx,longtable,pdflscape}}
\usepackage[font=small,labelfont=bf,labelsep=period,singlelinecheck=false,skip=4pt]{{caption}}
\setcounter{{secnumdepth}}{{2}}
\setlength{{\parindent}}{{0pt}}
\setlength{{\parskip}}{{0.5em}}
\setlength{{\emergencystretch}}{{3em}}
\raggedbottom"""
_ASIAN_FACES = ("DFKai-SB", "BiauKai", "Noto Serif CJK TC", "Songti TC", "PMingLiU", "SimSun")


def write_latex(
    results: Results, path: Path, include: Collection[str] | None, progress: Progress
) -> None:
    check_writable(path)
    progress(0.0, "Laying out the report")
    document, folder = compose(results, include), _figures_folder(path)
    figures = [b.figure for b in document.blocks if isinstance(b, blocks.NumberedFigure)]
    names = {figure: f"{folder.name}/{stem}.pdf" for figure, stem in file_stems(figures).items()}
    files = {}
    for done, (figure, name) in enumerate(names.items(), 1):
        progress(done / (len(names) + 1), f"Drawing {figure.title}")
        files[path.parent / name] = drawn(figure, ["pdf"])["pdf"]
    files[path] = _source(document, names).encode()
    write_together(files, folder if figures else None)
    progress(1.0, "LaTeX report written")


def _figures_folder(report: Path) -> Path:
    """The figures' folder, whose name is safe in TeX and differs from any other report's."""
    name = slug(report.stem)
    if name != report.stem.lower():
        name = f"{name or 'report'}-{zlib.crc32(report.stem.encode(errors='replace')):08x}"
    return report.parent / f"{name}-figures"


def _source(document: blocks.Document, files: Mapping[Figure, str]) -> str:
    parts = [
        r"\begin{center}",
        f"{{\\LARGE\\bfseries {escaped(document.title)}\\par}}\\medskip",
        f"{{\\large {escaped(document.subtitle)}\\par}}",
        r"\end{center}",
    ]
    for is_turned, run in groupby(document.blocks, blocks.is_turned):
        sources = ["\n".join(filter(None, _block(block, files))) for block in run]
        parts += [r"\begin{landscape}", *sources, r"\end{landscape}"] if is_turned else sources
    # A blank line before an equation would open a paragraph, and leave a gap.
    body = "\n\n".join(parts).replace("\n\n\\begin{equation}", "\n\\begin{equation}")
    is_foreign = FOREIGN in body
    return "\n".join(
        [
            *(["% !TeX program = xelatex"] if is_foreign else []),
            f"% Written by {escaped(document.creator)}.",
            r"\documentclass[11pt,a4paper]{article}",
            *(_for_other_scripts() if is_foreign else ()),
            _PREAMBLE,
            f"\n\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n",
        ]
    )


def _for_other_scripts() -> Iterator[str]:
    yield "% XeLaTeX sets Chinese and other scripts. pdfLaTeX shows their code points instead."
    yield from (r"\usepackage{iftex}", r"\iftutex", r"\usepackage[no-math]{fontspec}")
    for face in _ASIAN_FACES:
        choice = f"\\newfontfamily\\foreignfont{{{face}}}"
        yield f"\\ifdefined\\foreignfont\\else\\IfFontExistsTF{{{face}}}{{{choice}}}{{}}\\fi"
    yield r"\providecommand{\foreignfont}{}"
    yield r'\ifxetex\XeTeXlinebreaklocale "zh"\fi'
    yield f"\\DeclareRobustCommand{{{FOREIGN}}}[2]{{{{\\foreignfont #1}}}}"
    yield from (r"\else", f"\\DeclareRobustCommand{{{FOREIGN}}}[2]{{[#2]}}", r"\fi")


def _piece(piece: str | Row | blocks.Label) -> str:
    if isinstance(piece, blocks.Label):
        return f"{piece.kind}~\\ref{{{piece.key}}}"
    return escaped(piece) if isinstance(piece, str) else f"${formula(piece)}$"


def _block(block: blocks.Block, files: Mapping[Figure, str]) -> Iterator[str]:
    match block:
        case blocks.Heading(text, level, is_numbered):
            yield f"\\{_SECTIONS[level]}{'' if is_numbered else '*'}{{{escaped(text)}}}"
        case blocks.Paragraph(pieces):
            yield "".join(map(_piece, pieces))
        case blocks.Points(texts):
            yield r"\begin{itemize}\setlength{\itemsep}{0pt}"
            yield from (*(f"\\item {escaped(text)}" for text in texts), r"\end{itemize}")
        case blocks.Caution(text):
            width = r"\dimexpr\linewidth-2\fboxsep-2\fboxrule"
            yield f"\\fbox{{\\parbox{{{width}}}{{\\bfseries {escaped(text)}}}}}"
        case blocks.Equation(_, row):
            yield from (r"\begin{equation}", formula(row), r"\end{equation}")
        case blocks.NumberedTable(label, layout):
            yield table_source(layout, label.key)
        case blocks.NumberedFigure(label, figure):
            yield r"\begin{figure}[H]"
            width = f"{points_across(figure):.0f}bp" if figure.edit.width else r"\linewidth"
            yield f"\\centerline{{\\includegraphics[width={width}]{{{files[figure]}}}}}"
            yield f"\\caption{{{escaped(figure.title)}}}"
            yield f"\\label{{{label.key}}}"
            yield from (notes_source(" ".join(figure.notes)), r"\end{figure}")
        case blocks.References(works):
            yield r"\begin{list}{}{\leftmargin=1.5em \itemindent=-1.5em \itemsep=0pt}"
            for opening, italic, closing in (map(escaped, work.parts) for work in works):
                yield f"\\item {opening}\\emph{{{italic}}}{closing}"
            yield r"\end{list}"
