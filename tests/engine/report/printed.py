"""Made-up results, and the tables that come back out of each kind of file."""

import re
from dataclasses import replace

import docx
import numpy as np

from engine.core.values import Axis, Column, Figure, Series, Table, mark_best
from tests.small_run import small_results

HOSTILE = r"\input{x} 5% & <b>台指 $x$ #1_a^^41"
LINE = Figure("A line", Axis("x"), Axis("y"), [Series("s", np.arange(3.0), np.arange(3.0))])
ESTIMATES = Table(
    "Estimates",
    [
        Column.of("Model", ["bs", "csr", "bs − csr"], "text"),
        Column.of("Quotes", [1234567, 0, np.nan], "integer"),
        *mark_best(
            [
                Column.of("RMSE bs", [11.907542444854455, 0.0005, 3], group="RMSE", label="BS"),
                Column.of("RMSE csr", [12.5, -0.0004, 2.9995], group="RMSE", label='"CEV"'),
            ]
        ),
        Column.of("Share", [0.12345, -1.5, 0], "percent", decimals=1),
        Column.of(
            "Slope",
            [-1.23456e-7, 45.678, 0.5],
            "significant",
            standard_errors=np.array([4e-8, 20.0, 0.31]),
            p_values=np.array([0.002, 0.0224, 0.1]),
        ),
    ],
    ["A note."],
)


def results_with(*tables, figures=(), **changes):
    results = small_results()
    return replace(results, tables=(results.ranking, *tables), figures=figures, **changes)


def word_text(path):
    return "\n".join(
        "".join(part.text or "" for part in paragraph.xpath(".//w:t"))
        for paragraph in docx.Document(path).element.xpath("//w:p")
    )


def word_tables(path):
    """For each caption's title, the rows of each of its parts."""
    found = {}
    for table in docx.Document(path).tables:
        if table._tbl.xpath(".//m:oMathPara"):
            continue
        caption = "".join(part.text for part in table._tbl.getprevious().xpath(".//w:t"))
        title = caption.partition(". ")[2].removesuffix(" (continued)")
        found.setdefault(title, []).append([[c.text for c in row.cells] for row in table.rows])
    return found


def latex_tables(source):
    """The same, but for the headings."""
    found = {}
    for title, body in re.findall(
        r"\\begin\{(?:long)?table\}.*?\\caption(?:\[\])?\{([^\n]*?)(?: \(continued\))?\}"
        r"(?:\n?\\label\{[^}]*\})?(?: \\\\)?\n(.*?)\n\\end\{(?:longtable|tabular\*?)\}",
        source,
        re.DOTALL,
    ):
        rows = re.split(r"\\midrule\n|\\endlastfoot\n", body)[-1].splitlines()
        cells = [row.partition(r" \\")[0].split(" & ") for row in rows if row != r"\bottomrule"]
        found.setdefault(title, []).append([list(map(_plain, row)) for row in cells])
    return found


def _plain(cell):
    return re.sub(r"\\kern[\d.]+em|\\text(bf|superscript)|[{}\\]", "", cell).replace("$-$", "−")
