"""Find a table, figure or analysis by the words that a reader would use for it."""

import re

_DESCRIPTIVE = "descriptive summary statistics"
_PARAMETERS = "parameter estimates means averages standard deviations coefficients"

OTHER_WORDS = {
    "prices-by-class": f"{_DESCRIPTIVE} of the sample of options",
    "the-underlying-by-period": f"{_DESCRIPTIVE} of returns",
    "sample-funnel": "filters exclusions data cleaning",
    "parameter-stability": _PARAMETERS,
    "estimates-by-date": _PARAMETERS,
    "pricing-errors": "moneyness maturity mispricing bias RMSE MAE MAPE",
    "model-confidence-set": "MCS significance tests",
    "diebold-mariano": "DM significance tests",
    "paired-tests": "significance",
    "worst-days": "outliers",
    "smile": "skew smirk",
    "implied-series": "VIX",
    "variance-risk-premium": "VRP",
    "risk-neutral-densities": "distribution RND moments",
}
"""What else the field calls the things whose ids start so."""


def words_for(id: str, *texts: str) -> frozenset[str]:
    """All by which a search finds something."""
    others = (words for start, words in OTHER_WORDS.items() if id.startswith(start))
    return frozenset(_words(" ".join([*texts, *others])))


def matches(query: str, words: frozenset[str]) -> bool:
    """Whether each word of the query starts one of these, in the singular or the plural."""
    stems = (re.sub(r"(?<=...)(ies|es|s|y|e)$", "", word) for word in _words(query))
    return all(any(word.startswith(stem) for word in words) for stem in stems)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())
