"""Studies that release 1.1.0 saved keep their meaning. It wrote them, and their figures."""

import json
import tomllib

import pytest

import engine
from engine.study.files import study_to_toml
from tests.released import examples
from tests.released.test_examples import holds

STUDIES = examples.FOLDER / "studies-2"
EXPECTED = json.loads((STUDIES / "expected.json").read_text())


@pytest.mark.parametrize("path", sorted(STUDIES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_study_keeps_every_setting(path):
    stored = tomllib.loads(path.read_text("utf-8"))
    assert stored.pop("format") == 2
    assert holds(tomllib.loads(study_to_toml(engine.load_study(path))), stored)


def test_a_weekday_filter_leaves_its_schedule_as_it_was():
    study = engine.load_study(STUDIES / "league.toml")
    study = study.replace(filters=study.filters.replace(weekday="wednesday"))
    assert study.applied_schedule.kind == "next-day"


@pytest.mark.parametrize("name", EXPECTED)
def test_a_study_gives_the_released_figures(name):
    results = engine.run_study(examples.market(), engine.load_study(STUDIES / f"{name}.toml"))
    # Optimisers stop a little differently from one processor to the next.
    assert examples.meaning(results) == pytest.approx(EXPECTED[name], rel=1e-3)
