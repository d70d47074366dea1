import re

import numpy as np
import pandas as pd
import pytest

from engine import InputError, load_study, run_study
from engine.core.values import Column, Table
from engine.report.contents import is_required
from engine.report.text import shown
from engine.study.files import study_from_toml, study_to_toml
from engine.study.project import Project, load_project, save_project
from engine.study.publication import PublishedTable
from engine.study.published import published_tables
from tests.small_run import small_market

QUOTES = pd.DataFrame({"date": pd.to_datetime(["2005-01-03"]), "period": ["2005–2006"]})


def on_paper_dates(name):
    study = load_study(name)
    return study.replace(dates=study.dates.replace(paper_dates=True))


def test_published_figures_stand_beside_ours_with_the_papers_digits():
    study = on_paper_dates("square-root-cev")
    periods = [
        {"name": "Uptrend", "first": "2024-04-22", "last": "2024-04-25"},
        {"name": "Political tension", "first": "2024-04-26", "last": "2024-04-30"},
    ]
    study = study.replace(paper={"first": "2024-04-22", "last": "2024-04-30", "periods": periods})
    results = run_study(small_market(), study.with_models(["bs"]))
    own = results.table("Errors by type and period")
    table = results.table("Published and ours: Errors by type and period")
    published, ours = table.columns[2:4]
    assert (published.label, ours.label) == ("Published", "Ours")
    assert published.group == ours.group == "MPE over model price, Black-Scholes"
    assert [shown(published, row) for row in (0, 4)] == ["-1.82%", "4.54%"]
    assert "Thammasat University" in table.notes[0]
    assert not any("csr" in column.title for column in table.columns)
    assert np.isnan(ours.values[1])  # this run has no period called Downtrend
    assert set(ours.values[np.isfinite(ours.values)]) <= set(own["MPE bs"])


def test_a_published_figure_gains_no_digits():
    labels = [Column.of("Span", ["All"], "text"), Column.of("Form", ["γ free"], "text")]
    estimates = [Column.of(symbol, [1.0], "significant", decimals=4) for symbol in "αγ"]
    ours = Table("Estimates on the index", [*labels, *estimates])
    (table,) = published_tables(on_paper_dates("heston-nandi"), [ours], QUOTES)
    alpha, _, gamma, _ = table.columns[2:]
    assert [shown(alpha, 0), shown(gamma, 0), shown(gamma, 3)] == ["1.46E-05", "0.1605", "10.2420"]


def test_on_other_dates_nothing_published_is_shown():
    ours = [
        Table(
            "Constant volatility tests",
            [Column.of("A variance for each", ["Cell"], "text"), Column.of("F", [7.0])],
        )
    ]
    assert not list(published_tables(load_study("mispricing"), ours, QUOTES))
    (table,) = published_tables(on_paper_dates("mispricing"), ours, QUOTES)
    assert (table["F, published"][2], table["F, ours"][2]) == (122.63, 7)


def test_a_sample_of_one_period_is_set_beside_that_period_alone():
    ours = [
        Table(
            "Implied index gap regression",
            [Column.of("Term", ["R²"], "text"), Column.of("Calls", [0.4])],
        )
    ]
    (table,) = published_tables(on_paper_dates("implied-index"), ours, QUOTES)
    assert table.title.endswith("2005–2006")
    assert (table["Calls, published"][-1], table["Calls, ours"][-1]) == (0.4949, 0.4)


def test_a_publication_is_saved_with_its_study():
    study = load_study("heston-nandi")
    assert study_from_toml(study_to_toml(study)).publication == study.publication


@pytest.mark.parametrize(
    ("row", "words"), [(["a"], "one entry for each"), (["a", "1,5"], "not a figure")]
)
def test_a_mistyped_figure_is_refused(row, words):
    values = {"table": "T", "source": "S", "labels": ["L"], "columns": ["C"], "rows": [row]}
    with pytest.raises(InputError, match=words):
        PublishedTable.from_mapping(values)


@pytest.fixture(scope="module")
def retitled():
    """A file without keys, whose analyses are then all given one title and put in reverse."""
    study = on_paper_dates("square-root-cev").with_models(["bs"])
    span = {"first": "2024-04-22", "last": "2024-04-30"}
    study = study.replace(paper=span | {"periods": [span | {"name": "Uptrend"}]})
    study = study_from_toml(re.sub(r"(?m)^key = .*\n", "", study_to_toml(study)))
    kept = [c for c in study.analyses if c.id in ("error-table", "underlying-statistics")]
    study = study.replace(analyses=kept)
    analyses = [c.replace(settings=c.settings | {"title": "Sample funnel"}) for c in kept[::-1]]
    return [run_study(small_market(), each) for each in (study, study.replace(analyses=analyses))]


def test_a_retitled_analysis_keeps_its_published_table(retitled):
    before, after = ({table.id: table for table in run.tables} for run in retitled)
    assert before.keys() == after.keys()
    for name in ("errors-by-type-and-period", "the-underlying-by-period"):
        old, new = (tables[f"published-and-ours-{name}"] for tables in (before, after))
        assert new.title.startswith("Published and ours: Sample funnel")
        pd.testing.assert_frame_equal(old.to_frame(), new.to_frame())


def test_no_title_makes_a_table_the_funnel_and_a_project_keeps_the_ids(retitled, tmp_path):
    results = retitled[1]
    save_project(Project(None, results.study, (results,)), tmp_path / "p.smilebench")
    (stored,) = load_project(tmp_path / "p.smilebench").runs
    assert [table.id for table in stored.tables] == [table.id for table in results.tables]
    _, funnel = (table for table in stored.tables if is_required(stored, table))
    assert funnel.columns[0].title == "Step"
