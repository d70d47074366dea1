"""The hooks by which a model of release 1.1.0 declared its level still decide what it does."""

import pytest

from engine import Fit, InputError, check_model
from engine.models.base import Level, Model, Move
from engine.models.bs import BlackScholes
from engine.models.double_heston import DoubleHeston
from engine.models.heston import Heston
from tests.builders import chain, history_of

FIT = Fit.of({"v0": 0.09, "kappa": 2.0, "theta": 0.04, "sigma": 0.5, "rho": -0.6})
OPTIONS, HISTORY = chain([90.0, 100.0], [60]), history_of()
FALL = Move(OPTIONS, 0.0, -0.01)


def test_a_built_in_model_still_answers_them():
    assert Heston.level_parameter == "v0"
    assert Heston().level_of(FIT) == Level(0.09, 1e-6, 25.0, 0.04)
    assert Heston().level_response(FIT) == pytest.approx(-0.3)
    assert Heston().level_drift(FIT, 1e9) == pytest.approx(-0.05)
    both = DoubleHeston().at_level(Fit.of({"v0_1": 0.01, "v0_2": 0.03}), 0.08)
    assert both.groups[""] == pytest.approx({"v0_1": 0.02, "v0_2": 0.06})


def test_a_subclass_that_overrides_one_is_obeyed():
    class Twice(Heston, frozen=True, kw_only=True):
        def level_response(self, fit):
            return 2 * super().level_response(fit)

    class ByMean(Heston, frozen=True, kw_only=True):
        level_parameter = "theta"

    assert Twice().carried(FIT, FALL)["v0"] == pytest.approx(0.096)
    assert ByMean.state_parameters == ("theta",)
    assert ByMean().at_level(FIT, 0.05).groups[""] == {**FIT.groups[""], "theta": 0.05}


def test_no_quick_repricer_goes_round_a_subclasss_own_prices_or_level():
    class Dearer(Heston, frozen=True, kw_only=True):
        def price(self, fit, contracts, history):
            return super().price(fit, contracts, history) + 1

    class Scaled(BlackScholes, frozen=True, kw_only=True):
        def at_level(self, fit, level):
            return fit.with_values(sigma=level)

    dearer = Dearer().level_pricer(FIT, OPTIONS, HISTORY)(0.09)
    assert dearer == pytest.approx(Heston().price(FIT, OPTIONS, HISTORY) + 1)
    assert Scaled().level_pricer(FIT, OPTIONS, HISTORY)(0.3) == pytest.approx(
        OPTIONS.black_price(0.3)
    )


def test_a_model_may_write_into_its_own_selection_of_the_options():
    own = OPTIONS[OPTIONS.strike > 95]
    own.years[:] = 1.0
    assert OPTIONS.years.max() < 1
    with pytest.raises(ValueError, match="read-only"):
        OPTIONS[1:].years[:] = 1.0


def test_nothing_is_remembered_of_a_selection_that_its_maker_then_changes():
    own, model = OPTIONS[OPTIONS.strike > 0], Heston()
    Model.delta(model, FIT, own, HISTORY)
    own.spot[:] *= 1.1
    own.forward[:] *= 1.1
    expected = model.delta(FIT, OPTIONS.moved(1.1), HISTORY)
    assert Model.delta(model, FIT, own, HISTORY) == pytest.approx(expected, abs=1e-6)
    assert (own.discount < 1).all()
    own.rate[:] = 0.0
    assert (own[:].discount == 1).all()


def test_the_public_check_refuses_a_mistake_and_doubts_an_update_that_moves_what_is_held():
    class Wrong(Heston, frozen=True, kw_only=True):
        state_parameters = ("variance",)

    class Deaf(Heston, frozen=True, kw_only=True):
        def update_state(self, fit, known):
            return FIT.with_values(kappa=len(known.quotes) / 50)

    with pytest.raises(InputError, match="state must be a tuple of some of the parameters"):
        check_model(Wrong)
    with pytest.raises(InputError, match="A model is a class"):
        check_model(Heston())
    assert "moves 'kappa' when only its state is fitted" in check_model(Deaf)[0]
