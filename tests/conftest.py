import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from engine.runtime.garbage import collect_garbage_seldom
from tests.user_models import forget_models

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ["SMILEBENCH_CACHE"] = "off"
collect_garbage_seldom()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def one_thread_a_process():
    """Tests run in parallel, and a library's threads would only fight over the same cores."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def data():
    """Find a file or folder of real market data: `data("taiwan/taiex.csv")`."""
    root = os.environ.get("SMILEBENCH_DATA")
    if not root:
        pytest.skip("needs real market data: set SMILEBENCH_DATA to its folder")

    def find(name):
        path = Path(root, name).resolve()
        assert path.exists(), f"SMILEBENCH_DATA is set, but {path} is missing"
        return path

    return find


@pytest.fixture
def store(tmp_path, monkeypatch):
    """Turn the store of fits on, in an empty folder."""
    monkeypatch.setenv("SMILEBENCH_CACHE", str(tmp_path / "store"))
    return tmp_path / "store"


@pytest.fixture
def own_models():
    """For a test that loads model files, so that the next one does not find them."""
    yield
    forget_models()


@pytest.fixture(scope="session")
def qapp(qapp):
    """Offscreen, Qt frees what was copied only after Python has gone, and that crashes."""
    yield qapp
    qapp.clipboard().clear()
