"""The report as a chapter: its order, its paragraphs and its references."""

import re
from dataclasses import replace
from functools import cache
from zipfile import ZipFile

import docx
import numpy as np
import pytest
from docx.oxml.ns import qn

from engine import load_study, run_study, sample_market, write_report
from engine.analyses.readings import significance
from engine.analyses.views.paths import market_paths
from engine.core.cells import shown
from engine.core.values import by_section
from engine.presentation.method import Method
from engine.report import contents
from engine.report.pages.blocks import Heading
from engine.report.pages.methods import MethodSection
from engine.report.pages.outline import compose
from engine.report.quotes import quotes_table
from engine.study.keys import with_assignments
from engine.study.project.runs import read_run, write_run
from tests.engine.report.printed import ESTIMATES, LINE, results_with
from tests.small_run import small_market, small_results


def test_a_table_takes_its_analysis_section_and_the_place_that_the_study_asks():
    study = with_assignments(small_results().study, ["analyses.winners.printed_in=appendix"])
    results = run_study(small_market(), study)
    winners = next(table for table in results.tables if table.id == "best-model")
    assert (winners.section, winners.appendix) == ("out-of-sample", True)
    assert winners in by_section(results.tables)["out-of-sample"]


@cache
def league():
    """Closes of a few cents, on Wednesdays alone."""
    market = sample_market()
    money = ["strike", "close", "underlying"]
    quotes = market.quotes[market.quotes["date"] >= "2024-02-01"].reset_index(drop=True)
    quotes = quotes.assign(bid=np.nan, ask=np.nan, settlement=np.nan, **quotes[money] / 10_000)
    history = market.history.assign(close=market.history["close"] / 10_000)
    market = replace(market, quotes=quotes, history=history, futures=market.futures[:0])
    market = replace(market, dividends=market.dividends[:0])
    settings = ["filters.weekday=wednesday", "market.name=50 ETF", "market.unit=yuan"]
    study = load_study("league").with_models(["walk", "bs", "svi"])
    return run_study(market, with_assignments(study, settings))


def test_one_day_a_week_is_judged_a_week_later_and_titled_so():
    results = league()
    titles = [table.title for table in results.tables]
    assert "Next-week errors by class" in titles
    assert not any("Next-day" in title for title in titles)
    assert results.table("Next-day errors by class").title == "Next-week errors by class"
    assert "3 models are judged each Wednesday, a week after the fit" in results.description
    judged = results.priced.quotes["date"][results.priced.compared("out-of-sample")]
    assert judged.nunique() == results.priced.quotes["date"].nunique() - 1


def test_the_name_the_unit_and_the_digits_are_the_markets(tmp_path):
    results = league()
    assert (results.market_name, results.symbol) == ("50 ETF (simulated)", "Sample market")
    assert results.figure("Smile").x_axis.label == "Strike (yuan)"
    axes = [figure.y_axis.label for figure in (*results.figures, *market_paths(results.priced))]
    assert not any("points" in label for label in axes)
    assert market_paths(results.priced)[0].title == "Underlying"
    prices = quotes_table(results.priced).column("price")
    assert float(shown(prices, prices.values.argmin())) > 0


def test_every_table_and_figure_has_a_section_and_a_paragraph_with_a_number():
    for results in (league(), small_results()):
        for item in contents.chosen(results, None):
            assert item.section, item.title
            assert re.search(r"This (table|figure).*\d", item.intro), item.title
            assert not re.search(r"\bnan\b", item.intro), item.title


def test_flags_are_not_listed_as_parameters():
    assert {"rho", "sigma"} <= set(names := league().table("Parameter stability")["Parameter"])
    assert not any("arbitrage" in name for name in names)


def test_the_order_is_a_journals():
    headings = [b.text for b in compose(league()).blocks if isinstance(b, Heading) and b.level == 1]
    assert headings == [
        *("Verdict", "Data", "Method", "Estimates", "In-sample fit", "Out-of-sample performance"),
        *("Hedging", "Robustness", "Conclusion", "References", "Appendix", "About this report"),
    ]


def test_the_conclusion_gives_the_verdict_in_brief_and_keeps_its_caution():
    results = league()
    blocks = list(compose(results).blocks)
    conclusion = "".join(blocks[blocks.index(Heading("Conclusion")) + 1].pieces)
    assert results.best_first[0] == "walk"
    assert "lower mean daily price RMSE a week after the fit than the random walk" in conclusion
    assert "too few" in conclusion
    assert "not pure forecasts" in conclusion
    assert results.verdict[0] not in conclusion
    assert len(conclusion) < len(" ".join(results.verdict))


def test_the_paragraph_of_a_table_of_errors_has_that_tables_figures():
    table = small_results().table("Errors by class and maturity")
    totals = {c.label: c for c in table.columns if c.group.startswith("MAPE")}
    leader = min(totals, key=lambda name: totals[name].values[0])
    assert (
        f"{leader} has the lowest MAPE over model price, {shown(totals[leader], 0)} against"
        in table.intro
    )
    assert "too few days to tell these gaps from noise" in table.intro


def test_significance_allows_for_the_number_of_rows():
    sentence = significance("it differs", np.array([0.001, 0.03, 0.04, np.nan]), "abcd")
    assert sentence == "At the 5% level, allowing for 3 tests, it differs in 1 of them (a)."


def test_references_are_live_and_equations_are_displayed(tmp_path):
    figure = replace(LINE, intro="It rises by 2, as this figure shows.", appendix=True)
    results = results_with(ESTIMATES, figures=[figure])
    for name in ("r.docx", "r.tex"):
        write_report(results, tmp_path / name)
    source = (tmp_path / "r.tex").read_text("utf-8")
    assert r"It rises by 2, as Figure~\ref{fig:a-line} shows." in source
    assert set(re.findall(r"\\ref\{(.*?)\}", source)) == set(
        re.findall(r"\\label\{(.*?)\}", source)
    )
    body = docx.Document(tmp_path / "r.docx").element
    marks = {
        mark.get(qn("w:name")): "".join(mark.getparent().xpath(".//w:t/text()"))
        for mark in body.xpath("//w:bookmarkStart")
    }
    fields = body.xpath("//w:fldSimple[starts-with(@w:instr, ' REF')]")
    assert (len(fields), len(marks)) == (4, 3)
    for field in fields:
        assert marks[field.get(qn("w:instr")).split()[1]].startswith(f"{field[0][-1].text}. ")
    numbers = body.xpath("//w:fldSimple[contains(@w:instr, 'SEQ Equation')]")
    assert len(body.xpath("//w:p[not(w:r)]/m:oMathPara")) == len(numbers) > 0


def test_a_project_keeps_the_chapter(tmp_path):
    write_run(archive := ZipFile(tmp_path / "run.zip", "w"), "run", results := league())
    archive.close()
    with ZipFile(tmp_path / "run.zip") as archive:
        read = read_run(archive, "run")

    def kept(run):
        places = [(i.id, i.section, i.appendix, i.intro) for i in (*run.tables, *run.figures)]
        return places, run.priced.unit, run.symbol, run.sample_method

    assert kept(read) == kept(results)


@pytest.mark.parametrize("is_old", [False, True])
def test_the_method_claims_no_filter_that_could_not_apply(is_old):
    results = replace(league(), sample_method=Method()) if is_old else league()
    text = str(MethodSection(results).blocks)
    assert "wide spreads are not applicable" in text
    assert "spreads wider than" not in text
    assert "each Wednesday, and judged a week after the fit" in text
