"""The table of estimates that GARCH option papers print."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.garch.estimated import Estimated, estimated, require_estimated
from engine.core.values import Column, Output, Table
from engine.models.panel import FEWEST_DAYS
from engine.presentation.method import Method
from engine.presentation.prose import counted, listed

_SYMBOLS = {
    "omega": "ω",
    "alpha": "α",
    "beta": "β",
    "gamma": "γ",
    "alpha_gamma1": "αγ₁",
    "rho": "ρ",
    "phi": "φ",
    "phi_gamma2": "φγ₂",
    "theta": "θ",
    "lambda": "λ",
    "k": "k",
}
_FIGURES = ("Persistence", "Long-run volatility", "Persistence*", "Long-run volatility*")
_LIKELIHOODS = ("ℓ of returns", "ℓ of options", "ℓ of both")
_SOURCES = {"returns": "Returns", "options": "Options", "joint": "Joint", "joint-kernel": "Kernel"}


class GarchEstimates(Analysis, frozen=True, kw_only=True):
    id = "garch-estimates"
    name = "GARCH estimates"
    summary = "Estimates with standard errors, likelihoods, persistence and long-run volatility."
    section = "estimates"

    @classmethod
    def is_called_for(cls, inputs: AnalysisInputs) -> bool:
        return bool(estimated(inputs))

    def methodology(self) -> Method:
        return Method.of(
            "With $e$ the $N$ price errors over vega, the log likelihoods of the returns and of "
            "the options are",
            r"$$ℓ_R = -\frac{1}{2}\sum (\ln 2πh_t + z_t^2), \qquad "
            r"ℓ_O = -\frac{N}{2}\left(\ln \frac{2π\sum e^2}{N} + 1\right).$$",
            "A joint estimate maximises their sum, by Fisher's scoring. Standard errors are of "
            "the sandwich form. Option errors persist, so scores are summed by date, and their "
            "variance is the larger of the cosine estimate and that for independent dates.",
        )

    def run(self, inputs: AnalysisInputs) -> Iterator[Output]:
        found = require_estimated(inputs)
        names = {name for each in found for name in each.fit.groups[""]}
        parameters = [*filter(names.__contains__, _SYMBOLS), *sorted(names - _SYMBOLS.keys())]
        rows = [*(_SYMBOLS.get(name, name) for name in parameters), *_FIGURES, *_LIKELIHOODS]
        labels = [(each.model.name, each.model.estimation) for each in found]
        is_plain = len(set(labels)) == len(labels)
        columns = [_column(each, parameters, is_plain) for each in found]
        notes = [
            *_notes(found, _sample),
            "The parameters are daily and physical. An asterisk marks the risk-neutral measure. "
            "Volatility is a fraction a year, and has no long run where the persistence reaches 1. "
            "Each ℓ is at the column's estimate, whether or not that maximised it. Options alone "
            "cannot tell λ, so it is held at zero there.",
            "A parameter has no standard error if it is held, at a bound or undetermined, or is "
            f"fitted to options on fewer than {FEWEST_DAYS} dates. The errors allow for dependence "
            "between dates, but are too small where a model misses for months on end.",
            *_notes(found, _trouble),
        ]
        columns.insert(0, Column.of("Parameter", rows, "text"))
        yield Table(self.heading, columns, notes, intro=_intro(found))


def _column(each: Estimated, parameters: Sequence[str], is_plain: bool) -> Column:
    fit, state = each.fit, each.fit.state
    likelihoods = state["returns_likelihood"], state["options_likelihood"]
    values = [fit.groups[""].get(name, np.nan) for name in parameters]
    errors = [fit.standard_errors.get(name, np.nan) for name in parameters]
    return Column.of(
        each.prices.name,
        [*values, *state["figures"], *likelihoods, sum(likelihoods)],
        "significant",
        decimals=4,
        standard_errors=np.array([*errors, *state["figure_errors"], *[np.nan] * len(_LIKELIHOODS)]),
        group=each.model.name if is_plain else "",
        label=_SOURCES[each.model.estimation] if is_plain else "",
    )


def _notes(found: Sequence[Estimated], text_of: Callable[[Estimated], str]) -> Iterator[str]:
    """Each text once, after the columns of which it is true."""
    names: dict[str, list[str]] = {}
    for each in found:
        names.setdefault(text_of(each), []).append(each.prices.name)
    for text, own in names.items():
        if text:
            yield f"{'Every column' if len(names) == 1 else listed(own)}: {text}."


def _sample(each: Estimated) -> str:
    state = each.fit.state
    which = f"the last of {each.count:,} estimates, with " if each.count > 1 else ""
    text = (
        f"{which}{counted(state['returns'], 'return')} from "
        f"{np.datetime64(int(state['first_day']), 'D')} to {each.date}"
    )
    if not state["quotes"]:
        return text
    dates = counted(len(each.days), "date")
    return f"{text}, and {counted(state['quotes'], 'quote')} on {dates} from {each.days[0]}"


def _trouble(each: Estimated) -> str:
    fit = each.fit
    bounds = listed(_SYMBOLS.get(name, name) for name in fit.at_bound)
    parts = [
        fit.note[:1].lower() + fit.note[1:],
        "" if fit.converged else "the search did not converge",
        bounds and f"{bounds} at a bound",
    ]
    return "; ".join(filter(None, parts))


def _intro(found: Sequence[Estimated]) -> str:
    spans = []
    for label, is_of_options in (("from returns alone", False), ("with options", True)):
        own = [each for each in found if (each.model.estimation != "returns") == is_of_options]
        if values := sorted(f"{each.fit.state['figures'][0]:.3f}" for each in own):
            span = " to ".join(dict.fromkeys([values[0], values[-1]]))
            spans.append(f"{span} {label}")
    return f"This table gives each model's estimate. The daily persistence is {listed(spans)}."
