"""How often the tests of option returns and of densities reject what is true.

Run `python -m scripts.size_of_return_tests`. It takes about a minute.
"""

import numpy as np

from engine.analyses.option_returns.positions import mean_by_entry
from engine.core.arrays import Floats
from engine.pricing import black
from engine.stats.berkowitz import berkowitz_test
from engine.stats.regression import LEVEL, mean_test

MARKETS, VOLATILITY, YEAR, MONTH = 1_000, 0.2, 252, 21
STRIKES = {"at the money": 1.0, "7% below": 0.93, "7% above": 1.07}
_FIRST = np.datetime64("2000-01-01")


def main() -> None:
    random = np.random.default_rng(0)
    print("Years  Strike        Mean gain/F (error)   Rejected  By Newey-West")
    for years in (1, 2, 5):
        for name, ratio in STRIKES.items():
            mean, p, usual = np.transpose([_market(years, ratio, random) for _ in range(MARKETS)])
            print(
                f"{years:5}  {name:12}  {mean.mean():8.4%} ({mean.std() / np.sqrt(MARKETS):.4%})"
                f"  {np.mean(p < LEVEL):9.1%}  {np.mean(usual < LEVEL):13.1%}"
            )
    print("\nOutcomes  Rejected by Berkowitz's test")
    for count in (12, 20, 60):
        p = np.array([berkowitz_test(random.normal(size=count)).p for _ in range(4 * MARKETS)])
        print(f"{count:8}  {np.mean(p < LEVEL):.1%}")


def _market(years: int, ratio: float, random: np.random.Generator) -> Floats:
    """Each day buys the monthly expiries with 10 to 42 trading days left, and holds them."""
    days, step = years * YEAR, VOLATILITY / np.sqrt(YEAR)
    forward = np.exp(np.cumsum(random.normal(-(step**2) / 2, step, days + 2 * MONTH + 1)))
    opened, life = np.meshgrid(np.arange(days), np.arange(10, 2 * MONTH + 1), indexing="ij")
    is_listed = (opened + life) % MONTH == 0
    opened, life = opened[is_listed], life[is_listed]
    elapsed = np.minimum(np.arange(2 * MONTH + 1), life[:, None])
    path = forward[opened[:, None] + elapsed] / forward[opened, None]
    left = (life[:, None] - elapsed) / YEAR
    delta = black.delta(path, ratio, left, 1.0, VOLATILITY, True)
    gain = np.maximum(path[:, -1] - ratio, 0) - (delta[:, :-1] * np.diff(path)).sum(axis=1)
    gain -= black.price(1.0, ratio, life / YEAR, 1.0, VOLATILITY, True)
    found = mean_by_entry(gain, _FIRST + opened, _FIRST + opened + life)
    usual = mean_test(np.bincount(opened, gain) / np.bincount(opened))
    return np.array([found.value, found.p, usual.p])


if __name__ == "__main__":
    main()
