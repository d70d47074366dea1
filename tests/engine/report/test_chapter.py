"""The report as a chapter: its order, its paragraphs and its references."""

from engine import run_study
from engine.core.values import by_section
from engine.study.keys import with_assignments
from tests.small_run import small_market, small_results


def test_a_table_takes_its_analysis_section_and_the_place_that_the_study_asks():
    study = with_assignments(small_results().study, ["analyses.winners.printed_in=appendix"])
    results = run_study(small_market(), study)
    winners = next(table for table in results.tables if table.id == "best-model")
    assert (winners.section, winners.appendix) == ("out-of-sample", True)
    assert winners in by_section(results.tables)["out-of-sample"]
