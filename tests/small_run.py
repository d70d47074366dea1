"""A real run that takes a moment: two models on the sample market's last days."""

from dataclasses import replace
from functools import cache

from engine import load_study, run_study, sample_market


@cache
def small_market():
    market = sample_market()
    recent = market.quotes[market.quotes["date"] >= "2024-04-22"].reset_index(drop=True)
    return replace(market, quotes=recent)


@cache
def small_results():
    return run_study(small_market(), load_study("square-root-cev"), workers=1)
