"""The name of one parameter of a fit."""

from typing import NamedTuple


class Key(NamedTuple):
    """One parameter of one group of quotes, such as an expiry."""

    group: str
    name: str

    def __str__(self) -> str:
        return f"{self.name} ({self.group})" if self.group else self.name
