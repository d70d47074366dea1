"""Risk-neutral moments and tail probabilities at each tenor, and a test against what followed."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.later import underlying_by_date
from engine.analyses.readings import extent, introduced, significance
from engine.analyses.surface import fans
from engine.analyses.surface.distributions import (
    NEGLIGIBLE_TAIL,
    Distribution,
    Outcomes,
    distributions,
    model_free_volatility,
)
from engine.analyses.surface.shape import tenor_name
from engine.analyses.surface.smiles import LEAST_COVERAGE, LEAST_REACH, Smiles, usable_quotes
from engine.analyses.surface.surface import StandardisedSurface
from engine.core.errors import NotEnoughDataError
from engine.core.values import Column, Finding, Output, Table
from engine.presentation.method import Method, Reference
from engine.presentation.prose import p_value
from engine.presentation.references import BAKSHI_KAPADIA_MADAN, JIANG_TIAN
from engine.stats.berkowitz import FEWEST_SCORES, berkowitz_test
from engine.stats.regression import LEVEL

_BERKOWITZ = Reference(
    "Berkowitz, J.",
    2001,
    "Testing density forecasts, with applications to risk management",
    "Journal of Business & Economic Statistics",
    "19(4), 465–474",
)
_BREEDEN_LITZENBERGER = Reference(
    "Breeden, D. T.; Litzenberger, R. H.",
    1978,
    "Prices of state-contingent claims implicit in option prices",
    "Journal of Business",
    "51(4), 621–651",
)
_MOVES = {"fall_20": -0.2, "fall_10": -0.1, "rise_10": 0.1, "rise_20": 0.2}
_DEFINITIONS = (
    "Volatility is model-free, and a year. Skewness and kurtosis are of the log return: a normal "
    "distribution has 0 and 3, and narrow strikes pull both towards those.",
    "A chance is risk-neutral, and is that of ending the tenor so far from the day's spot or "
    "further. It is empty where the strikes stop short of that level, unless under "
    f"{NEGLIGIBLE_TAIL:.1%} lies beyond them.",
)
_CALMER = 1.1  # the ratio of two mean volatilities, from which one set of dates is not typical
_PREMIUM = "The densities are risk-neutral, so a risk premium alone can fail the test."


class Densities(Analysis, frozen=True, kw_only=True):
    id = "densities"
    name = "Risk-neutral densities"
    summary = (
        "At the surface's tenors: model-free volatility, skewness, kurtosis and the chances of "
        "large moves, with fan charts and Berkowitz's test against what followed."
    )
    needs_models = False
    section = "implied"

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        smiles = Smiles.of(usable_quotes(inputs.priced.quotes), "line")
        tenors = StandardisedSurface.of(inputs).tenors
        found = distributions(smiles, tenors)
        moments = _moments(smiles, tenors, found)
        if moments.empty:
            raise NotEnoughDataError(
                "No tenor lies between two expiries with enough strikes on each side of the forward"
            )
        yield _summary(moments, self.heading)
        yield _finding(moments[moments["days"] == moments["days"].min()])
        yield _listing(moments, inputs.market.symbol)
        closes = underlying_by_date(inputs.sample.valuation)["close"]
        yield from _test(found, [Outcomes.of(each, closes) for each in found])
        if found:
            yield fans.by_horizon(found)
            yield from fans.through_time(found[0], closes)

    def methodology(self) -> Method:
        return Method.of(
            f"""An expiry has a model-free variance if its strikes cover {LEAST_COVERAGE:.0%} of it,
            and a whole distribution if they reach ${LEAST_REACH:g}σ\\sqrt{{T}}$ to each side of
            the forward. The variance
            follows {JIANG_TIAN.cited}, and the skewness and kurtosis of its log return follow
            {BAKSHI_KAPADIA_MADAN.cited}. They are integrals over all of its strikes, with implied
            volatility joined by monotone cubics and held flat beyond the last. Total variance,
            skewness and kurtosis are linear in time between the expiries on either side of a
            tenor.""",
            f"""Chances come from the slope of the put's price in the strike, after
            {_BREEDEN_LITZENBERGER.cited}, along a local line through the smile:""",
            r"$$P(S_T < K) = N(-d_2) + φ(d_2) \frac{∂(σ\sqrt{T})}{∂\ln K}$$",
            """Beyond the last strikes, the chance that is left has a lognormal tail. A tenor's
            quantiles lie between those of its two expiries, each in units of its own standard
            deviation.""",
            f"""The test of {_BERKOWITZ.cited} turns each outcome into the normal score of the
            chance that was given to anything lower. If the densities are right, scores on dates
            that do not overlap are independent standard normals. The likelihood ratio of an AR(1)
            with a free mean and variance is then $χ^2$ with three degrees of freedom. It needs
            {FEWEST_SCORES} outcomes. {_PREMIUM}""",
            JIANG_TIAN,
            BAKSHI_KAPADIA_MADAN,
            _BREEDEN_LITZENBERGER,
            _BERKOWITZ,
        )


def _moments(smiles: Smiles, tenors: Sequence[int], found: Sequence[Distribution]) -> pd.DataFrame:
    shapes = {
        each.days: pd.DataFrame(
            {"skewness": each.skewness, "kurtosis": each.kurtosis}
            | {name: each.chance_beyond(move) for name, move in _MOVES.items()},
            each.dates,
        )
        for each in found
    }
    by_tenor = {
        days: pd.concat(
            [model_free_volatility(smiles, days).rename("volatility"), shapes.get(days)], axis=1
        )
        for days in tenors
    }
    rows = pd.concat(by_tenor, names=["days", "date"]).reindex(
        columns=["volatility", "skewness", "kurtosis", *_MOVES]
    )
    return rows.reset_index().sort_values(["date", "days"])


def _listing(moments: pd.DataFrame, symbol: str) -> Table:
    columns = [
        Column.of("symbol", np.full(len(moments), symbol), "text"),
        Column.of("date", moments["date"], "date"),
        Column.of("days", moments["days"], "integer"),
        Column.of("volatility", moments["volatility"], "percent", decimals=2),
        *(Column.of(name, moments[name]) for name in ("skewness", "kurtosis")),
        *(Column.of(name, moments[name], "percent", decimals=2) for name in _MOVES),
    ]
    return Table("Moments", columns, _DEFINITIONS, listing=True)


def _summary(moments: pd.DataFrame, title: str) -> Table:
    by_tenor = moments.groupby("days")
    means, counts = by_tenor.mean(), by_tenor.count()
    columns = [
        Column.of("Days", means.index, "integer"),
        Column.of("Dates", counts["volatility"], "integer"),
        Column.of("Volatility", means["volatility"], "percent", decimals=2),
        Column.of("Dates with moments", counts["skewness"], "integer"),
        Column.of("Skewness", means["skewness"], decimals=2),
        Column.of("Kurtosis", means["kurtosis"], decimals=2),
    ]
    for name, move in _MOVES.items():
        group, label = f"Chance of a {name.partition('_')[0]}", f"{abs(move):.0%}"
        mean = means[name].where(2 * counts[name] >= counts["skewness"])
        look = {"decimals": 2, "group": group, "label": label}
        columns.append(Column.of(f"{group} of {label}", mean, "percent", **look))
    note = "Means over the dates that have each figure. A chance that is mostly empty is left out."
    tenors = list(map(tenor_name, means.index))
    return introduced(
        Table(title, columns, [note, *_DEFINITIONS]),
        "This table gives the mean risk-neutral moments at each tenor.",
        extent("Volatility", columns[2], tenors),
        extent("Skewness", columns[4], tenors),
    )


def _finding(rows: pd.DataFrame) -> Finding:
    mean, count = rows.mean(numeric_only=True), rows.count()

    def figure(name: str, form: str) -> str:
        if count[name] == 1:
            return f"is {mean[name]:{form}}" + ("" if len(rows) == 1 else " on one date")
        return f"averages {mean[name]:{form}} over {count[name]:,} dates"

    text = (
        f"At {tenor_name(int(mean['days']))}, model-free volatility {figure('volatility', '.1%')}."
    )
    if not count["skewness"]:
        return Finding(
            f"{text} The strikes are too narrow for skewness or kurtosis.", headline=True
        )
    text += f" Skewness {figure('skewness', 'z.2f')}, with a kurtosis of {mean['kurtosis']:.2f}."
    by_reach = rows.groupby(rows["skewness"].notna())["volatility"].mean()
    if by_reach.get(False, 0) > _CALMER * by_reach[True]:
        text += " Those are the calmer dates, since on the others the strikes are too narrow."
    if count["fall_10"]:
        text += f" The risk-neutral chance of a 10% fall {figure('fall_10', '.1%')}."
    return Finding(text, headline=True)


def _test(found: Sequence[Distribution], outcomes: Sequence[Outcomes]) -> Iterator[Output]:
    title = "Densities against what followed"
    tests = [berkowitz_test(each.scores) for each in outcomes]
    counts = [len(each.scores) for each in outcomes]
    if not (tested := [place for place, test in enumerate(tests) if np.isfinite(test.p)]):
        yield Table(
            title,
            unavailable=f"Needs {FEWEST_SCORES} outcomes that do not overlap, and has "
            f"{max(counts, default=0)}. Load more dates, with the underlying's closes, or add a "
            "shorter tenor.",
        )
        return
    edge = ndtri(fans.OUTER)
    columns = [
        Column.of("Days", [found[i].days for i in tested], "integer"),
        Column.of("Outcomes", [counts[i] for i in tested], "integer"),
        Column.of(
            f"Below {1 - fans.OUTER:.0%}",
            [(outcomes[i].scores < -edge).sum() for i in tested],
            "integer",
        ),
        Column.of(
            f"Above {fans.OUTER:.0%}",
            [(outcomes[i].scores > edge).sum() for i in tested],
            "integer",
        ),
        Column.of("Beyond strikes", [outcomes[i].beyond_strikes for i in tested], "integer"),
        *(
            Column.of(
                name.capitalize(),
                [getattr(tests[i], name) for i in tested],
                decimals=2,
                group="Scores",
            )
            for name in ("mean", "deviation", "correlation")
        ),
        Column.of("LR", [tests[i].ratio for i in tested], decimals=2),
        Column.of("p", [tests[i].p for i in tested]),
        Column.of("p (independence)", [tests[i].independence_p for i in tested]),
    ]
    notes = [
        "Berkowitz's test, on dates that do not overlap. Right densities give scores with a mean "
        "of 0, a deviation of 1 and no correlation. A deviation below 1 means that they were too "
        "wide.",
        f"{_PREMIUM} An outcome beyond the strikes is scored on an assumed tail. A tenor with "
        f"fewer than {FEWEST_SCORES} outcomes is not tested.",
    ]
    p = np.array([tests[i].p for i in tested])
    yield introduced(
        Table(title, columns, notes),
        "This table tests the densities against the returns that followed.",
        significance("they are rejected", p, [tenor_name(found[i].days) for i in tested]),
    )
    # One tenor is named in advance, so that trying several cannot raise the test's size.
    test, days, count = tests[tested[0]], found[tested[0]].days, counts[tested[0]]
    is_rejected = test.p < LEVEL
    yield Finding(
        f"Berkowitz's test {'rejects' if is_rejected else 'does not reject'} the densities at "
        f"{tenor_name(days)} ({p_value(test.p)}), on {count:,} outcomes that do not overlap. Their "
        f"scores have a mean of {test.mean:z.2f} and a deviation of {test.deviation:.2f}, against "
        f"0 and 1.{'' if is_rejected else ' That does not show them to be right.'} {_PREMIUM}",
        headline=True,
    )
