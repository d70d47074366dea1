import pkgutil
import threading
from contextlib import contextmanager

import pytest
from PySide6.QtCore import QEvent, QStandardPaths, QThread, QTimer
from PySide6.QtWidgets import QApplication

from engine.data.simulated import sample_market
from engine.runtime.progress import checkpoint
from engine.study.files import save_study
from engine.study.spec import Choice, Study
from tests.ui.user import User
from ui.main_window import MainWindow
from ui.preferences import Preferences


@pytest.fixture(autouse=True)
def no_thread_is_left(monkeypatch):
    """Fail any test that leaves a QThread running."""
    running = set()
    start = QThread.start

    def start_and_remember(thread):
        running.add(thread)
        thread.destroyed.connect(lambda: running.discard(thread))
        start(thread)

    monkeypatch.setattr(QThread, "start", start_and_remember)
    yield
    left = [thread for thread in running if thread.isRunning()]
    for thread in left:
        thread.wait()
    assert not left


@pytest.fixture
def no_dialog_is_ignored(qapp):
    """A dialog that a test does not answer fails the test, where it would hang it."""
    ignored = []

    def look():
        if (dialog := QApplication.activeModalWidget()) is None:
            return
        if dialog.property("seen"):
            ignored.append(dialog.windowTitle())
            dialog.reject()
        dialog.setProperty("seen", True)

    timer = QTimer(interval=10_000)
    timer.timeout.connect(look)
    timer.start()
    yield
    timer.stop()
    assert not ignored


@pytest.fixture
def open_window(qtbot, tmp_path, monkeypatch, no_thread_is_left, no_dialog_is_ignored):
    """Each window of a test has the same temporary settings, as on one person's computer."""
    monkeypatch.setattr(QStandardPaths, "writableLocation", lambda _: str(tmp_path / "home"))
    windows = []

    def open_one(*files):
        preferences = Preferences(tmp_path / "home")
        preferences.workers = 1
        windows.append(window := MainWindow(preferences))
        window.showNormal()
        window.resize(1366, 768)
        window.activateWindow()
        window.start(files, warm_up=False)
        user = User(window, qtbot)
        user.wait()
        return user

    yield open_one
    unread = [box.text() for window in windows for box in User(window, qtbot).messages()]
    for window in windows:
        window.shut_down()
        window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert not unread


@pytest.fixture
def user(open_window):
    return open_window()


@pytest.fixture(scope="session")
def quotes_file(tmp_path_factory):
    """The sample market's last six days, as an analyst might keep them."""
    quotes = sample_market().quotes
    quotes = quotes[quotes["date"] >= quotes["date"].unique()[-6]]
    quotes = quotes.assign(type=quotes["is_call"].map({True: "C", False: "P"}))
    path = tmp_path_factory.mktemp("data") / "選擇權 quotes.csv"
    columns = quotes[["date", "expiry", "strike", "type", "bid", "ask", "underlying"]]
    columns.assign(style="European").to_csv(path, index=False)  # inferring it takes a second
    return path


@pytest.fixture(scope="session")
def study_file(tmp_path_factory):
    study = Study(
        name="quick",
        title="A quick study",
        models=(Choice(id="bs"), Choice(id="adhoc")),
        analyses=(Choice(id="error-table", settings={"by": ["moneyness"]}),),
    )
    path = tmp_path_factory.mktemp("study") / "quick.toml"
    save_study(study.replace(filters=study.filters.replace(out_of_the_money=True)), path)
    return path


@pytest.fixture(scope="session")
def done_once():
    """Within this, the engine's steps that are named give what they gave the first time.

    Every window is set up alike, and what a test itself then does is computed afresh.
    """
    answers = {}

    def remembering(name, step):
        def answer(*arguments, **options):
            if name not in answers:
                answers[name] = step(*arguments, **options)
            return answers[name]

        return answer

    @contextmanager
    def within(*names):
        with pytest.MonkeyPatch.context() as patch:
            for name in names:
                patch.setattr(name, remembering(name, pkgutil.resolve_name(name)))
            yield

    return within


@pytest.fixture
def ready(open_window, quotes_file, study_file, done_once):
    """A window with a little data and a quick study."""
    with done_once(
        "engine.data.library.Library.add",
        "engine.data.check.check_market",
        "engine.study.runner.value_quotes",
        "engine.study.runner.draw_sample",
    ):
        return open_window(quotes_file, study_file)


@pytest.fixture
def finished(ready, done_once):
    with done_once("engine.study.collection.running.run_all"):
        ready.run()
    return ready


@pytest.fixture
def prompt_recovery(monkeypatch):
    """Windows that are opened after this keep a recovery copy sooner."""
    monkeypatch.setattr("ui.commands.recovery._PAUSE_MS", 100)


@pytest.fixture
def endless_fit(monkeypatch):
    """Make a model fit until it is cancelled. The event is set once it has begun."""
    begun = threading.Event()

    def fit(model, known):
        begun.set()
        while True:
            threading.Event().wait(0.005)
            checkpoint()

    monkeypatch.setattr("engine.models.csr.SquareRootCev.fit", fit)
    return begun
