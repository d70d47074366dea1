from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest

from engine import InputError, load_study, run_studies, run_study, with_usual_checks, write_csv
from engine.report import figure_files
from engine.study.collection.running import cost_of
from engine.study.files import study_from_toml, study_to_toml
from engine.study.runner import Runner
from engine.study.spec import Study
from engine.study.variants import change_of, studies_of, variants_from, with_variants
from tests.model_markets import market_from

MARKET = market_from("heston", days=24)
STUDY = Study.from_mapping(
    {"models": [{"id": "bs"}, {"id": "corrado-su"}], "scoring": {"average": "daily"}}
)
VARIANTS = {
    "Long": ["filters.min_days=40"],
    "Same": ["filters.max_days=900"],
    "Blind": ["models.corrado-su.fixed.sigma=0.9"],
    "Empty": ["filters.min_days=900"],
}


def varied(variants):
    return STUDY.replace(variants=[{"name": n, "changes": c} for n, c in variants.items()])


@cache
def collection():
    return run_studies(MARKET, varied(VARIANTS))


def test_each_value_is_a_variant_and_a_list_keeps_its_commas():
    study = with_variants(STUDY, variants_from("classes.edges=[0.9,1.1], [1.0]"))
    assert study_from_toml(study_to_toml(study)) == study
    assert [each.classes.edges for each in studies_of(study).values()][1:] == [(0.9, 1.1), (1.0,)]
    assert "variants" not in study_to_toml(STUDY)
    for text in ("filters.min_days", "filters.min_days=1,", "=1"):
        with pytest.raises(InputError, match="KEY=A,B"):
            variants_from(text)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("filters.max_spread", 0.25),
        ("filters.max_spread", None),
        ("filters.traded_only", True),
        ("filters.moneyness", "net S/K"),
        ("dates.periods", [{"name": "A, b", "first": date(2020, 1, 2), "last": date(2020, 3, 4)}]),
    ],
)
def test_any_value_of_a_form_can_be_a_change(key, value):
    part, name = key.split(".")
    study = studies_of(varied({"Other": [change_of(key, value)]}))["Other"]
    assert study.to_mapping()[part].get(name) == value


def test_a_bad_variant_is_refused_before_anything_runs():
    with pytest.raises(InputError, match="In the variant 'Typo'"):
        run_studies(MARKET, varied({"Typo": ["models.bs.los=iv"]}), progress=pytest.fail)
    with pytest.raises(InputError, match="name of its own"):
        varied({"Base": ["filters.min_days=3"]})


def test_the_usual_checks_each_differ_from_the_study():
    base, *others = studies_of(with_usual_checks(load_study("league"))).values()
    assert len(others) == 8
    assert base not in others
    assert {each.scoring.loss for each in others} == {"price", "relative", "vega", "iv"}
    distant = STUDY.replace(filters={"min_days": 200})
    assert studies_of(with_usual_checks(distant))["Tighter filters"].filters.max_days is None


def test_a_variant_is_the_run_that_its_settings_would_give():
    alone = run_study(MARKET, STUDY.replace(filters={"min_days": 40}))
    table = collection().table("Models by variant")
    assert list(table["Model"]) == list(alone.best_first) == ["corrado-su", "bs"]
    np.testing.assert_allclose(table["Loss, Long"], alone.ranking["Mean daily RMSE"])
    assert list(table["Rank, Blind"]) == [2, 1]
    assert list(table["In set, Blind"]) == ["no", "yes"]


def test_the_verdict_says_where_the_winner_holds_and_what_overturns_it():
    verdict = " ".join(collection().verdict)
    assert "Corrado-Su stays first in 1 of 2 variants: Long." in verdict
    assert "overturned by Blind (Black-Scholes is first)" in verdict
    assert "No loss changes under Same" in verdict
    assert "1 of the 5 runs gave no results: Empty." in verdict
    with pytest.raises(InputError, match="No quotes are left"):
        collection().run(variant="Empty")


def test_a_variant_that_ranks_no_rival_is_no_win():
    study = varied({"Alone": ['models=[{id="corrado-su"}]']})
    verdict = " ".join(run_studies(MARKET, study).verdict)
    assert "No rival is ranked under Alone" in verdict
    assert "stays first under" not in verdict


def test_shared_quotes_are_the_same_for_both_sides():
    priced = collection().run().priced
    quotes = priced.quotes.assign(model=priced.model("corrado-su").prices["out-of-sample"])
    quotes = quotes[(quotes["days"] >= 40) & priced.compared("out-of-sample")]
    daily = ((quotes["model"] - quotes["price"]) ** 2).groupby(quotes["date"]).mean() ** 0.5
    table = collection().table("Variants on shared quotes")
    assert (table["Variant"][0], table["Quotes"][0]) == ("Long", len(quotes))
    assert table["Loss, Under Base"][0] == pytest.approx(daily.mean())


def test_the_curve_shows_the_lead_over_the_best_rival_in_order():
    first, other = collection().figure("Specification curve").series
    leads = dict(zip(first.x, np.fmax(first.y, other.y), strict=True))
    winner, rival = collection().ranking["Mean daily RMSE"]
    assert leads["Base"] == pytest.approx(1 - winner / rival)
    assert list(leads.values()) == sorted(leads.values())
    assert other.high[0] < 0 < first.low[-1]


def test_each_run_has_a_folder_beneath_the_standings(tmp_path):
    write_csv(collection(), tmp_path)
    assert {p.parent.name for p in tmp_path.rglob("quotes.csv")} == {
        "Base",
        "Long",
        "Same",
        "Blind",
    }
    standings = pd.read_csv(tmp_path / "standings.csv")
    assert ",".join(standings) == "symbol,variant,period,model,days,loss,rank,in_set"
    own = standings[standings["variant"] == "Blind"].reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "Blind" / "standings.csv"), own)
    assert list(own["in_set"]) == [True, False]


def test_each_run_has_a_folder_of_its_own_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(figure_files, "drawn", lambda figure, _: {"svg": figure.title.encode()})
    study = varied({"Long": VARIANTS["Long"]}).replace(analyses=[{"id": "periods"}])
    results = run_studies(MARKET, study)
    figure_files.write_figures(results, tmp_path)
    for folder, run in (("", results), ("Long", results.run(variant="Long"))):
        written = {path.read_bytes().decode() for path in (tmp_path / folder).glob("*.svg")}
        assert written == {figure.title for figure in run.figures} != set()


@pytest.mark.parametrize("is_on", [True, False], ids=["with the store", "without it"])
def test_the_cost_is_what_the_runs_then_make(is_on, tmp_path, monkeypatch):
    monkeypatch.setenv("SMILEBENCH_CACHE", str(tmp_path) if is_on else "off")
    study = varied({"Blind": VARIANTS["Blind"]}).replace(dates={"last": "2021-01-12"})
    cost = cost_of(Runner(), {"": MARKET}, study)
    fits = pd.concat(run.results.priced.fits for run in run_studies(MARKET, study).runs)
    assert (cost.fits, cost.new_fits) == (len(fits), (~fits["reused"]).sum())
    assert cost.new_fits == 0.75 * cost.fits
    assert cost_of(Runner(), {"": MARKET}, study).new_fits == (0 if is_on else cost.new_fits)
