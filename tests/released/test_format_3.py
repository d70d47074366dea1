"""A project and a study of format 3 open whole. Release 1.2.0 wrote them, and their figures."""

import json
import tomllib

import pytest

import engine
from engine.study.files import study_to_toml
from tests.released import examples
from tests.released.test_examples import holds

PROJECT, STUDY = examples.FOLDER / "project-3.smilebench", examples.FOLDER / "study-3.toml"
EXPECTED = json.loads((examples.FOLDER / "expected-3.json").read_text())


def test_a_project_keeps_its_variants_estimates_and_states():
    project = engine.load_project(PROJECT)
    (results,) = project.runs
    assert project.study == engine.load_study(STUDY)
    assert examples.contents(project) == EXPECTED["project"]
    assert list(results.standings["variant"].unique()) == ["Base", "Calls"]
    assert len(results.run(variant="Calls").priced.estimates) == EXPECTED["estimates"] > 0
    assert results.fit("heston").parameters == EXPECTED["parameters"]


def test_a_study_keeps_every_setting_and_gives_the_released_figures():
    stored, study = tomllib.loads(STUDY.read_text("utf-8")), engine.load_study(STUDY)
    assert stored.pop("format") == 3
    assert holds(tomllib.loads(study_to_toml(study)), stored)
    results = engine.run_study(examples.market(), study.replace(variants=[]))
    assert examples.meaning(results) == pytest.approx(EXPECTED["study"], rel=1e-3)
