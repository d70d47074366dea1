"""Checks of a market's economics, which catch misread units, dates and underlyings of any layout.

Most are judged date by date on a median, so that neither a crash nor a few bad quotes can fail it.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, as_days
from engine.core.notices import Fix, Notice
from engine.data.market import ALWAYS, Market
from engine.data.merging.duplicates import repeats
from engine.presentation.prose import counted
from engine.sample import fixes, parity, slopes, strays
from engine.sample.closes import doubts_of_closes
from engine.sample.pieces import by_piece, pieces
from engine.sample.product import may_be_a_stock, product_of
from engine.sample.valuation import Valuation

LOWEST_VOLATILITY, HIGHEST_VOLATILITY = 0.03, 3.0
HIGHEST_OF_A_STOCK = 8.0  # near bankruptcy, or in a squeeze

_SERIOUS_SHARE = 0.05  # of the dates. Fewer failures than this are only a warning
_TINY_RATE, _LOW_GROWTH = 0.002, 0.02
_FORWARD_GAP = 0.01
_LONG_EXPIRED = 4  # days. A table saved at a weekend still lists Friday's contracts
_CONTRACT = ["date", "root", "expiry", "strike", "is_call"]
_SCREEN = Fix("Set them aside", "setting", "pricing.screen", "true")
_CHECK_THE_DATES = "Check the dates of the quotes and of their expiries."


def check_economics(valuation: Valuation, span: slice, kept: Bools) -> list[Notice]:
    """`span` is the valuation's rows of the dates priced. `kept` marks those that passed."""
    quotes = valuation.quotes[span]
    if quotes.empty:
        return []
    expiries = valuation.expiries
    is_inside = expiries["date"].between(quotes["date"].iloc[0], quotes["date"].iloc[-1])
    expiries = expiries[is_inside & (expiries["years"] > 0)]
    product, symbol = product_of(valuation.market), valuation.market.symbol
    is_carried = product.is_carried
    is_stock = may_be_a_stock(valuation.market) if symbol else expiries["is_american"].any()
    redate = _fix_of_dates(valuation.market)
    notices: list[Notice] = []
    # The first serious fault is the likely cause of those that follow it.
    for check in (
        _of_parity(expiries),
        _of_forwards(expiries if is_carried else expiries[:0]),
        doubts_of_closes(valuation.market, expiries["date"]),
        _of_repeats(quotes),
        _of_strays(quotes, kept, valuation.pricing.screen),
        _of_rates(valuation, expiries, is_carried),
        _of_expired(quotes, redate),
        _of_unpaired(quotes, expiries),
        _of_volatility(quotes, is_stock, redate),
        _of_chosen_forward(valuation.pricing.forward, quotes, kept, expiries),
    ):
        notices += check
        if any(notice.severity == "serious" for notice in notices):
            break
    return notices


def notice_of_dates(fails: pd.Series, cause: str, remedy: str, fix: Fix | None) -> Notice:
    """`fails` has an entry for each date that could be judged."""
    dates = as_days(fails.index[fails])
    if not fails.all():
        cause += (
            f" That is so on {counted(len(dates), 'date')} of {len(fails):,}, first {dates[0]}."
        )
    if fails.mean() < _SERIOUS_SHARE:
        return Notice(cause, "Check the data of those dates, or exclude them.")
    return Notice(cause, remedy, fix, "serious")


def _fix_of_dates(market: Market) -> Fix:
    was_asked = any("date" in dict(each.origin.answers) for each in market.sources if each.origin)
    return Fix("Give the date…", "import", "date") if was_asked else fixes.MAPPING


def _of_parity(expiries: pd.DataFrame) -> Iterator[Notice]:
    by_date = expiries.groupby("date")["parity_slope"].first().dropna()
    if not (fails := parity.breaks_parity(by_date)).any():
        return
    slope = float(by_date[fails].quantile(0.5, interpolation="lower"))
    spot, fix = expiries["spot"].median(), fixes.MAPPING
    if slope > 0.25:
        cause, remedy = (
            "Calls and puts seem to be swapped.",
            "Check the column that gives the type.",
        )
    elif 0.7 < -slope * spot < 1.4 and not 0.7 < -100 * slope < 1.4:
        cause = "Prices seem to be in units of the underlying, such as coins."
        remedy = "Import them as prices in coin."
        fix = Fix("Convert the prices…", "import", "prices_in", "coin")
    elif slope < 0 and (factor := _power_of_ten(-1 / slope)):
        remedy = f"Divide the strikes by {factor:g} on import."
        fix = Fix("Rescale the strikes…", "import", "strike_divisor", f"{factor:g}")
        cause = (
            f"The strikes seem to be {factor:,g} times too large for the prices, as if in cents."
        )
        if factor < 1:
            cause = f"The prices seem to be {1 / factor:,g} times too large, as if for a contract."
            remedy, fix = "Give prices for one unit of the underlying.", fixes.MAPPING
    else:
        cause = "Strikes and prices seem to be in different units, or in the wrong columns."
        remedy = "Check the file's columns and units."
    found = (
        f"Call less put moves by {slope:.3g} for each unit of strike, where parity gives about −1."
    )
    yield notice_of_dates(fails, f"{found} {cause}", remedy, fix)


def _power_of_ten(value: float) -> float:
    """The one that is near the value, or else 0."""
    power = 10.0 ** round(np.log10(value))
    return power if 0.7 < value / power < 1.4 else 0.0


def _of_forwards(expiries: pd.DataFrame) -> Iterator[Notice]:
    known = expiries[(expiries["parity_forward"] > 0) & (expiries["spot"] > 0)]
    is_near = strays.is_near_the_spot(known["parity_forward"], known["spot"], known["years"])
    is_far = pd.Series(~is_near, known.index)
    if not (fails := is_far.groupby(known["date"]).mean() >= 0.5).any():
        return
    first = known[is_far & known["date"].isin(fails.index[fails])].iloc[0]
    cause = (
        f"Put-call parity gives a forward of {first['parity_forward']:,.6g} beside a spot of "
        f"{first['spot']:,.6g}. The spot may be another underlying's, of another date or adjusted "
        "for a split, or the contracts may have been adjusted."
    )
    yield notice_of_dates(fails, cause, "Check the underlying's price.", fixes.MAPPING)


def _of_unpaired(quotes: pd.DataFrame, expiries: pd.DataFrame) -> Iterator[Notice]:
    """Without parity, only the slope of prices shows where the money is."""
    is_paired = quotes["date"].isin(expiries["date"][expiries["parity_forward"] > 0])
    priced = quotes[~is_paired & _is_priced(quotes)]
    if len(priced) and (fails := slopes.misses_the_money(priced)).any():
        cause = (
            "Options that should be out of the money are priced as if deep in it. The spot may be "
            "another underlying's or adjusted for dividends or a split, or the prices too large."
        )
        fails = fails.reindex(quotes["date"].unique(), fill_value=False)
        yield notice_of_dates(fails, cause, "Check the underlying's price.", fixes.MAPPING)


def _of_chosen_forward(
    kind: str, quotes: pd.DataFrame, kept: Bools, expiries: pd.DataFrame
) -> Iterator[Notice]:
    """It is no fault of the data, but every model then misses calls and puts in opposite ways."""
    if kind == "parity" or not kept.any():
        return
    chain = ["date", "root", "expiry"]
    both = quotes.loc[kept, [*chain, "forward"]]
    both = both.merge(expiries[[*chain, "parity_forward"]], on=chain).dropna()
    gaps = both["forward"] / both["parity_forward"] - 1
    if (share := (is_far := gaps.abs() > _FORWARD_GAP).mean()) > 0.1:
        cause = (
            f"For {share:.0%} of the quotes, the forward is over {_FORWARD_GAP:.0%} from the one "
            f"that put-call parity implies (by a median of {gaps[is_far].median():+.1%}). "
            "Dividends or a futures basis may be missing, and that adds to every model's errors."
        )
        fix = Fix("Use the parity forward", "setting", "pricing.forward", "parity")
        yield Notice(cause, "Load the dividends, or choose the parity forward.", fix)


def _of_repeats(quotes: pd.DataFrame) -> Iterator[Notice]:
    """Repeated quotes that the screen could tell apart have no price by now."""
    if not (twice := by_piece(_repeated, quotes)).any():
        return
    is_daily = _is_daily(quotes)
    is_doubtful = is_daily & quotes["date"].isin(quotes["date"][twice].unique())
    prices = quotes.loc[is_doubtful, [*_CONTRACT, "price"]].groupby(_CONTRACT, observed=True)
    differs = prices["price"].max() > 1.5 * prices["price"].min()
    dates = quotes["date"][is_daily].unique()
    fails = (differs.groupby("date").mean() > 0.2).reindex(dates, fill_value=False)
    if fails.any():
        cause = (
            "Many contracts are quoted more than once, at very different prices. The file may mix "
            "expiries, types or underlyings that were not told apart."
        )
        remedy = "Check the columns of the expiry, the type and the symbol."
        yield notice_of_dates(fails, cause, remedy, fixes.MAPPING)


def _is_daily(quotes: pd.DataFrame) -> pd.Series:
    return (quotes["price"] > 0) & quotes["time"].isna()


def _repeated(quotes: pd.DataFrame) -> Bools:
    twice = _is_daily(quotes).to_numpy(copy=True)
    if twice.any():
        twice[twice] = repeats(*(quotes[name].values[twice] for name in _CONTRACT))
    return twice


def _of_strays(quotes: pd.DataFrame, kept: Bools, is_screened: bool) -> Iterator[Notice]:
    fault = (
        "cannot be of this underlying at this time, by the bounds that hold in any model. They may "
        "be adjusted contracts, strikes from before a split, or stale prices."
    )
    if not is_screened:
        if count := quotes["is_stray"][kept].sum():
            cause = f"{counted(count, 'quote')} of the sample's {kept.sum():,} {fault}"
            severity = "serious" if count > 0.05 * kept.sum() else "note"
            yield Notice(cause, "Set them aside.", _SCREEN, severity)  # type: ignore[arg-type]
        return
    stray = quotes[quotes["is_stray"]]
    if stray.empty:
        return
    is_judged = (quotes["price"] > 0) | quotes["is_stray"]
    share = len(stray) / is_judged.sum()
    # Old strikes lie far out. Near the money, it may as well be the rest that are wrong.
    is_central = is_judged & (quotes["strike"] / quotes["spot"]).between(0.8, 1.25)
    first, reasons = stray.iloc[0], stray["set_aside"].value_counts()
    kind = "call" if first["is_call"] else "put"
    cause = (
        f"Set aside: {counted(len(stray), 'quote')} ({share:.1%}) that {fault} The first is the "
        f"{first['expiry']:%Y-%m-%d} {first['strike']:g} {kind} of "
        f"{first['date']:%Y-%m-%d}, and the commonest reason is: {reasons.idxmax()}."
    )
    if share >= 0.4 or quotes["is_stray"][is_central].mean() >= 0.15:
        remedy = (
            "With so many, check the spot, the types and the units, and that there is one market."
        )
        yield Notice(cause, remedy, fixes.MAPPING, "serious")
    else:
        yield Notice(cause, severity="warning" if share > 0.01 else "note")


def _of_rates(valuation: Valuation, expiries: pd.DataFrame, is_carried: bool) -> Iterator[Notice]:
    rates = valuation.market.rates
    if rates.empty or expiries["rate"].isna().all():
        return
    long = expiries[expiries["years"] > 0.08]
    growth = np.log(long["parity_forward"] / long["spot"]) / long["years"]
    # Dividends are never negative, so the forward's growth is the least that the rate can be.
    implied = long["smooth_rate"].fillna(growth.where(is_carried & (long["years"] > 0.2)))
    loaded, implied = expiries["rate"].median(), implied.dropna().median()
    of_parity = long["smooth_rate"].dropna().median()
    given = f"The interest rate is {100 * loaded:.3g}% a year"
    remedy = "Give a constant in percent, as 5 for 5%, or import the rates in their right unit."
    if 0 < loaded < _TINY_RATE and implied > _LOW_GROWTH:
        cause = f"{given}, where prices imply {implied:.1%}. A decimal seems to be read as percent."
        yield Notice(cause, remedy, fixes.RATES, "serious")
    elif 0 < loaded <= _TINY_RATE / 2 and np.isnan(implied) and (rates["date"] == ALWAYS).all():
        if not _growth_between(expiries) < _LOW_GROWTH:
            cause = f"{given}. Was {100 * loaded:.3g} meant as a decimal?"
            yield Notice(cause, remedy, fixes.RATES, "serious")
    elif abs(loaded - of_parity) > 0.03:
        cause = f"{given}, where put-call parity implies {of_parity:.1%}."
        severity = "serious" if abs(loaded - of_parity) > 0.1 else "warning"
        yield Notice(cause, "Check its currency, its dates and its unit.", fixes.RATES, severity)  # type: ignore[arg-type]


def _growth_between(expiries: pd.DataFrame) -> float:
    """The forward's growth from a date's first expiry, needing no spot. NaN without later ones."""
    known = expiries[expiries["parity_forward"] > 0].sort_values("years")
    first = known.groupby("date")[["parity_forward", "years"]].transform("first")
    years = known["years"] - first["years"]
    growth = np.log(known["parity_forward"] / first["parity_forward"]) / years
    return float(growth[years > 0.2].median())


def _of_expired(quotes: pd.DataFrame, fix: Fix) -> Iterator[Notice]:
    """A call and a put that are both bid have time left, whatever their dates say."""
    bid = quotes[(quotes["days"] <= -_LONG_EXPIRED) & (quotes["bid"] > 0.002 * quotes["strike"])]
    sides = bid.groupby(["date", "expiry", "strike"], as_index=False)["is_call"].nunique()
    if (live := sides[sides["is_call"] == 2]).empty:
        return
    dates, first = quotes["date"].unique(), live.iloc[0]
    cause = (
        f"Calls and puts that expired on {first['expiry']:%Y-%m-%d} are still bid on "
        f"{first['date']:%Y-%m-%d}. The quotes seem older than their date."
    )
    fails = pd.Series(np.isin(dates, live["date"]), dates)
    yield notice_of_dates(fails, cause, _CHECK_THE_DATES, fix)


def _is_priced(quotes: pd.DataFrame) -> pd.Series:
    return (quotes["price"] > 0) & (quotes["forward"] > 0) & (quotes["days"] > 1)


def _at_the_money(quotes: pd.DataFrame) -> pd.DataFrame:
    priced = quotes.loc[_is_priced(quotes), ["date", "expiry", "strike", "forward"]]
    distance = np.abs(np.log(priced["strike"] / priced["forward"]))
    nearest = distance.groupby([priced["date"], priced["expiry"]]).transform("min")
    return quotes.loc[priced.index[distance <= nearest + 0.01]]


def _of_volatility(quotes: pd.DataFrame, is_stock: bool, redate: Fix) -> Iterator[Notice]:
    parts = (quotes[rows] for rows in pieces(quotes["date"].to_numpy()))
    at_the_money = pd.concat(map(_at_the_money, parts))
    by_date = at_the_money.groupby("date")["implied_volatility"]
    if (fails := by_date.count() < by_date.size() / 4).any():
        cause = (
            "Most prices near the money lie below intrinsic value or above the underlying, so that "
            "no volatility gives them. The spot, the types or the unit of the prices may be wrong."
        )
        yield notice_of_dates(fails, cause, "Check the file's columns and units.", fixes.MAPPING)
    levels = by_date.median().dropna()
    highest = HIGHEST_OF_A_STOCK if is_stock else HIGHEST_VOLATILITY
    for fails, causes in (
        (levels < LOWEST_VOLATILITY, "prices are too small for the strikes, or expiries too far"),
        (levels > highest, "prices are too large for the strikes, or expiries too near"),
    ):
        if fails.any():
            cause = (
                f"Implied volatility at the money is {levels[fails].median():.1%}, which few "
                f"markets have seen. Probably the {causes}."
            )
            yield notice_of_dates(fails, cause, "Check the units and the dates.", fixes.MAPPING)
            return
    if (extreme := levels[levels > HIGHEST_VOLATILITY]).size:
        cause = f"Implied volatility at the money reaches {extreme.max():.0%}."
        yield Notice(cause, "Unless the stock was in distress, check the units and the dates.")
    if (fails := slopes.loses_value_with_time(at_the_money)).any():
        cause = (
            "At the money, later expiries are worth less than half of earlier ones. The day and "
            "the month of the expiries may be swapped."
        )
        yield notice_of_dates(fails, cause, _CHECK_THE_DATES, fixes.MAPPING)
    elif not is_stock:  # whose later expiries may span an announcement
        yield from _of_term_structure(at_the_money[at_the_money["days"] >= 7], redate)


def _of_term_structure(at_the_money: pd.DataFrame, fix: Fix) -> Iterator[Notice]:
    """A date that is too early adds the same idle days to every expiry, which dilute the first."""
    curves = at_the_money.groupby(["date", "expiry"])["implied_volatility"].median().dropna()
    by_date = curves.groupby("date")
    first, usual = by_date.first(), by_date.median()
    if (fails := (first < 0.4 * usual)[by_date.size() >= 3]).any():
        date = fails.idxmax()
        cause = (
            f"The nearest expiry's implied volatility is {first[date]:.1%}, where later ones have "
            f"{usual[date]:.1%}. The quotes seem newer than their date."
        )
        yield notice_of_dates(fails, cause, _CHECK_THE_DATES, fix)
