"""What the slow scripts decide. docs/developing.md says how to run them whole."""

import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from engine.analyses.forecasts import VariancePremium
from scripts import bundle_contents, minimums, prepare, trial
from ui.cli import main

LINKS = {
    "lib.cpython-311.so": ["libarrow.so.1"],
    "libarrow.so.1": ["libz.so.1"],
    "libarrow_flight.so.1": ["libarrow.so.1", "libgrpc.so.1"],
    "libqgtk3.so": ["libgtk-3.so.0", "libz.so.1"],
}


@pytest.mark.skipif(sys.platform != "linux", reason="only there are the system's libraries copied")
def test_a_bundle_keeps_just_the_libraries_that_something_in_it_links():
    kept = ["libpython3.11.so.1", "libz.so.1", "pyarrow/lib.cpython-311.so"]
    kept += ["pyarrow/libarrow.so.1", "PySide6/Qt/plugins/platforms/libqxcb.so"]
    cut = ["libgrpc.so.1", "libgtk-3.so.0", "pyarrow/libarrow_flight.so.1"]
    cut += ["PySide6/Qt/plugins/platformthemes/libqgtk3.so"]
    entries = [(place, Path(place).name, "BINARY") for place in kept + cut]
    entries += [(name, f"pyarrow/{name}", "SYMLINK") for name in LINKS if "arrow" in name]
    needed = bundle_contents.needed(entries, lambda binary: LINKS.get(binary, []))
    assert [place for place, _, _ in needed] == [*kept, "libarrow.so.1"]


def test_a_bundle_leaves_out_no_library_of_the_product():
    wanted = {Requirement(each).name.lower() for each in prepare.requirements([])}
    assert "matplotlib" in wanted
    assert not wanted & {name.lower() for name in bundle_contents.MODULES}


def test_every_library_is_tried_at_exactly_its_minimum():
    exact = {each.name: each.specifier for each in map(Requirement, minimums.minimums())}
    for wanted in map(Requirement, prepare.requirements(["cluster"])):
        (least,) = (each.version for each in wanted.specifier if each.operator == ">=")
        assert least in exact[wanted.name]
        assert f"{least}.0.1" not in exact[wanted.name]


def test_the_trial_notices_a_lost_table_or_figure_though_the_run_succeeds(
    tmp_path, monkeypatch, capsys
):
    def fail(*_):
        raise ImportError("A library is too old")

    monkeypatch.setattr(VariancePremium, "outputs", fail)
    monkeypatch.chdir(tmp_path)
    study = ["run", "--study=volatility-forecasts", "--sample", "--workers=1"]
    one_date = ["--from=2024-04-25", "--to=2024-04-25"]  # which has no figure to draw
    reports = [option for option in trial.OUTPUTS if not option.startswith("--figures")]
    assert main([*study, *one_date, *reports]) == 0
    faults = "\n".join(trial.faults_in(tmp_path, said=""))
    assert "A library is too old" in faults
    assert "report.docx has no figure." in faults
    assert "There is no figures/*.svg." in faults
