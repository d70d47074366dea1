import re
import shutil
import subprocess
import threading
from dataclasses import replace
from zipfile import ZipFile

import docx
import numpy as np
import openpyxl
import pytest

from engine import CancelledError, InputError, load_study, write_figures, write_report
from engine.core.notices import Notice
from engine.core.values import Axis, Column, Figure, Series, Table
from engine.data.source import Source
from engine.presentation.method import Method
from engine.report.drawing import _picture, _style, drawn
from engine.report.latex.text import escaped
from engine.report.pages import blocks
from engine.report.pages.journal import journal_table
from engine.report.pages.methods import MethodSection
from engine.report.pages.outline import compose
from engine.report.pages.panels import lay_out, text_points
from engine.report.symbols import parameter_in_print
from engine.study.keys import with_assignments
from tests.engine.report.printed import (
    ESTIMATES,
    HOSTILE,
    LINE,
    results_with,
    word_tables,
    word_text,
)
from tests.small_run import small_results

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def wide(groups, across, rows=3):
    columns = [
        Column.of(f"{g} {n}", np.full(rows, 123.456), group=f"Group {g}" * (groups > 1))
        for g in range(groups)
        for n in range(across)
    ]
    return Table(f"{groups} by {across}", [Column.of("Row", ["a"] * rows, "text"), *columns])


def compiled(path):
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", path.name]
    log = subprocess.run(command, cwd=path.parent, capture_output=True, timeout=120, check=False)
    assert log.returncode == 0, log.stdout.decode(errors="replace")[-2000:]
    return log.stdout.decode(errors="replace")


@pytest.fixture(scope="module")
def hostile():
    study = small_results().study.replace(title=HOSTILE)
    source = Source(name=f"{HOSTILE}.csv", role="quotes", layout="", rows=1)
    table = Table(HOSTILE, [Column.of(HOSTILE, [HOSTILE, "[1]", "*"], "text")], [HOSTILE])
    figure = replace(LINE, title=HOSTILE, x_axis=Axis(r"$\frac{$ 台指"), notes=[HOSTILE])
    notices = (Notice(HOSTILE, severity="serious"),)
    changes = {"study": study, "market_name": HOSTILE, "sources": (source,), "notices": notices}
    return results_with(table, figures=[figure], simulated=False, **changes)


def test_a_report_says_what_the_import_changed(tmp_path):
    source = Source(name="q.csv", role="quotes", layout="", rows=1)
    source = source.with_notices(Notice("Its strikes were divided by 100."))
    write_report(replace(small_results(), sources=(source,), simulated=False), tmp_path / "r.docx")
    assert "q.csv: Its strikes were divided by 100." in word_text(tmp_path / "r.docx")


def test_a_report_has_every_part_in_order(tmp_path):
    notices = (Notice("Do not believe this.", severity="serious"), Notice("Mind this."))
    results = replace(small_results(), notices=notices, figures=[LINE])
    write_report(results, tmp_path / "r.docx")
    text = word_text(tmp_path / "r.docx")
    parts = [
        *("The data is simulated", "Do not believe this.", results.verdict[0], "Table 1. Ranking"),
        *("\nData\n", ". Sample funnel", "Mind this.", "\nMethod\n", "Cox and Ross (1976)"),
        *(
            "\nResults\n",
            "Figure 1. A line",
            "\nConclusion\n",
            "\nReferences\n",
            "Cox, J. C. and Ross, S. A. (1976)",
        ),
        "The workbook also holds",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert "Parameters by date" not in word_tables(tmp_path / "r.docx")
    with ZipFile(tmp_path / "r.docx") as package:
        assert b"<m:rad>" in package.read("word/document.xml")
        assert b'w:eastAsia="DFKai-SB"' in package.read("word/styles.xml")
        assert package.read("word/media/figure1.svg").startswith(b"<?xml")


def test_the_method_follows_the_settings():
    def method(*assignments):
        results = replace(small_results(), sample_method=Method())
        report = compose(replace(results, study=with_assignments(results.study, assignments)), [])
        paragraphs = (b.pieces for b in report.blocks if isinstance(b, blocks.Paragraph))
        works = next(b.works for b in report.blocks if isinstance(b, blocks.References))
        return str(list(paragraphs)), [work.cited for work in works]

    usual, cited = method()
    changed, more = method("models.csr.formula=sankaran", "filters.excluded_dates=[2024-05-02]")
    assert "computed exactly" in usual
    assert "2024-05-02, by the analyst's choice" in changed
    assert set(more) - set(cited) == {"Sankaran (1963)"}
    assert more == sorted(more)


def test_the_method_names_the_periods_and_the_weekday_that_was_fitted():
    period = {"name": "US$ fall", "first": "2024-04-22", "last": "2024-04-30"}
    study = small_results().study.replace(dates={"periods": [period]})
    study = with_assignments(study, ["schedule.kind=weekly", "filters.weekday=monday"])
    text = str(MethodSection(results_with(study=study)).blocks)
    assert "“US$ fall” from 2024-04-22 to 2024-04-30" in text
    assert "fitted to the quotes of each Monday" in text


def test_the_method_claims_no_forecast_when_no_later_date_was_priced():
    priced = replace(small_results().priced, stages=("in-sample",))
    assert "and judged in sample." in str(MethodSection(results_with(priced=priced)).blocks)


def test_without_models_the_method_speaks_of_no_fits():
    results = small_results()
    study, priced = load_study("volatility-forecasts"), replace(results.priced, models=())
    text = str(MethodSection(replace(results, study=study, priced=priced)).blocks)
    assert "QLIKE" in text
    assert not re.search("is fitted to|models are ranked", text)


def test_a_model_that_is_no_longer_installed_costs_only_its_description(tmp_path):
    study = small_results().study.with_models(["bs", "mine"])
    write_report(results_with(study=study), tmp_path / "r.tex")
    assert "not installed here" in (tmp_path / "r.tex").read_text("utf-8")


def test_the_user_chooses_but_the_ranking_and_the_funnel_stay():
    report = compose(small_results(), ["Parameters by date"])
    titles = [b.layout.title for b in report.blocks if isinstance(b, blocks.NumberedTable)]
    assert titles == ["Ranking", "Sample funnel", "Parameters by date"]
    assert not any(isinstance(block, blocks.NumberedFigure) for block in report.blocks)
    with pytest.raises(InputError, match="nothing to print called 'Absent'"):
        compose(small_results(), ["Absent"])


def test_a_word_table_has_three_rules_and_aligned_decimals(tmp_path):
    write_report(results_with(ESTIMATES), tmp_path / "r.docx")
    table = docx.Document(tmp_path / "r.docx").tables[-1]
    rules = [rule.tag.partition("}")[2] for rule in table._tbl.xpath(".//w:tblBorders/*")]
    assert rules == ["top", "bottom"]
    assert len(table._tbl.xpath(".//w:tr[.//w:tcBorders]")) == 1
    assert [cell.text for cell in table.rows[0].cells] == ["", "", "RMSE", "RMSE", "", ""]
    slopes = {row.cells[5].text: row.cells[5].paragraphs[0] for row in table.rows[2:]}
    indents = {text: line.paragraph_format.right_indent.pt for text, line in slopes.items()}
    # In 9 points, "0.500" has two more digits after its point than "45.7**", and two fewer stars.
    assert indents["45.7**"] - indents["0.500"] == pytest.approx(9 * 2 * (0.5 - 0.37), abs=0.06)
    assert "In parentheses are standard errors. *" in word_text(tmp_path / "r.docx")


@pytest.mark.parametrize(
    ("table", "is_turned", "parts"),
    [
        (wide(2, 3), False, [6]),
        (wide(3, 10), False, [10, 10, 10]),
        (wide(2, 15), True, [15, 15]),
        (wide(1, 15, rows=40), True, [15]),
        (wide(1, 36, rows=40), True, [18, 18]),
    ],
    ids=lambda value: getattr(value, "title", None),
)
def test_a_wide_table_breaks_between_groups_or_turns_the_page(table, is_turned, parts):
    layout = lay_out(journal_table(table, {}))
    assert (layout.is_turned, [len(p.strips) - 1 for p in layout.panels]) == (is_turned, parts)
    for panel in layout.panels:
        assert panel.ems * layout.points == pytest.approx(text_points(is_turned))


def test_a_table_of_two_columns_is_not_spread_across_the_page():
    layout = lay_out(journal_table(wide(1, 1), {}))
    assert layout.share_of_line(layout.panels[0]) < 0.4


@pytest.mark.parametrize(
    ("pairs", "labels", "notes"),
    [("xyz", ["Row", "Quotes", "Pair"], ""), ("xxx", ["Row"], "Pair, in every row: x.")],
)
def test_each_part_of_a_wide_table_says_what_its_rows_are(pairs, labels, notes):
    columns = [
        Column.of("Row", ["a", "a", "b"], "text"),
        Column.of("Quotes", [5, 5, 6], "integer"),
        Column.of("Pair", list(pairs), "text"),
    ]
    layout = lay_out(journal_table(Table("", [*columns, *wide(3, 8).columns[1:]]), {}))
    for panel in layout.panels:
        assert [strip.label for strip in panel.strips[: len(labels)]] == labels
    assert (len(layout.panels), layout.notes) == (3, notes)


def test_a_turned_table_turns_only_its_own_page_in_word(tmp_path):
    write_report(results_with(wide(2, 15)), tmp_path / "r.docx")
    sections = docx.Document(tmp_path / "r.docx").sections
    assert [round(section.page_width.cm, 1) for section in sections] == [21, 29.7, 21]


def test_a_users_text_stays_text_in_word(tmp_path, hostile):
    write_report(hostile, tmp_path / "r.docx")
    assert word_tables(tmp_path / "r.docx")[HOSTILE] == [[[HOSTILE], [HOSTILE], ["[1]"], ["*"]]]
    assert f"{HOSTILE}.csv" in word_text(tmp_path / "r.docx")


def test_a_users_text_stays_text_in_latex(tmp_path, hostile):
    write_report(hostile, tmp_path / "台指 100%.tex")
    source = (tmp_path / "台指 100%.tex").read_text("utf-8")
    assert r"\textbackslash{}input\{x\} 5\% \& \textless{}b\textgreater{}" in source
    assert not re.search(r"\\input|\^\^|(?<!\\)\$x", source)
    (figure,) = re.findall(r"\\includegraphics\[.*?\]\{([a-z0-9/.-]+)\}", source)
    assert (tmp_path / figure).read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("P̂ − α₁²", r"$\hat{P}$ $-$ $\alpha$\textsubscript{1}\textsuperscript{2}"),
        ("Négréa's 'x'", r"N\'{e}gr\'{e}a's `x'"),
        ("a--b\n\nc\x00", "a-{}-b c "),
        ("台x", r"\foreigntext{台}{U+53F0}x"),
    ],
)
def test_text_as_latex(text, source):
    assert escaped(text) == source


@needs_tex
def test_an_english_report_compiles_within_its_margins(tmp_path):
    tables = *small_results().tables[1:], ESTIMATES, wide(2, 15), wide(1, 36, rows=40)
    write_report(results_with(*tables, figures=[LINE]), tmp_path / "r.tex")
    assert (tmp_path / "r.tex").read_bytes().isascii()
    assert not re.search(r"Overfull \\hbox \(\d\d", compiled(tmp_path / "r.tex"))


@needs_tex
def test_a_users_text_compiles(tmp_path, hostile):
    write_report(hostile, tmp_path / "r.tex")
    compiled(tmp_path / "r.tex")


@pytest.mark.parametrize("name", ["r.docx", "r.tex"])
def test_a_cancel_leaves_the_old_file_whole_and_no_other(tmp_path, name):
    (tmp_path / name).write_text("old")
    cancel = threading.Event()
    with pytest.raises(CancelledError):
        write_report(
            results_with(figures=[LINE]),
            tmp_path / name,
            progress=lambda share, _: share >= 0.5 and cancel.set(),
            cancel=cancel,
        )
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "old"}


def test_a_latex_report_is_replaced_with_its_figures_or_not_at_all(tmp_path):
    (tmp_path / "r.tex").write_text("old")
    (tmp_path / "r-figures").write_text("in the way")
    with pytest.raises(InputError, match="r-figures could not be written"):
        write_report(results_with(figures=[LINE]), tmp_path / "r.tex")
    assert (tmp_path / "r.tex").read_text() == "old"


def test_all_figures_are_written_at_once(tmp_path):
    write_figures(results_with(figures=[LINE, replace(LINE, title="A: line")]), tmp_path / "new")
    names = {f"figure-a-line{n}.{kind}" for n in ("", "-2") for kind in ("pdf", "svg", "png")}
    assert {path.name for path in (tmp_path / "new").iterdir()} == {*names, "captions.txt"}
    assert "simulated" in (tmp_path / "new" / "captions.txt").read_text("utf-8")


def test_a_figure_is_vector_and_has_no_title():
    svg = drawn(replace(LINE, title="Zebra"), ["svg"])["svg"].decode()
    assert "<image" not in svg
    assert "<!-- y -->" in svg
    assert "Zebra" not in svg


def test_lines_differ_without_their_colours_and_intervals_are_drawn():
    x = np.arange(30.0)
    series = [Series(f"{n}", x, x * n, low=x * n - 1, high=x * n + 1) for n in range(12)]
    (axes,) = _picture(Figure("", Axis("x"), Axis("y"), series)).axes
    assert len({(line.get_marker(), line.get_linestyle()) for line in axes.lines}) == 12
    assert axes.collections[2].get_paths()[0].vertices[:, 1].max() == 29 * 2 + 1


@pytest.mark.parametrize(("waves", "plots"), [(1, 1), (20, 3)])
def test_several_jagged_lines_get_a_plot_each_beside_the_first(waves, plots):
    x = np.linspace(0, 2 * np.pi * waves, 500)
    series = [Series(f"{n}", x, np.sin(x + n)) for n in range(4)]
    assert len(_picture(Figure("", Axis("x"), Axis("y"), series)).axes) == plots


def test_a_legend_stays_within_its_figure():
    series = [replace(LINE.series[0], name=f"Variance gam{n:02}") for n in range(12)]
    with _style(LINE):
        picture = _picture(replace(LINE, series=series))
        picture.draw_without_rendering()
    assert picture.legends[0].get_window_extent().width <= picture.bbox.width


def test_a_finding_has_minus_signs_and_keeps_its_dates():
    report = compose(results_with(verdict=("It was -0.65 (-2) on 2006-03-01.",)))
    assert blocks.Points(["It was −0.65 (−2) on 2006-03-01."]) in report.blocks


def test_two_long_lines_differ_in_their_grey():
    x = np.arange(500.0)
    series = [Series(name, x, np.sin(x)) for name in "ab"]
    (axes,) = _picture(Figure("", Axis("x"), Axis("y"), series)).axes
    first, second = (np.dot(line.get_color(), (0.3, 0.59, 0.11)) for line in axes.lines[:2])
    assert second - first > 0.3


@pytest.mark.parametrize(
    ("name", "printed"),
    [("kappa_1", "κ₁"), ("v0", "v₀"), ("jump_mean", "jump mean"), ("beta", "β"), ("K²", "K²")],
)
def test_a_parameter_is_printed_as_its_formula_has_it(name, printed):
    assert parameter_in_print(name) == printed


def test_a_figure_of_a_parameter_has_its_symbol_and_its_file_the_name(tmp_path):
    write_figures(results_with(figures=[replace(LINE, title="bs: sigma")]), tmp_path)
    captions = (tmp_path / "captions.txt").read_text("utf-8")
    assert captions.startswith("figure-black-scholes-sigma: Black-Scholes: σ\n")


@pytest.mark.parametrize("name", ["heston-nandi", "mispricing", "volatility-estimators"])
def test_a_papers_report_cites_it(name):
    study = load_study(name)
    results = results_with(study=study.replace(models=small_results().study.models))
    works = next(b.works for b in compose(results).blocks if isinstance(b, blocks.References))
    assert works.count(study.publication.work) == 1


def test_the_workbook_opens_with_the_verdict_and_the_headline_chart_with_its_intervals(tmp_path):
    y = np.array([1.0, 2.0])
    series = Series("Loss", np.array(["a", "b"], object), y, "scatter", low=y - 0.25, high=y + 0.5)
    figure = Figure("Losses", Axis("Model"), Axis("Loss"), [series], headline=True)
    write_report(results := results_with(figures=[LINE, figure]), tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    lines = [cell.value for cell in book["Summary"]["A"]]
    assert lines[lines.index("Verdict") + 1] == results.verdict[0]
    (chart,) = book["Summary"]._charts
    bars = chart.series[0].errBars
    for side, length in ((bars.minus, 0.25), (bars.plus, 0.5)):
        sheet, cells = side.numRef.f.replace("$", "").split("!")
        assert [cell.value for (cell,) in book[sheet.strip("'")][cells]] == [length, length]
