"""The newer models, fitted to quotes that they made themselves."""

from typing import get_args

import numpy as np
import pytest

from engine.core.arrays import DAY
from engine.models.base import Fit
from engine.models.essvi import Essvi
from engine.models.heston import Heston
from engine.models.registry import MODELS
from engine.models.sabr import Sabr
from engine.sample.scoring import Loss
from tests.builders import TODAY, chain, known, quoted

DAYS = [21, 60, 150, 365]
CONTRACTS = chain([88, 92, 96, 99, 101, 104, 107], DAYS)
HESTON = {"v0": 0.03, "kappa": 1.5, "theta": 0.06, "sigma": 0.5, "rho": -0.65}


def by_expiry(names, *rows):
    return {
        str(TODAY + days * DAY): {**dict(zip(names, row, strict=True)), "years": days / 365}
        for days, row in zip(DAYS, rows, strict=False)
    }


TRUTHS = {
    "sabr": by_expiry(
        ("alpha", "nu", "rho"), (0.25, 3, -0.7), (0.2, 2, -0.3), (0.2, 1, 0.2), (0.22, 0.6, -0.6)
    ),
    "essvi": by_expiry(
        ("rho", "a", "c"),
        (-0.7, 0.003, 0.4),
        (-0.6, 0.004, 0.3),
        (-0.5, 0.008, 0.6),
        (-0.55, 0.02, 0.2),
    ),
    "kou": {"": {"sigma": 0.15, "intensity": 3, "up_chance": 0.2, "eta_up": 25, "eta_down": 10}},
    "vg": {"": {"sigma": 0.22, "theta": -0.3, "nu": 0.15}},
    "nig": {"": {"sigma": 0.22, "theta": -0.3, "nu": 0.15}},
    "double-heston": {
        "": {
            **{f"{name}_1": value for name, value in HESTON.items()},
            "v0_2": 0.02,
            "kappa_2": 12,
            "theta_2": 0.01,
            "sigma_2": 1.2,
            "rho_2": -0.3,
        }
    },
    "rough-heston": {"": {**HESTON, "hurst": 0.15}},
}


@pytest.mark.parametrize("loss", get_args(Loss))
@pytest.mark.parametrize("name", TRUTHS)
def test_each_recovers_its_parameters_under_each_loss(name, loss):
    model, truth = MODELS[name](loss=loss), TRUTHS[name]
    fit = model.fit(known(quoted(CONTRACTS, model.price(Fit(truth), CONTRACTS, None))))
    assert fit.converged
    for group, values in truth.items():
        assert {key: fit.groups[group][key] for key in values} == pytest.approx(values, rel=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_no_essvi_surface_has_an_arbitrage_at_between_or_beyond_its_expiries(seed):
    random = np.random.default_rng(seed)
    rows = random.uniform([-0.999, -9, -0.3], [0.999, -1, 1.3], (len(DAYS), 3))
    rows[:, 1], rows[:, 2] = np.exp(rows[:, 1]), rows[:, 2].clip(0, 1)
    days = [1, 10, 21, 30, 45, 60, 100, 150, 250, 365, 500, 1000]
    calls = chain(np.linspace(20, 300, 281), days, rate=0.0, is_call=True)
    prices = Essvi().price(Fit(by_expiry(("rho", "a", "c"), *rows)), calls, None)
    prices = prices.reshape(len(days), -1)
    assert np.diff(prices, 2).min() > -1e-12
    assert np.diff(prices, axis=0).min() > -1e-12


def test_essvi_does_not_stall_on_a_chain_of_many_close_expiries():
    """Fitted apart, these smiles have no arbitrage, so fitting them together costs nothing."""
    contracts = chain(np.linspace(85, 108, 12), [*range(8, 40, 2), 50, 60, 90, 120, 180, 270])
    quotes = quoted(contracts, Heston().price(Fit.of(HESTON), contracts, None))
    together = Essvi().fit(known(quotes))
    apart = [Essvi().fit(known(quotes[quotes.expiry == day])) for day in np.unique(quotes.expiry)]
    assert together.loss == pytest.approx(np.mean([fit.loss for fit in apart]), rel=1e-4)


def test_essvi_with_one_rho_held_for_every_expiry():
    truth = by_expiry(("rho", "a", "c"), *[(-0.6, a, 0.4) for a in (0.003, 0.004, 0.008, 0.02)])
    quotes = quoted(CONTRACTS, Essvi().price(Fit(truth), CONTRACTS, None))
    assert Essvi(fixed={"rho": -0.6}).fit(known(quotes)).loss < 1e-16
    wrong = Essvi(fixed={"rho": 0.0}).fit(known(quotes))
    assert {values["rho"] for values in wrong.groups.values()} == {0.0}


def test_sabr_reports_the_negative_density_of_antonov_and_spectors_case():
    model, contracts = Sabr(beta=0.3), chain([10, 25, 50, 100, 150], [3650], rate=0.0)
    truth = {"alpha": 0.25, "nu": 0.3, "rho": -0.8, "years": 10.0}
    prices = model.price(Fit({str(contracts.expiry[0]): truth}), contracts, None)
    assert "Butterfly arbitrage" in model.fit(known(quoted(contracts, prices))).note
    assert not model.fit(known(quoted(contracts, prices)[2:])).note
