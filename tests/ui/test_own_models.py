"""Writing, loading and reloading a model of the user's own."""

import pytest

from engine.models.registry import MODELS
from engine.study.files import save_study
from tests.user_models import edit, forget_models

pytestmark = pytest.mark.usefixtures("own_models")


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """Each load and run would start a process. test_stuck_models.py and test_isolation.py do."""
    for module in ("engine.models.user", "engine.study.workers"):
        monkeypatch.setattr(f"{module}.should_isolate", lambda: False)


@pytest.fixture
def path(ready, tmp_path):
    """That of a template which the window has written."""
    with ready.answering(path := tmp_path / "crashes.py"):
        ready.menu("Study", "Your own model", "New from a template")
    ready.wait()
    assert "Reload" in ready.message()
    return path


def reload(user):
    user.menu("Study", "Your own model", "Reload")
    user.wait()


def ids(user):
    return [choice.id for choice in user.state.study.models]


def test_the_template_is_ticked_and_raced_and_a_change_dates_its_run(ready, path):
    ready.menu("View", "Models")
    assert ready.window.models.cards["crashes"].tick.isChecked()
    ready.run()
    assert "crashes" in ready.state.run.results.ranking["Model"]
    reload(ready)
    assert not ready.window.results.notice.isVisible()

    edit(path, '"log_crash", -1.0, 0.0, -0.1', '"log_crash", -0.02, 0.0, -0.01')
    reload(ready)
    assert "your model's file has changed" in ready.window.results.change.text()
    ready.run()
    assert not ready.window.results.notice.isVisible()
    before, after = (run.results.priced.parameters for run in ready.state.runs)
    sizes = "parameter == 'log_crash'"
    assert before.query(sizes)["value"].min() < -0.02 <= after.query(sizes)["value"].min()


def test_a_mistake_names_its_line_and_costs_nothing(ready, path):
    ready.run()
    work, line = ready.state.work, edit(path, "np.outer", "np.otuer")
    reload(ready)
    assert ready.message().startswith(f"crashes.py, line {line}: AttributeError")
    assert ready.state.work == work
    ready.run()
    assert "crashes" in ready.state.run.results.ranking["Model"]


def test_a_file_that_never_loaded_can_be_reloaded_and_a_new_id_replaces_the_old(ready, path):
    (other := path.with_name("other.py")).write_text(path.read_text() + "oops")
    with ready.answering(other):
        ready.menu("Study", "Your own model", "Load")
    ready.wait()
    assert "NameError" in ready.message()
    for name in ("first", "second"):
        other.write_text(path.read_text().replace('"crashes"', f'"{name}"'))
        reload(ready)
        assert ids(ready) == ["bs", "adhoc", "crashes", name]


def test_a_project_opens_without_its_model_and_offers_to_load_it(
    ready, path, open_window, tmp_path
):
    ready.run()
    ready.save_as(project := tmp_path / "thesis.smilebench")
    forget_models()
    later = open_window(project)
    assert "crashes" not in MODELS.classes
    assert "crashes" in later.state.run.results.ranking["Model"]
    missing = later.window.results.missing
    assert "needs the file crashes.py" in missing.text()
    later.run()
    assert "needs the file crashes.py" in later.message()

    with later.answering(path.rename(tmp_path / "moved.py")):
        later.click(missing.buttons[0])
    later.wait()
    assert not missing.isVisible()
    assert not later.window.results.notice.isVisible()
    later.run()
    assert len(later.state.runs) == 2


def test_a_study_opens_without_its_model_and_a_dropped_file_runs_only_if_allowed(
    ready, path, open_window, tmp_path
):
    save_study(ready.state.study, study := tmp_path / "mine.toml")
    forget_models()
    later = open_window(study)
    later.menu("View", "Models")
    assert ids(later) == ["bs", "adhoc", "crashes"]
    for answer in ("Cancel", "Load"):
        assert "needs the file crashes.py" in later.window.models.missing.text()
        assert "crashes" not in MODELS.classes
        with later.answering(answer):
            later.drop(path)
        later.wait()
    assert not later.window.models.missing.isVisible()
    assert later.window.models.cards["crashes"].declared is MODELS["crashes"]
