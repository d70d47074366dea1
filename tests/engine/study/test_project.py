import dataclasses
import json
import subprocess
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import pytest

from engine import CancelledError, InputError, run_study, write_report
from engine.analyses.views import prepare_views
from engine.core.notices import Fix, Notice
from engine.core.values import Axis, Column, Figure, Series, Table
from engine.study.project import Project, archive, load_project, save_project
from engine.study.spec import Study
from tests.small_run import small_market, small_results

VERSION_1 = Path(__file__).with_name("version-1.smilebench")


def assert_same(ours, theirs):
    """Field by field, so that a field that is added and not stored is noticed."""
    if isinstance(ours, pd.DataFrame):
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    elif isinstance(ours, np.ndarray):
        np.testing.assert_array_equal(ours, theirs, strict=True)
    elif dataclasses.is_dataclass(ours):
        for field in dataclasses.fields(ours):
            if field.name != "revisions":  # of the file, and not in it
                assert_same(getattr(ours, field.name), getattr(theirs, field.name))
    elif isinstance(ours, Mapping):
        assert_same(list(ours.items()), list(theirs.items()))
    elif isinstance(ours, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        assert ours == theirs or (ours != ours and theirs != theirs)  # NaN is itself here


@pytest.fixture(scope="module")
def project():
    return Project(small_market(), small_results().study, (small_results(),))


@pytest.fixture(scope="module")
def saved(project, tmp_path_factory):
    path = tmp_path_factory.mktemp("project") / "thesis.smilebench"
    save_project(project, path)
    return path


def altered(saved, tmp_path, changes):
    """A copy in which some members have other contents, or None to be left out."""
    path = tmp_path / "altered.smilebench"
    with ZipFile(saved) as source, ZipFile(path, "w", ZIP_DEFLATED) as target:
        for name in source.namelist():
            if (contents := changes.get(name, source.read(name))) is not None:
                target.writestr(name, contents)
    return path


def test_a_project_comes_back_exactly(project, saved):
    assert_same(project, load_project(saved))


def test_it_holds_only_json_toml_and_parquet(saved):
    with ZipFile(saved) as zipped:
        assert {Path(name).suffix for name in zipped.namelist()} == {".json", ".toml", ".parquet"}


def test_a_project_needs_neither_data_nor_runs(tmp_path):
    save_project(Project(None, Study(title="論文")), tmp_path / "論文.smilebench")
    assert_same(Project(None, Study(title="論文")), load_project(tmp_path / "論文.smilebench"))


def test_awkward_values_come_back_exactly(project, tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "_ROWS_A_GROUP", 500)
    columns = [
        Column.of("Same", ["買權", ""], "text", where={"type": "Calls"}),
        Column.of("Same", [np.inf, np.nan], best=np.array([False, True])),
        Column.of("Day", [None, "2024-02-29"], "date"),
        Column.of("At", [48_305, None], "time"),
    ]
    tables = (
        Table("Odd", columns, where=[None, {"period": "2024"}]),
        Table("Empty", [Column.of("Text", [], "text"), Column.of("Day", [], "date")]),
        Table("Absent", unavailable="No data"),
    )
    series = Series("s", np.array(["a"], object), np.ones(1), "bar", "#123456", True, np.array([7]))
    figure = Figure("Bars", Axis("x"), Axis("y", True), [series], Axis("r"), ["Note"])
    run = project.runs[0]
    aside = dataclasses.replace(run.priced.models[0], aside={"in-sample": "Why."})
    priced = dataclasses.replace(run.priced, models=(aside,))
    odd = dataclasses.replace(
        run,
        tables=tables,
        figures=(figure,),
        priced=priced,
        notices=(Notice("W", "R", Fix("F", "import", "spot"), "serious"),),
    )
    both = Project(project.market, project.study, (odd, run), on_other_data=(0,))
    save_project(both, tmp_path / "odd.smilebench")
    assert_same(both, load_project(tmp_path / "odd.smilebench"))


def test_a_version_1_file_opens_draws_exports_and_runs_again(tmp_path):
    project = load_project(VERSION_1)
    (run,) = project.runs
    assert project.market.simulated
    views = prepare_views(run.priced, simulated=run.simulated, figures=run.figures)
    assert views.errors.figure("Heat map", "", "Price", "out-of-sample").counts.sum() > 0
    write_report(run, tmp_path / "report.xlsx", per_quote=True)
    again = run_study(project.market, run.study, workers=1)
    np.testing.assert_allclose(again.ranking["RMSE"], run.ranking["RMSE"], rtol=1e-9)


def test_a_newer_format_is_refused_whatever_else_it_holds(saved, tmp_path):
    manifest = json.dumps({"format": 3, "written_by": "9.1.0", "runs": "changed"})
    with pytest.raises(InputError, match=r"newer Smilebench \(9\.1\.0.*Update"):
        load_project(altered(saved, tmp_path, {"project.json": manifest}))


@pytest.mark.parametrize(
    ("release", "changes"),
    [
        ("1.0.0", {"study.toml": "format = 99"}),
        ("10.0.0", {"study.toml": "filters.not_invented_yet = 1"}),
        ("10.0.0", {"runs/1/run.json": "{}"}),
    ],
    ids=["study format", "setting", "kind of value"],
)
def test_what_only_a_newer_release_stores_is_not_called_damage(saved, tmp_path, release, changes):
    with ZipFile(saved) as zipped:
        manifest = json.loads(zipped.read("project.json")) | {"written_by": release}
    with pytest.raises(InputError, match="saved by a newer Smilebench"):
        load_project(altered(saved, tmp_path, changes | {"project.json": json.dumps(manifest)}))


@pytest.mark.parametrize(
    "changes",
    [
        {"project.json": None},
        {"project.json": "[1]"},
        {"study.toml": "models = 3"},
        {"market/quotes.parquet": b"PAR1 not really PAR1"},
        {"runs/1/tables/1.parquet": None},
        {"runs/1/run.json": "{}"},
    ],
    ids=str,
)
def test_a_missing_or_wrong_member_is_refused(saved, tmp_path, changes):
    with pytest.raises(InputError, match=r"altered\.smilebench is damaged"):
        load_project(altered(saved, tmp_path, changes))


def test_a_member_that_unpacks_to_an_impossible_size_is_refused(saved, tmp_path):
    with ZipFile(saved) as zipped:
        padded = zipped.read("project.json") + b" " * 20_000_000
    with pytest.raises(InputError, match="is damaged"):
        load_project(altered(saved, tmp_path, {"project.json": padded}))


def test_a_file_that_is_cut_short_or_changed_is_never_misread(project, saved, tmp_path):
    whole, path = saved.read_bytes(), tmp_path / "hurt.smilebench"
    for length in (0, 10, len(whole) // 2, len(whole) - 30):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="is damaged"):
            load_project(path)
    refused = 0
    for position in np.random.default_rng(0).integers(len(whole), size=20):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 0x55]) + whole[position + 1 :])
        try:
            assert_same(project, load_project(path))  # a zip has bytes that mean nothing
        except InputError:
            refused += 1
    assert refused > 10


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.smilebench cannot be opened: no such file"):
        load_project(tmp_path / "gone.smilebench")


def test_a_cancel_leaves_the_old_project_whole(project, saved, tmp_path):
    path, token = tmp_path / "thesis.smilebench", threading.Event()
    path.write_text("old")
    with pytest.raises(CancelledError):
        save_project(project, path, progress=lambda at, _: at and token.set(), cancel=token)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(path.name, "old")]
    with pytest.raises(CancelledError):
        load_project(saved, cancel=token)


SAVE_AND_STALL = """
import dataclasses, sys
from engine.study.project import load_project, save_project

def stall(share, activity):
    if share > 0.5:
        print("half way", flush=True)
        sys.stdin.read()

old = load_project(sys.argv[1])
save_project(dataclasses.replace(old, runs=old.runs * 2), sys.argv[1], progress=stall)
"""


def test_a_process_killed_during_a_save_leaves_the_old_project_whole(project, saved, tmp_path):
    path = tmp_path / "thesis.smilebench"
    path.write_bytes(saved.read_bytes())
    with subprocess.Popen(
        [sys.executable, "-c", SAVE_AND_STALL, path],
        cwd=Path(__file__).parents[3],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as saver:
        reached = saver.stdout.readline()
        saver.kill()
        saver.wait()
    assert reached == "half way\n"
    (unfinished,) = set(tmp_path.iterdir()) - {path}
    assert unfinished.stat().st_size > 0
    assert_same(project, load_project(path))
