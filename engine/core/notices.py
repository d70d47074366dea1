"""What the user should know of a file, a sample or a run, and what to do about it."""

from collections.abc import Iterable
from typing import Literal, TypeAlias, get_args

import msgspec

Severity: TypeAlias = Literal["serious", "warning", "note"]
"""A serious notice says that the results should not be believed, and stands above them."""


class Fix(msgspec.Struct, frozen=True):
    """What applies a remedy. The command line shows it as a flag, and the window as a button."""

    label: str
    """For the button, as in "Load rates…"."""
    kind: Literal["setting", "import", "model"]
    key: str
    """A study's key, such as "filters.max_spread", or an import option, such as "spot"."""
    value: str = ""
    """As typed on the command line. An import option may leave it for the user to supply."""

    @property
    def flag(self) -> str:
        if self.kind == "setting":
            return f"--set {self.key}={self.value}"
        return f"--{self.key.replace('_', '-')} {self.value}".rstrip()


class Notice(msgspec.Struct, frozen=True, omit_defaults=True):
    cause: str
    """One or more whole sentences, as is the remedy. Neither names a flag."""
    remedy: str = ""
    fix: Fix | None = None
    severity: Severity = "warning"

    @property
    def text(self) -> str:
        return f"{self.cause} {self.remedy}".strip()

    @property
    def with_flag(self) -> str:
        """For the command line and for Python."""
        return f"{self.text.removesuffix('.')} ({self.fix.flag})." if self.fix else self.text


def gravest_first(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Each notice once."""
    order = get_args(Severity)
    return tuple(sorted(dict.fromkeys(notices), key=lambda notice: order.index(notice.severity)))


def as_warnings(notices: Iterable[Notice]) -> tuple[str, ...]:
    return tuple(notice.with_flag for notice in notices if notice.severity != "note")
