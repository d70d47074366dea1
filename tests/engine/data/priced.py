"""Invented quotes whose prices are Black's, so that every fact of an option table holds."""

from itertools import product

import numpy as np
import pandas as pd

from engine.data.load import load_market
from engine.pricing import black
from tests.engine.data.samples import listed

TERMS = ["date", "expiry", "strike", "type"]


def quotes(spot=100, dates=("2024-03-04",), expiries=("2024-04-19",), strikes=7, types="CP"):
    levels = (spot * np.linspace(0.85, 1.15, strikes)).round(4)
    table = pd.DataFrame(product(dates, expiries, levels, types), columns=TERMS)
    years = (pd.to_datetime(table["expiry"]) - pd.to_datetime(table["date"])).dt.days / 365
    forward = spot * (1 + 0.01 * table["date"].map(dates.index).to_numpy())
    strike, is_call = table["strike"].to_numpy(), (table["type"] == "C").to_numpy()
    price = black.price(forward, strike, years.to_numpy(), 1.0, 0.3, is_call)
    return table.assign(close=price.round(4))


def loaded(write, table, name="quotes.csv", **answers):
    return load_market(write(table.to_csv(index=False), name), **answers)


def reads_as(market, table, fields=(*TERMS, "close")):
    return sorted(listed(market, *fields)) == sorted(map(tuple, table[list(fields)].to_numpy()))
