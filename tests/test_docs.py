"""The manual's links lead somewhere, its names exist, and its examples run."""

import re
from functools import cache
from pathlib import Path

import pytest

import engine
from engine.analyses.registry import ANALYSES
from engine.study.files import load_study, preset_names, study_from_toml
from engine.study.keys import with_assignments
from engine.study.runner import check_study
from scripts import document_settings
from tests.builders import study_of
from ui import manual

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WRITTEN = [page for page in PAGES if page != document_settings.PAGE]


@cache
def read(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def example(page, language):
    return re.search(f"```{language}\n(.*?)```", read(page), re.DOTALL)[1]


def everywhere(pattern, pages=WRITTEN):
    return [found for page in pages for found in re.findall(pattern, read(page))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_finds_its_file_and_its_heading(page):
    def is_found(name, section):
        target = page.parent / (name or page.name)
        if not (target.exists() and section):
            return target.exists()
        prose = re.sub("```.*?```", "", read(target), flags=re.DOTALL)
        return section in map(manual._anchor, re.findall(r"^#+ (.+)", prose, re.MULTILINE))

    links = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", read(page))
    assert [link for link in links if not is_found(*link)] == []


def test_the_readme_and_the_window_list_every_page_in_one_order():
    listed = [name for names in manual.PARTS.values() for name in names]
    assert sorted(listed) == sorted(page.stem for page in PAGES[1:])
    assert re.findall(r"\(docs/(.+?)\.md", read(PAGES[0]).partition("## Manual")[2]) == listed


def test_the_manual_asks_each_presets_question_as_the_window_does():
    asked = re.findall(r"^\| (.+\?) \| .+`(.+)` \|$", read("studies.md"), re.MULTILINE)
    assert [name for _, name in asked] == preset_names()
    assert all(load_study(name).description.startswith(question) for question, name in asked)


def test_every_control_and_table_that_the_guide_names_in_bold_is_in_the_source():
    folders = "engine", "widgets", "ui", "resources"
    files = (
        f for name in folders for f in (ROOT / name).rglob("*") if f.suffix in (".py", ".toml")
    )
    source = "".join(file.read_text(encoding="utf-8") for file in files).replace("&", "")
    guide = [f"{name}.md" for name in manual.PARTS["Guide"]]
    names = everywhere(r"(?<!\S)\*\*(?!To |Before )([^*]+)\*\*", guide)
    assert len(names) > 100
    assert {part for name in names for part in name.split(" > ") if part not in source} == set()


def test_every_setting_that_is_shown_with_a_value_can_be_set():
    parts = "market|pricing|filters|schedule|scoring|models|analyses"
    assignments = set(everywhere(rf"`(?:--set )?((?:{parts})\.[\w.-]+=[^` ]+)`"))
    assert len(assignments) > 25
    presets = [load_study(name) for name in preset_names()]
    for assignment in assignments:
        part, name, *_ = assignment.split(".")
        own = (s for s in presets if part in ("models", "analyses") and ids(s, part) >= {name})
        check_study(with_assignments(next(own, presets[0]), [assignment]))


def ids(study, part):
    return {choice.id for choice in getattr(study, part)}


def test_the_page_of_settings_is_up_to_date():
    assert read(document_settings.PAGE) == document_settings.page()


def test_the_python_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(example("command-line.md", "python"), {})
    assert "lowest mean daily price RMSE" in capsys.readouterr().out
    assert (tmp_path / "league.xlsx").stat().st_size > 0


def test_the_api_is_documented():
    page = read("command-line.md") + read("adding-a-model.md")
    assert all(getattr(engine, name) and f"`{name}" in page for name in engine.__all__)


def test_the_example_analysis(monkeypatch):
    names = {"__name__": __name__}
    exec(example("developing.md", "python"), names)
    monkeypatch.setitem(ANALYSES.classes, "large-errors", names["LargeErrors"])
    study = study_of(["bs", "cev"], ["large-errors"], dates={"first": "2024-04-29"})
    shares = engine.run_study(engine.sample_market(), study).table("Large errors")["Share"]
    assert len(shares) == 2
    assert 0 < shares.min() <= shares.max() < 1


def test_the_example_study():
    study = study_from_toml(example("changing.md", "toml"))
    results = engine.run_study(engine.sample_market(), study)
    assert set(results.ranking["Model"]) == {"cev", "cev[beta=0.5]"}
    assert not results.warnings
