"""Settle how a file spells its dates and numbers: by its own evidence, or by asking."""

import re
from collections.abc import Mapping, Sequence
from datetime import date

from engine.data.cells.column import Cells
from engine.data.cells.dates import ORDERS, Readings, in_order, possible_orders
from engine.data.cells.numbers import read_number, weigh_marks
from engine.data.mapping import DateOrder, DecimalMark
from engine.data.options import Question
from engine.data.reading.plan import Plan
from engine.data.reading.resolver import Ruling, resolve, settled

_EAST_ASIAN = re.compile("[一-鿿가-힣]")  # where no one writes a decimal comma


def date_order(
    plan: Plan, dates: Mapping[str, Readings], known: Mapping[str, date | None]
) -> DateOrder:
    """`dates` has the readings of every distinct date in the file, and `known` what some mean."""
    possible = possible_orders(dates.values())
    told = settled(plan, "date_order")
    if told in possible or (told != plan.layout.date_order and not possible):
        return told
    if plan.layout.date_order in possible:
        return plan.layout.date_order
    borne_out = [
        order
        for order in possible
        if all(in_order(dates[t], order) == d for t, d in known.items() if d)
    ]
    rivals = (
        borne_out
        or possible
        or [order for order in ORDERS if any(order in r for r in dates.values())]
    )
    doubtful = ((text, readings) for text, readings in dates.items() if "" not in readings)
    disputed = [text for text, r in doubtful if len({in_order(r, o) for o in rivals}) > 1]
    if not disputed:
        return rivals[0]
    example = disputed[0]
    prompt = (
        f"The date {example} in {plan.name} can be read in more than one way. Which is meant?"
        if possible
        else f"{plan.name} writes its dates in more than one order, as in {example}. "
        "Which is right? Dates that do not fit it will be left out."
    )
    choices = {
        str(order): ORDERS[order] + (f": {day.day} {day:%B %Y}" if day else "")
        for order in rivals
        for day in [in_order(dates[example], order)]
    }
    raise Question("date_order", prompt, choices)


def half_converted(dates: Mapping[str, Readings]) -> date | None:
    """A date whose day and month Excel may have swapped, while leaving as text all it could not."""
    real = [readings[""] for readings in dates.values() if "" in readings]
    texts = [readings for readings in dates.values() if readings and "" not in readings]
    if not texts or any(day.day > 12 for day in real):
        return None
    if any(("dmy" in readings) == ("mdy" in readings) for readings in texts):
        return None
    return next((day for day in real if day.day != day.month), None)


def decimal_mark(plan: Plan, columns: Sequence[Cells]) -> DecimalMark:
    grid = plan.head.grid
    has_comma = any(cells.mentions(",") for cells in columns)
    if grid.lone_point and not has_comma and not settled(plan, "decimal"):
        return grid.lone_point
    proven, doubtful = weigh_marks(columns)
    if not doubtful:  # either mark gives the same numbers
        return "comma" if has_comma else "point"
    proof = proven[0] if len(proven) == 1 else None
    return resolve(
        plan, "decimal", lambda: Ruling(_usual_mark(plan, proven, doubtful)), proof
    ).value


def _usual_mark(plan: Plan, proven: Sequence[DecimalMark], doubtful: str) -> DecimalMark:
    grid = plan.head.grid
    if plan.mapping.role == "rates":  # no rate runs to thousands
        return "comma" if "," in doubtful else "point"
    if not proven and _EAST_ASIAN.search("".join(plan.head.labels)):
        return "point"
    if not proven and (usual := grid.lone_comma if "," in doubtful else grid.lone_point):
        return usual
    raise Question(
        "decimal",
        f"The number {doubtful} in {plan.name} can be read in two ways. Which is the decimal mark?",
        {
            "point": f"A point: it is {read_number(doubtful, 'point'):g}",
            "comma": f"A comma: it is {read_number(doubtful, 'comma'):g}",
        },
    )
