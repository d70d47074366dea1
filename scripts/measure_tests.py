"""Measure the size and power of the statistical tests, and print the manual's tables.

python -m scripts.measure_tests [--samples 1000] [--only losses|periods|forecasts]
"""

import argparse
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from engine.core.arrays import Floats
from engine.stats.forecast_tests import premium_test, slope_test, unbiased_p, unit_slope_p
from engine.stats.forecasting import coming_variance, past_variance
from engine.stats.loss_panel import LossPanel
from engine.stats.regression import LEVEL, mean_test, regress
from engine.stats.stability import equal_means_p, fluctuation_test

Random = np.random.Generator
Outcomes = Mapping[str, bool]

RIVALS, HORIZON, DRAWS = 11, 21, 300
BOOTSTRAPPED = 0.2
"""The share of the samples that also get the Newey-West tests, whose bootstrap is slow."""
_BURN_IN, _YEAR = 300, 252


def autoregressive(random: Random, days: int, rho: float, columns: int = RIVALS) -> Floats:
    """With a variance of 1."""
    shocks = random.standard_normal((days + _BURN_IN, columns))
    return np.asarray(lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks, axis=0)[_BURN_IN:])


def on_losses(random: Random, days: int, rho: float, handicap: float = 0.0) -> Outcomes:
    """The first rival's loss is higher by `handicap` standard deviations."""
    losses = autoregressive(random, days, rho) + handicap * (np.arange(RIVALS) == 0)
    panel = LossPanel(pd.DataFrame(losses), replications=DRAWS, seed=int(random.integers(2**31)))
    panels = {"": panel}
    if random.random() < BOOTSTRAPPED:
        panels[", Newey-West"] = replace(panel, tests="newey-west")
    found = {"Caution of persistence": panel.is_persistent}
    for name, each in panels.items():
        found[f"Set{name}"] = not (each.in_set[0] if handicap else each.in_set.all())
        found[f"Pair{name}"] = each.pair(0, 1).p < LEVEL
    return found


def on_periods(
    random: Random, days: int, rho: float, turbulence: float = 1.0, shift: float = 0.0
) -> Outcomes:
    """The second fifth of the days has `turbulence` times the deviation, and a gap of `shift`."""
    gaps, seed = autoregressive(random, days, rho, 1)[:, 0], int(random.integers(2**31))
    parts = np.split(gaps, [days // 5, 2 * days // 5])
    parts[1] = turbulence * parts[1] + shift
    found = fluctuation_test(np.concatenate(parts), replications=DRAWS, seed=seed)
    return {
        "Fluctuation": found.p < LEVEL,
        "Constant lead": found.constant_p < LEVEL,
        "Same in three periods": equal_means_p(parts, replications=DRAWS, seed=seed) < LEVEL,
    }


def heston_paths(random: Random, days: int, count: int) -> tuple[Floats, Floats]:
    """Daily returns, and their expected mean square over the horizon. A column is a path."""
    kappa, theta, sigma, rho = 3 / _YEAR, 0.04 / _YEAR, 0.5 / _YEAR, -0.7
    decay = np.exp(-kappa)
    scale = sigma**2 * (1 - decay) / (4 * kappa)
    returns, variances = np.empty((2, days, count))
    now = np.full(count, theta)
    for day in range(days):
        then = scale * random.noncentral_chisquare(
            4 * kappa * theta / sigma**2, now * decay / scale
        )
        spread = np.sqrt(4 * scale * (now * decay + theta * (1 - decay) / 2))
        surprise = (then - theta - (now - theta) * decay) / spread
        shock = rho * surprise + np.sqrt(1 - rho**2) * random.standard_normal(count)
        returns[day] = np.sqrt(theta + (now - theta) * (1 - decay) / kappa) * shock
        variances[day] = now = then
    return returns, theta + (variances - theta) * (1 - decay**HORIZON) / (kappa * HORIZON)


def garch_paths(random: Random, days: int, count: int) -> tuple[Floats, Floats]:
    """The same, with Student's shocks of 8 degrees of freedom."""
    alpha, beta = 0.08, 0.9
    returns, variances = np.empty((2, days, count))
    now = np.ones(count)
    for day in range(days):
        returns[day] = np.sqrt(0.75 * now) * random.standard_t(8, count)
        variances[day] = now = 1 - alpha - beta + alpha * returns[day] ** 2 + beta * now
    return returns, 1 + (variances - 1) * np.mean((alpha + beta) ** np.arange(HORIZON))


def on_forecasts(
    paths: Callable[[Random, int, int], tuple[Floats, Floats]],
    days: int,
    samples: int,
    step: int = 1,
    distort: Callable[[Floats], Floats] = np.positive,
) -> Iterator[Outcomes]:
    """On every `step`th day. The rival, past variance, adds nothing to a perfect forecast."""
    returns, expected = paths(np.random.default_rng(1), _BURN_IN + days + HORIZON, samples)
    rows, overlap = slice(_BURN_IN, _BURN_IN + days, step), (HORIZON - 1) // step
    for path, perfect in zip(returns.T, expected.T, strict=True):
        realised, forecast = coming_variance(path, HORIZON)[rows], distort(perfect[rows])
        past, lags = past_variance(path, HORIZON)[rows], 2 * HORIZON if overlap else None
        usual = regress(realised, {"forecast": forecast}, "newey-west", lags=lags)
        p_values = {
            "Joint": unbiased_p(realised, forecast, overlap),
            "Joint, Newey-West": usual.wald_p([0, 1]),
            "Slope 1, logs": unit_slope_p(realised, forecast, 0, overlap),
            "Slope 1, variance": unit_slope_p(realised, forecast, 1, overlap),
            "Rival, logs": slope_test(realised, past, forecast, 0, overlap).p,
            "Rival, variance": slope_test(realised, past, forecast, 1, overlap).p,
            "Premium": premium_test(forecast, realised, overlap).p,
            "Premium, Newey-West": mean_test(forecast - realised, lags).p,
        }
        yield {name: p < LEVEL for name, p in p_values.items()}


def _repeated(test: Callable[..., Outcomes], samples: int, *design: float) -> Iterator[Outcomes]:
    random = np.random.default_rng(1)
    return (test(random, *design) for _ in range(samples))


def tables(samples: int) -> dict[str, dict[str, Iterator[Outcomes]]]:
    losses, periods = (partial(_repeated, test, samples) for test in (on_losses, on_periods))
    heston, garch = (partial(on_forecasts, p, samples=samples) for p in (heston_paths, garch_paths))
    return {
        "losses": {
            **{f"Independent, {n}": losses(n, 0) for n in (75, 250, 700)},
            **{f"AR(1) at 0.5, {n}": losses(n, 0.5) for n in (75, 250, 700)},
            "AR(1) at 0.9, 250": losses(250, 0.9),
            "One worse by 0.35 deviations, 250": losses(250, 0, 0.35),
        },
        "periods": {
            "Independent, 250": periods(250, 0),
            **{f"AR(1) at 0.5, {n}": periods(n, 0.5) for n in (250, 700)},
            "The same, with a fifth four times as turbulent, 700": periods(700, 0.5, 4),
            "The same, with a gap of one deviation in a fifth, 700": periods(700, 0.5, 1, 1),
        },
        "forecasts": {
            **{f"Heston, {n:,}": heston(n) for n in (250, 500, 1222)},
            "Heston, 1,222, no overlap": heston(1222, step=HORIZON),
            **{f"GARCH, {n:,}": garch(n) for n in (500, 1222)},
            "Heston, 1,222, forecast 30% too high": heston(1222, distort=lambda f: 1.3 * f),
            "Heston, 1,222, forecast to the power 1.5": heston(
                1222, distort=lambda f: f**1.5 / np.sqrt(f.mean())
            ),
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--only", choices=("losses", "periods", "forecasts"))
    arguments = parser.parse_args()
    for name, rows in tables(arguments.samples).items():
        if arguments.only not in (None, name):
            continue
        for place, (design, outcomes) in enumerate(rows.items()):
            shares = pd.DataFrame(outcomes).astype(float).mean()
            if not place:
                print(f"\n| Design, days | {' | '.join(shares.index)} |")
                print("|---" * (len(shares) + 1) + "|")
            print(f"| {design} | {' | '.join(f'{share:.0%}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main()
