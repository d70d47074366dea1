"""The manual's links lead somewhere, and its examples run."""

import re
import tomllib
from pathlib import Path

import pytest

import engine
from engine.analyses.registry import ANALYSES
from engine.study.files import preset_names, study_from_toml
from scripts import document_settings
from tests.builders import study_of
from ui import manual

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def example(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.search(f"```{language}\n(.*?)```", text, re.DOTALL)[1]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_to_a_section_finds_its_heading(page):
    def anchors(name):
        text = (page.parent / (name or page.name)).read_text(encoding="utf-8")
        return set(map(manual._anchor, re.findall(r"^#+ (.+)", text, re.MULTILINE)))

    links = re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", page.read_text(encoding="utf-8"))
    assert [(name, section) for name, section in links if section not in anchors(name)] == []


def test_the_readme_leads_to_every_page_and_asks_every_presets_question():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert set(re.findall(r"\(docs/([^)#]+\.md)", readme)) == {page.name for page in PAGES[1:]}
    assert set(re.findall(r"\? \| \[`(.+?)`\]", readme)) == set(preset_names())


def test_the_window_opens_the_manual_at_the_tutorial_and_ends_with_the_developers_pages():
    names = [page.stem for page in sorted(PAGES[1:], key=manual._place)]
    assert (names[0], names[-3:]) == ("tutorial", ["architecture", "developing", "performance"])


def test_the_page_of_settings_is_up_to_date():
    assert document_settings.PAGE.read_text(encoding="utf-8") == document_settings.page()


def test_the_python_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(example("command-line.md", "python"), {})
    assert "lowest mean daily price RMSE" in capsys.readouterr().out
    assert (tmp_path / "league.xlsx").stat().st_size > 0


def test_the_api_is_documented():
    names = "command-line.md", "adding-a-model.md"
    page = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in names)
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
    text = example("study-files.md", "toml")
    results = engine.run_study(engine.sample_market(), study_from_toml(text))
    assert set(results.ranking["Model"]) == {model["id"] for model in tomllib.loads(text)["models"]}
    assert not results.warnings
