"""Ids, by which code finds a table, figure, column or reason whatever it is shown as."""

import re
from collections.abc import Collection


def id_from(words: str) -> str:
    """The id of something that is given none: "Sample funnel" has "sample-funnel".

    Projects of formats 1 and 2 store no ids and get theirs so, and this must never change.
    """
    return "-".join(re.findall(r"[^\W_]+", words.lower()))


def unused_id(wanted: str, taken: Collection[str]) -> str:
    """`wanted`, or else the first of wanted-2, wanted-3 and so on that is not taken."""
    found, number = wanted, 1
    while found in taken:
        found = f"{wanted}-{(number := number + 1)}"
    return found
