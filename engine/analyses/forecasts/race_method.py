"""The race of forecasts, as a report's method section describes it."""

from collections.abc import Sequence

from engine.analyses.forecasts.names import IMPLIED, SOURCES, Name
from engine.presentation.method import Method, Reference
from engine.presentation.prose import listed
from engine.presentation.references import (
    BOLLERSLEV,
    DIEBOLD_MARIANO,
    HANSEN_LUNDE_NASON,
)

_CHRISTENSEN_PRABHALA = Reference(
    "Christensen, B. J.; Prabhala, N. R.",
    1998,
    "The relation between implied and realized volatility",
    "Journal of Financial Economics",
    "50(2), 125–150",
)
_CORSI = Reference(
    "Corsi, F.",
    2009,
    "A simple approximate long-memory model of realized volatility",
    "Journal of Financial Econometrics",
    "7(2), 174–196",
)
_MINCER_ZARNOWITZ = Reference(
    "Mincer, J.; Zarnowitz, V.",
    1969,
    "The evaluation of economic forecasts",
    "Economic Forecasts and Expectations",
    "National Bureau of Economic Research, 3–46",
)
_PATTON_SHEPPARD = Reference(
    "Patton, A. J.; Sheppard, K.",
    2009,
    "Evaluating volatility and correlation forecasts",
    "Handbook of Financial Time Series",
    "Springer, 801–838",
)
_PATTON = Reference(
    "Patton, A. J.",
    2011,
    "Volatility forecast comparison using imperfect volatility proxies",
    "Journal of Econometrics",
    "160(1), 246–256",
)


def describe(forecasts: Sequence[Name], scales: Sequence[str], window: int, horizon: str) -> Method:
    return Method.of(
        """Each forecast $f_t$ is made at the close of date $t$. Its target is the realised variance
        of the $h$ trading days that follow, from daily log returns $r$ and a year of $A$ days:""",
        r"$$\text{RV}_t = \frac{A}{h} \sum_{j=1}^h r_{t+j}^2$$",
        horizon,
        _forecasts(forecasts, window),
        f"""All are judged on the dates that they share, by the squared error and by QLIKE, two
        losses whose ranking {_PATTON.cited} shows to be robust to noise in the target:""",
        r"""$$\text{QLIKE}_t = \frac{\text{RV}_t}{f_t} - \ln \frac{\text{RV}_t}{f_t} - 1$$""",
        f"""Pairs are compared by the test of {DIEBOLD_MARIANO.cited}, and all at once by the model
        confidence set of {HANSEN_LUNDE_NASON.cited}. The regression of {_MINCER_ZARNOWITZ.cited}
        explains the target by one forecast, and an encompassing regression by an implied forecast
        and one from past returns. Both are in {listed(dict.fromkeys(scales))}. They are run on all
        dates, whose targets overlap, and repeated on dates one horizon apart, as in
        {_CHRISTENSEN_PRABHALA.cited}. With the cosine variance, their p-values come from scores
        under each null, on errors relative to the forecast, after {_PATTON_SHEPPARD.cited}.""",
        _PATTON_SHEPPARD,
        _PATTON,
        DIEBOLD_MARIANO,
        HANSEN_LUNDE_NASON,
        _MINCER_ZARNOWITZ,
        _CHRISTENSEN_PRABHALA,
    )


def _forecasts(forecasts: Sequence[Name], window: int) -> Method:
    implied = [
        "a published index where one is loaded" if name == "published" else SOURCES[name].in_prose
        for name in IMPLIED
        if name in forecasts
    ]
    estimated = f"estimated on each month's first trading day from up to {window:,} earlier days"
    sentences = {
        "historical": "The historical forecast is the realised variance of the past $h$ days.",
        "garch": f"""The GARCH(1,1) forecast, after {BOLLERSLEV.cited}, is the mean of the squared
            returns expected over the horizon. It is {estimated}, and updated with each return.""",
        "har": f"""The HAR forecast, after {_CORSI.cited}, regresses the target on the mean squared
            returns of the past 1, 5 and 22 days. It is {estimated} whose targets had ended. A
            forecast below all of those targets is replaced by their mean.""",
    }
    opening = (
        f"Option prices forecast it by the square of {listed(implied, 'or')}." if implied else ""
    )
    works = [work for name, work in (("garch", BOLLERSLEV), ("har", _CORSI)) if name in forecasts]
    chosen = [sentence for name, sentence in sentences.items() if name in forecasts]
    return Method.of(" ".join([opening, *chosen]), *works)
