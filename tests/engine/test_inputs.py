"""No output replaces an input."""

import ast
import shutil
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

import pytest

import engine
from engine import InputError
from engine.core.errors import ChangedOnDiskError
from engine.data.mapping import load_mapping
from engine.models.user import write_template
from engine.runtime.atomic import replacing
from engine.runtime.inputs import separate_inputs
from engine.study.files import save_study
from engine.study.project import Project, load_project, save_project
from engine.study.spec import Study
from tests.engine.data.samples import text
from tests.small_run import small_results

ROOT = Path(__file__).parents[2]
LOST = "being read, and would be lost"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def overwrite(path):
    with replacing(path) as temporary:
        temporary.write_text("new")


@pytest.fixture
def quotes(tmp_path):
    (tmp_path / "data").mkdir()
    (path := tmp_path / "data" / "quotes.csv").write_text(text(), encoding="utf-8")
    return path


def linked(path, target):
    try:
        path.symlink_to(target, target.is_dir())
    except OSError:
        pytest.skip("this user may not make links")
    if not path.exists():
        pytest.skip("this system has no links")
    return path


def hard_linked(path, target):
    path.hardlink_to(target)
    return path


OTHER_NAMES = {
    "itself": lambda file: file,
    "relative": lambda file: Path(file.name),
    "roundabout": lambda file: file.parent / ".." / "data" / file.name,
    "link": lambda file: linked(file.parents[1] / "link.csv", file),
    "linked folder": lambda file: linked(file.parents[1] / "link", file.parent) / file.name,
    "hard link": lambda file: hard_linked(file.parents[1] / "hard.csv", file),
}


@pytest.mark.parametrize("name", OTHER_NAMES)
@pytest.mark.parametrize("is_read_by_other_name", [False, True])
def test_an_input_is_known_under_any_name(name, is_read_by_other_name, quotes, monkeypatch):
    monkeypatch.chdir(quotes.parent)
    other, before = OTHER_NAMES[name](quotes), contents(quotes.parent)
    read, written = (other, quotes) if is_read_by_other_name else (quotes, other)
    engine.load_market(read)
    with pytest.raises(InputError, match=LOST):
        overwrite(written)
    assert contents(quotes.parent) == before


def test_an_input_is_still_known_once_it_is_edited_or_renamed(quotes):
    engine.load_market(quotes)
    renamed = quotes.rename(quotes.with_name("renamed.csv"))
    quotes.write_text("saved again by Excel")
    for path in (quotes, renamed):
        with pytest.raises(InputError, match=LOST):
            overwrite(path)


def test_a_copy_and_the_name_of_a_deleted_input_are_free(quotes, tmp_path):
    engine.load_market(quotes)
    copy = Path(shutil.copy(quotes, tmp_path))
    quotes.unlink()
    for path in (copy, quotes, quotes):
        overwrite(path)
        assert path.read_text() == "new"


def test_an_archive_is_an_input_through_its_members(quotes, tmp_path):
    with ZipFile(path := tmp_path / "quotes.zip", "w") as archive:
        archive.write(quotes, "2002/quotes.csv")
    engine.load_market(path)
    with pytest.raises(InputError, match=LOST):
        overwrite(path)


WRITERS = {
    "a.xlsx": lambda path: engine.write_report(small_results(), path),
    "a.docx": lambda path: engine.write_report(replace(small_results(), figures=()), path),
    "a.tex": lambda path: engine.write_report(small_results(), path),
    "quotes.csv": lambda path: engine.write_csv(small_results(), path.parent),
    "ranking.csv": lambda path: engine.write_csv(small_results(), path.parent),
    "notes.txt": lambda path: engine.write_csv(small_results(), path.parent),
    "a.smilebench": lambda path: save_project(Project(None, Study()), path),
    "a.toml": lambda path: save_study(Study(), path),
    "a.py": write_template,
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_writer_refuses_and_writes_nothing(name, quotes, tmp_path):
    engine.load_market(quotes.parent)
    path = quotes.rename(quotes.with_name(name))
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{name} is a data file"):
        WRITERS[name](path)
    assert contents(tmp_path) == before


def test_studies_mappings_models_and_projects_are_inputs_too(tmp_path, own_models):
    study, model, project = (tmp_path / name for name in ("a.toml", "a.py", "a.smilebench"))
    mapping = Path(shutil.copy(ROOT / "tests/released/mapping-1.toml", tmp_path))
    for path in (study, model, project):
        with separate_inputs():
            WRITERS[path.name](path)
    for read, path in (
        (engine.load_study, study),
        (load_mapping, mapping),
        (engine.load_model, model),
        (load_project, project),
    ):
        read(path)
        with pytest.raises(InputError, match=LOST):
            write_template(path)
    with pytest.raises(InputError, match="is a mapping file"):
        save_study(Study(), mapping)
    save_study(Study(title="Edited"), study)
    assert engine.load_study(study).title == "Edited"


@pytest.mark.parametrize("has_moved", [False, True])
def test_a_project_protects_the_files_that_it_was_made_from(has_moved, quotes, tmp_path):
    with separate_inputs():
        save_project(Project(engine.load_market(quotes), Study()), tmp_path / "a.smilebench")
    folder = quotes.parent.rename(tmp_path / "moved") if has_moved else quotes.parent
    load_project(tmp_path / "a.smilebench")
    with pytest.raises(InputError, match=LOST):
        engine.write_csv(small_results(), folder)


def test_a_project_is_not_saved_over_what_another_saved_meanwhile(tmp_path):
    save_project(Project(None, Study()), path := tmp_path / "a.smilebench")
    first, second = load_project(path), load_project(path)
    shutil.copy(path, tmp_path / "synced")
    (tmp_path / "synced").replace(path)  # another time and number, but the same contents
    for title in ("Once", "Twice"):
        save_project(replace(first, study=Study(title=title)), path)
    with pytest.raises(ChangedOnDiskError, match="Save a copy"):
        save_project(second, path)
    assert load_project(path).study.title == "Twice"
    assert list(tmp_path.iterdir()) == [path]


_WRITING = {"write_text", "write_bytes", "to_csv", "to_excel", "to_parquet", "savefig", "savez"}
_NOT_THE_USERS_FILES = {"ui/failed_start.py", "engine/report/drawing.py", "engine/runtime/store.py"}
"""A log that only grows, figures drawn into memory, and a cache under names of its own."""


def writes_a_file(call):
    name = getattr(call.func, "attr", None)
    if (name or getattr(call.func, "id", None)) != "open":
        return name in _WRITING
    modes = [getattr(each, "value", None) for each in call.args]
    is_member = getattr(getattr(call.func, "value", None), "id", None) == "archive"
    return not is_member and any(mode in ("w", "wb", "a", "ab") for mode in modes)


def test_whatever_writes_a_file_goes_through_the_guard():
    """The workbook's package is handed its temporary file."""
    unguarded = {
        path.relative_to(ROOT).as_posix()
        for package in ("engine", "widgets", "ui")
        for path in (ROOT / package).rglob("*.py")
        if "engine.runtime.atomic" not in (source := path.read_text(encoding="utf-8"))
        if any(word in source for word in (*_WRITING, "open("))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and writes_a_file(node)
    }
    assert unguarded <= _NOT_THE_USERS_FILES | {"engine/report/workbook/package.py"}
