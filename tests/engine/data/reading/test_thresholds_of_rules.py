"""The thresholds that no small file can isolate, each put to the rule that has it."""

import ast
import re
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest

from engine.data import reading
from engine.data.options import ImportOptions
from engine.data.reading import proposals, search, terms
from engine.data.reading.columns import best_worded
from engine.data.reading.guess import guess_mapping, with_date_as_expiry
from engine.data.reading.head import Head, find_header
from engine.data.reading.layouts import TERM_UNITS, TermUnit
from engine.data.reading.places import has_an_axis
from engine.data.reading.plan import guessed_plan
from engine.data.reading.samples import Sample
from engine.data.reading.shapes import data_above_header
from tests.engine.data.reading.test_thresholds import CASES

STRIKES, PRICES = np.arange(100, 300, 2), np.linspace(30, 3, 100)


def head(*lines, row=1):
    rows = [line.split(",") for line in lines]
    grid = SimpleNamespace(head=rows, sheet="", header=lambda line: rows[line - 1])
    return Head(grid, row)


def guessed(*lines):
    return guess_mapping(head(*lines), "quotes")


def top_is(field, *top):
    places = guessed(f"Strike,{','.join(map(str, top))}", "90,11,12", "100,4,5").matrix
    return field in places[str(top[0])]


def beside_a_matrix(*figures):
    texts = ",".join(map(str, figures))
    return guessed("date,90,100,110" + "," * len(figures), f"2024-03-04,11,4,1,{texts}").columns


def proposed(mend, **columns):
    lines = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    plan = guessed_plan("", None, head(",".join(columns), *lines), ImportOptions(), "quotes")
    return [each.mapping.columns for each in mend(plan)]


def is_a_bid(shares):
    return "bid" in proposed(proposals.prices, strike=STRIKES, u=PRICES * shares, w=PRICES)[0]


def first(count, some, others):
    return np.where(np.arange(100) < count, some, others)


def is_the_expiry(days):
    table = head("date,days", "2024-03-04,0", f"2024-03-14,{days}", "2024-03-24,20")
    return "expiry" in with_date_as_expiry(table, {"date": "date", "days": "days"})


def heads_a_matrix(width):
    top = ",".join(map(str, range(101, 100 + width)))
    return find_header(head("a,b,c,d,e,f,g,h", f"Date,{top}", f"2024-03-04,{top}").grid).row == 2


def is_daily(strikes):
    table = head("strike,x", *(f"{100 + i},5" for i in range(strikes)))
    return table.is_daily(table.samples["x"], {"strike": "strike"})


def are_holidays(absent):
    days = np.delete(np.busday_offset("2024-03-04", np.arange(51)), np.arange(absent) + 1)
    return terms._ends(days, np.ones(len(days)), TERM_UNITS["trading_days"])[0] == days[1]


def rank(repeated=0, support=1):
    chains = MagicMock(__len__=lambda _: 100, repeated=range(repeated))
    return search._rank(
        SimpleNamespace(chains=chains, is_sure=False, support=support, faults={}, questions=())
    )


# By the constant's name: a rule, a value for which it holds, and the nearest for which it fails.
RULES = {
    "columns.FEWEST_ROWS_OF_A_SYMBOL": (
        lambda n: best_worded([Sample("my symbol", "A" * n)], "symbol"),
        4,
        3,
    ),
    "guess.IN_STEP": (is_the_expiry, 10.7, 10.85),
    "head.WIDER_THAN_A_TITLE": (heads_a_matrix, 11, 10),
    "head.FEWEST_STRIKES_A_DAY": (is_daily, 2, 1),
    "matrix.STEP_OF_ROW_NUMBERS": (
        lambda n: "days" in guessed(",90,100,110", f"{n},11,4,1", f"{2 * n},12,5,2").columns,
        3,
        2,
    ),
    "matrix.MOST_WHOLE_YEARS": (lambda n: top_is("years", 1, n), 10, 11),
    "matrix.EARLIEST_EXCEL_DATE": (lambda n: top_is("expiry", n, 45_000), 30_001, 30_000),
    "matrix.FARTHEST_SPOT": (lambda spot: "underlying" in beside_a_matrix(spot), 219, 221),
    "matrix.LOWEST_RATE": (lambda rate: "rate" in beside_a_matrix(100, rate), -0.9, -1.1),
    "matrix.HIGHEST_RATE": (lambda rate: "rate" in beside_a_matrix(100, rate), 19.9, 20.1),
    "mends.MOST_OF_A_FIELD": (
        lambda n: (
            n
            == len(proposed(proposals.by_values, close=PRICES, **dict.fromkeys("uvw"[:n], STRIKES)))
        ),
        2,
        3,
    ),
    "places.FEWEST_ON_AN_AXIS": (lambda n: has_an_axis(["90", "95", "100"][:n]), 3, 2),
    "places.MOST_BESIDE_AN_AXIS": (lambda n: has_an_axis(["90", "95", "100", *"a" * n]), 5, 6),
    "proposals.MOST_NEGATIVE": (
        lambda n: proposed(proposals.prices, strike=STRIKES, u=first(n, -1, PRICES)),
        5,
        6,
    ),
    "proposals.LOWEST_BID": (is_a_bid, 0.71, 0.69),
    "proposals.FEWEST_TIGHT": (lambda n: is_a_bid(first(n, 0.9, 0.5)), 31, 30),
    "proposals.MOST_CROSSED": (lambda n: is_a_bid(first(n, 1.1, 0.9)), 9, 10),
    "proposals.NARROWEST_PRICES": (
        lambda n: proposed(proposals.prices, strike=STRIKES, u=np.linspace(n, 1, 100).round(4)),
        2.01,
        2,
    ),
    "samples.FEWEST_CHANGES": (
        lambda n: Sample("", [str(1 + min(i, n)) for i in range(101)]).varies,
        31,
        30,
    ),
    "search.ALIKE_IN_REPEATS": (lambda n: rank(repeated=n) == rank(), 24, 25),
    "search.ALIKE_IN_SUPPORT": (lambda share: rank(support=share) == rank(), 0.951, 0.949),
    "sections.MOST_CELLS": (
        lambda n: guessed("strike,price,u,w", "Puts" + ",a" * (n - 1), "100,5,1,1").headings,
        3,
        4,
    ),
    "shapes.NARROWEST_DATA": (
        lambda n: len(data_above_header(head("1," * n, "a,b,c,d,e,f,g,h,i", row=2))),
        6,
        5,
    ),
    "terms.MOST_HOLIDAYS": (are_holidays, 10, 11),
    "terms.BY_CHANCE": (
        lambda n: terms._are_whole(np.array([round(2 / n, 4)]), TermUnit("", n)),
        99,
        101,
    ),
    "terms.MOST_DECIMALS": (
        lambda off: terms._are_whole(np.array([1 / 7 + off]), TermUnit("", 7)),
        4e-7,
        6e-7,
    ),
    "terms.ROUND_WITHIN": (
        lambda months: len(terms._unround(np.array([months / 12]))),
        3.0051,
        3.0049,
    ),
}


@pytest.mark.parametrize("name", RULES)
def test_both_sides(name):
    rule, holds, fails = RULES[name]
    assert rule(holds)
    assert not rule(fails)


def test_every_threshold_has_a_case():
    """Limits on how much is sampled or tried decide nothing."""
    named = {
        f"{path.stem}.{name.id.lstrip('_')}"
        for path in Path(reading.__file__).parent.glob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.Assign) and re.fullmatch(r"[-\d.,/ ()]+", ast.unparse(node.value))
        for name in ast.walk(node.targets[0])
        if isinstance(name, ast.Name) and not re.search("SAMPLED|TRIED|DIVISORS", name.id)
    }
    assert named
    assert not named - {*CASES, *RULES}
