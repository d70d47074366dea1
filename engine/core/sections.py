"""The sections of a chapter, in which every table and figure has its place."""

from typing import Literal, TypeAlias

Section: TypeAlias = Literal[
    "data",
    "estimates",
    "in-sample",
    "out-of-sample",
    "hedging",
    "implied",
    "forecasts",
    "returns",
    "results",
    "robustness",
    "record",
]

SECTIONS: dict[Section, str] = {
    "data": "Data",
    "estimates": "Estimates",
    "in-sample": "In-sample fit",
    "out-of-sample": "Out-of-sample performance",
    "hedging": "Hedging",
    "implied": "What prices imply",
    "forecasts": "Volatility forecasts",
    "returns": "Option returns",
    "results": "Results",
    "robustness": "Robustness",
    "record": "Record of the run",
}
"""Their headings, in a journal's order. "results" takes whatever belongs to no other."""
