"""A user's model, from a file outside the program."""

import pickle
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pytest

from engine import InputError, load_model, load_study, run_study, sample_market
from engine.models.registry import MODELS
from engine.models.user import write_template
from engine.study.description import describe_study
from engine.study.files import save_study
from engine.study.project import Project, load_project, save_project
from engine.study.runner import Runner, check_study
from tests.builders import study_of
from tests.manual import example_source, examples
from tests.user_models import edit, forget_models
from ui.cli import main

pytestmark = pytest.mark.usefixtures("own_models")

RELEASED_EXAMPLE = Path(__file__).with_name("released_example.txt").read_text(encoding="utf-8")
FLAT = """\
from dataclasses import dataclass

import numpy as np

from engine.models.base import Fit, Model
from engine.models.bs import VolatilityModel


@dataclass
class Remembered:
    sigma: float


class Flat(VolatilityModel, frozen=True, kw_only=True):
    id = "flat"

    def fit(self, known):
        sigma = float(np.nanmean(known.quotes.implied_volatility))
        return Fit.of({"sigma": sigma}, detail=Remembered(sigma))

    def volatility(self, fit, contracts, history):
        return fit.detail.sigma
"""


@pytest.fixture
def template(tmp_path):
    write_template(path := tmp_path / "my_model.py")
    return path


def written(tmp_path, text, name="mine.py"):
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    return path


def line_with(path, words):
    return edit(path, words, words)


def short(*models, first=date(2024, 4, 24)):
    return study_of(
        models, dates={"first": first}, filters=load_study("league").filters.to_mapping()
    )


def test_the_template_loads_without_a_doubt_and_takes_its_files_name(tmp_path):
    ids = {"Two Jumps.py": "two-jumps", "heston.py": "my-heston", "forward.py": "my-forward"}
    for name, expected in ids.items():
        write_template(tmp_path / name)
        loaded = load_model(tmp_path / name)
        assert (loaded.ids, loaded.notices) == ((expected,), ())


@pytest.mark.parametrize("source", examples())
def test_the_manuals_examples_load_without_a_doubt(tmp_path, source):
    loaded = load_model(written(tmp_path, source))
    assert (len(loaded.ids), loaded.notices) == (1, ())


def test_the_released_example_loads_as_it_stands_and_agrees_with_the_built_in_model(tmp_path):
    loaded = load_model(written(tmp_path, RELEASED_EXAMPLE))
    assert loaded.ids == ("my-nig",)
    assert (
        "'nig' is a built-in model, so the model in mine.py is 'my-nig'" in loaded.notices[0].text
    )
    held = {"fixed": {"theta": -0.5}}  # whose bounds differ
    study = short({"id": "nig", "settings": held}, {"id": "my-nig", "settings": held})
    priced = run_study(sample_market(), study).priced
    assert set(priced.fits["status"]) == {"fitted"}
    built_in, own = (model.prices["out-of-sample"] for model in priced.models)
    assert own == pytest.approx(built_in, abs=0.01)


@pytest.mark.parametrize(
    "name", ["heston", "cev", "corrado_su", "svi", "adhoc", "hv", "hn_options", "kou"]
)
def test_a_copy_of_a_built_in_model_passes_the_checks(name):
    loaded = load_model(sys.modules[MODELS[name.replace("_", "-")].__module__].__file__)
    assert loaded.ids[0].startswith("my-")
    assert all("built-in" in notice.text for notice in loaded.notices)


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ("power = 0.5 + 1j * u", "power = 0.5 +", "", "SyntaxError: invalid syntax"),
        ("import numpy as np", "import nompy as np", "", "No module named 'nompy'"),
        ("import numpy as np", "raise SystemExit", "", "SystemExit."),
        ("np.exp(power * log_crash)", "np.exp(power * crash)", "", "NameError: name 'crash'"),
        ("drift = -cumulant(1.0)", "drift = 0", "def transform", "not a martingale: E[S_T / F]"),
        ("-cumulant(1.0)", "-cumulant(1.0) - 1e-4", "def transform", "E[S_T / F] is 0.9999 "),
        ("power = 0.5 + 1j * u", "power = 1j * u", "def transform", "probabilities add up to"),
        ("power * drift))", "power * drift)).T", "def transform", "has the shape (6, 3)"),
        ('"crashes_a_year": 0.0', '"log_crash": -0.2', "def black_limit", "not Black-Scholes"),
        ('{"sigma": sigma,', '{"sgima": sigma,', "def black_limit", "no parameter called 'sgima'"),
        ("def black_limit", "def limit", "class MyModel", "a method called 'black_limit'"),
        ("def transform", "def transfrom", "class MyModel", "a method called 'transform'"),
        ("0.01, 5.0, 0.2", "0.2, 0.01, 5.0", "parameters = (", "'sigma' starts at 5"),
        ('id = "my-model"', 'id = "my model"', "", "An id has only letters"),
        ('name = "My', 'name: str = "My', "", "makes it a setting"),
        ('colour = "#aa4499"', 'colour = "purple"', "", "A colour is"),
        ('("sigma",)  # those', '("v0",)  # those', "", "some of the parameters"),
        ('state_parameters = ("sigma",)', 'level_parameter = "v0"', "", "some of the parameters"),
    ],
)
def test_a_mistake_is_reported_with_its_line_and_the_earlier_model_stays(
    template, old, new, place, words
):
    load_model(template)
    earlier, line = MODELS["my-model"], edit(template, old, new)
    with pytest.raises(InputError) as caught:
        load_model(template)
    line = line_with(template, place) if place else line
    assert str(caught.value).startswith(f"my_model.py, line {line}: ")
    assert words in str(caught.value)
    assert MODELS["my-model"] is earlier


@pytest.mark.parametrize(
    ("prices", "words"),
    [
        ("contracts.black_price(0.2) - 1", "outside its bounds"),
        ("contracts.black_price(0.2) + contracts.is_call", "not a martingale"),
        ("contracts.strike[1:]", "price gave 53 numbers for 54 options"),
        ("contracts.strike * np.nan", "No price is a finite"),
    ],
)
def test_prices_from_any_base_are_checked(tmp_path, prices, words):
    text = FLAT.replace("Flat(VolatilityModel", "Flat(Model").replace("def volatility", "def price")
    path = written(tmp_path, text.replace("fit.detail.sigma", prices))
    with pytest.raises(InputError, match=f"line {line_with(path, 'def price')}: .*{words}"):
        load_model(path)


def test_a_model_that_is_not_black_scholes_in_its_world_is_doubted_and_loaded(tmp_path):
    loaded = load_model(written(tmp_path, FLAT.replace("fit.detail.sigma", "1.5 * fit['sigma']")))
    assert "of 20%, flat prices at the money at 30.0%" in loaded.notices[0].text


def test_a_changed_transform_may_not_keep_its_parents_derivatives(tmp_path):
    text = (
        "from engine.models.heston import Heston\n"
        "class Slow(Heston):\n"
        "    id = 'slow'\n"
        "    def transform(self, values, u, horizons):\n"
        "        return super().transform(values * [1, 0.1, 1, 1, 1], u, horizons)\n"
    )
    with pytest.raises(InputError, match="line 4: A fit uses transform_with_slopes"):
        load_model(written(tmp_path, text))


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "cannot be read"), (b"\xff\xfe\x00", "not UTF-8"), (b"x = 1", "declares no model")],
)
def test_a_file_that_holds_no_model_says_so(tmp_path, content, words):
    if content:
        (tmp_path / "mine.py").write_bytes(content)
    with pytest.raises(InputError, match=words):
        load_model(tmp_path / "mine.py")


def test_a_failure_in_a_run_costs_its_date_and_names_its_line(tmp_path):
    failing = "assert str(known.history.today) != '2024-04-25'\n        sigma = float("
    path = written(tmp_path, FLAT.replace("sigma = float(", failing))
    load_model(path)
    fits = run_study(sample_market(), short("flat")).priced.fits
    (reason,) = fits["reason"][fits["status"] == "failed"]
    assert reason.endswith(f"(mine.py, line {line_with(path, 'assert')})")


def test_reloading_refits_and_drops_a_model_that_the_file_no_longer_has(tmp_path):
    path, market = written(tmp_path, FLAT), sample_market()
    load_model(path)
    with Runner() as runner:
        before = runner.run(market, short("flat"))
        edit(path, "sigma = float(", "sigma = 0.001 + float(")
        load_model(path)
        after = runner.run(market, short("flat"))
    rise = after.priced.parameters["value"] - before.priced.parameters["value"]
    assert rise.to_numpy() == pytest.approx(0.001)
    assert describe_study(after.study) != describe_study(before.study)
    edit(path, 'id = "flat"', 'id = "level"')
    load_model(path)
    assert "flat" not in MODELS.classes


def test_workers_need_no_file_and_give_the_same_prices_to_twins(template, tmp_path):
    load_model(template)
    load_model(flat := written(tmp_path, FLAT))
    template.unlink()
    flat.unlink()
    twin = {"id": "my-model", "settings": {"fixed": {"log_crash": -0.2}}}
    study = short("flat", "my-model", twin, first=date(2024, 4, 15))
    with Runner(2) as runner:
        shared = runner.run(sample_market(), study).priced
    alone = run_study(sample_market(), study).priced
    assert [model.id for model in shared.models] == ["flat", "my-model", "my-model[log_crash=-0.2]"]
    assert set(shared.fits["status"]) == {"fitted"}
    for one, other in zip(shared.models, alone.models, strict=True):
        np.testing.assert_array_equal(one.prices["out-of-sample"], other.prices["out-of-sample"])


def test_a_pickle_carries_the_source_to_a_process_that_never_saw_the_file(tmp_path):
    load_model(path := written(tmp_path, example_source()))
    model = MODELS.create("my-nig", {"loss": "vega"})
    path.unlink()
    program = "import pickle, sys; sys.stdout.buffer.write(pickle.load(sys.stdin.buffer).key)"
    root = Path(__file__).parents[3]
    found = subprocess.check_output(
        [sys.executable, "-c", program], input=pickle.dumps(model), cwd=root
    )
    assert found == model.key


def test_opening_a_project_or_a_study_runs_no_code_and_names_the_file(template, tmp_path):
    original = template.read_text("utf-8")
    load_model(template)
    results = run_study(market := sample_market(), short("bs", "my-model"))
    save_project(Project(market, results.study, (results,)), tmp_path / "work.smilebench")
    save_study(results.study, tmp_path / "work.toml")
    forget_models()
    template.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')", encoding="utf-8")

    (stored,) = load_project(tmp_path / "work.smilebench").runs
    assert list(stored.ranking["Model"]) == list(results.ranking["Model"])
    for study in (load_study(tmp_path / "work.toml"), stored.study):
        with pytest.raises(InputError, match=r"needs the file my_model\.py.*--model-file"):
            check_study(study)
    with pytest.raises(InputError, match=r"needs the file my_model\.py"):
        stored.fit("my-model")
    assert not (tmp_path / "ran").exists()

    template.write_text(original, "utf-8")
    load_model(template)
    assert stored.fit("my-model").parameters == results.fit("my-model").parameters
    edit(template, "(sigma * power) ** 2 / 2", "(sigma * power) ** 2 / 2 * (1 + crashes_a_year)")
    load_model(template)
    with pytest.raises(InputError, match="needs a new run"):
        stored.fit("my-model")


def test_the_command_line_adds_the_model_and_a_mistake_ends_it_with_the_line(template, capsys):
    week = ["run", "--sample", "--from", "2024-04-24", "--workers", "1"]
    save_study(short("bs"), study := template.with_suffix(".toml"))
    assert main([*week, "--study", str(study), "--model-file", str(template)]) == 0
    assert "my-model" in capsys.readouterr().out
    line = edit(template, "power = 0.5 + 1j * u", "power = 0.5 + 1j * v")
    assert main([*week, "--study", str(study), "--model-file", str(template)]) == 2
    assert f"my_model.py, line {line}: NameError" in capsys.readouterr().err
