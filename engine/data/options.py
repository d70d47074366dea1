"""What the user can tell the importer, and how the importer asks when a file does not say."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from engine.core.errors import InputError
from engine.core.notices import Notice
from engine.data import fixes
from engine.data.cells.dates import date_readings
from engine.data.mapping import (
    Clock,
    DateOrder,
    DayCount,
    DecimalMark,
    FileMapping,
    PricesIn,
    Unit,
    Values,
)
from engine.data.source import Role

Session: TypeAlias = Literal["day", "after-hours", "both"]
Topic: TypeAlias = Literal[
    "symbol", "date", "expiry", "type", "date_order", "decimal", "unit", "series", "column", "role",
    "spot", "strike", "values", "same_market", "sheet", "session", "expiries",
]  # fmt: skip

ANSWERS: Mapping[str, tuple[str, ...]] = {
    **dict.fromkeys(("symbol", "date", "expiry", "spot", "series", "column"), ()),
    **dict.fromkeys(("sheet", "encoding", "strike", "strike_divisor", "time_zone"), ()),
    "expiries": (),
    "day_count": get_args(DayCount)[1:],
    "clock": get_args(Clock)[1:],
    "accept_reading": ("yes",),
    "values": get_args(Values)[1:],
    "prices_in": get_args(PricesIn)[1:],
    "same_market": ("yes", "no"),
    "type": ("C", "P"),
    "date_order": get_args(DateOrder)[1:],
    "decimal": get_args(DecimalMark)[1:],
    "unit": get_args(Unit)[1:],
    "role": get_args(Role),
    "session": get_args(Session),
}
"""Everything that can be answered, with the answers allowed where they are few."""
NUMBERS = {"spot": "a price", "strike": "a strike", "strike_divisor": "a divisor"}
"""The answers that are numbers. Any other that has no choices is a date or a name."""

_SAME_FOR_EVERY_FILE = ("symbol", "date_order", "decimal")
_CHOICES_NAMED = 12


class Question(InputError):  # noqa: N818
    """Something that the file cannot tell us. `ImportOptions.answered` takes the answer."""

    def __init__(
        self,
        topic: Topic,
        prompt: str,
        choices: Mapping[str, str] | Sequence[str] = (),
        *,
        file: str = "",
        suggestion: str = "",
        items: Sequence[str] = (),
    ) -> None:
        self.topic = topic
        self.prompt = prompt
        self.choices = dict(choices) if isinstance(choices, Mapping) else {c: c for c in choices}
        """Each possible answer with its description. A date or a number has none."""
        self.file = file
        self.suggestion = suggestion
        self.items = tuple(items)
        """The contract months that each need a date, which `expiries_answer` joins."""
        self.others: tuple[Question, ...] = ()
        """What the same file leaves open besides."""
        self.path: Path | None = None
        """With `file`, where to map its columns instead."""
        super().__init__(f"{prompt} {self._remedy()}")
        self.notice = Notice(prompt)

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *map(str, self.others)])

    @property
    def flag(self) -> str:
        return _flag(self.topic)

    def _remedy(self) -> str:
        if self.items:
            form = expiries_answer(dict.fromkeys(self.items, "YYYY-MM-DD"))
            return f'Give them with {self.flag} "{form}".'
        if not self.choices:
            hint = f" (the file suggests {self.suggestion})" if self.suggestion else ""
            form = "NUMBER" if self.topic in NUMBERS else "YYYY-MM-DD"
            return f"Give it with {self.flag} {form}{hint}."
        answers = list(self.choices)
        if self.topic == "symbol" and len(answers) > _CHOICES_NAMED:
            answers[_CHOICES_NAMED:] = [f"or one of {len(answers) - _CHOICES_NAMED} others"]
        return f"Choose with {self.flag}: {', '.join(answers)}."


class NeedsMapping(InputError):  # noqa: N818
    """The file can be opened, but the user must say what its columns mean."""

    _REMEDY = (
        "Check that it is the right file. If so, map its columns in the window's "
        "import dialog, which can save the mapping for later use."
    )

    def __init__(self, cause: str, path: Path, document: str) -> None:
        self.cause = cause
        self.path = path
        self.document = document
        """The name of the file, or of the file inside the archive at `path`."""
        super().__init__(Notice(cause, self._REMEDY, fixes.MAPPING))


class DoubtfulReading(NeedsMapping):
    """A reading breaks a fact that holds for any option table, or rests on its values alone."""

    _REMEDY = "Map its columns in the window's import dialog, which can save the mapping."

    def __init__(self, cause: str, path: Path, document: str, rows: Sequence[str]) -> None:
        super().__init__(cause, path, document)
        self.rows = tuple(rows)

    def __str__(self) -> str:
        remedy = f"{self._REMEDY} Or take this reading as it is, with --accept-reading."
        return "\n".join([self.cause, *(f"  {row}" for row in self.rows), remedy])


class NoDataError(InputError):
    """The file is sound, and gives nothing. Among the files of a folder it is only a warning."""


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """Answers for one import. Each is used only for the files that leave its question open."""

    symbol: str = ""
    date: str = ""
    expiry: str = ""
    type: str = ""
    spot: str = ""
    date_order: DateOrder = ""
    decimal: DecimalMark = ""
    unit: Unit = ""
    series: str = ""
    column: str = ""
    role: Role | Literal[""] = ""
    sheet: str = ""
    encoding: str = ""
    session: Session = "day"
    mappings: tuple[FileMapping, ...] = ()
    """Each is used for the files that have its header."""
    offers: tuple[FileMapping, ...] = ()
    """A file that has the header of one of these raises `NeedsMapping`, for the user to confirm."""
    by_file: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    strike: str = ""
    strike_divisor: str = ""
    prices_in: PricesIn = ""
    values: Values = ""
    same_market: str = ""
    time_zone: str = ""
    expiries: str = ""
    day_count: DayCount = ""
    clock: Clock = ""
    accept_reading: str = ""

    @classmethod
    def from_answers(
        cls, answers: Mapping[str, object], mappings: tuple[FileMapping, ...] = ()
    ) -> "ImportOptions":
        """Options from answers that a person typed, each checked before any file is read."""
        checked: dict[str, Any] = {}
        for name, answer in answers.items():
            if name not in ANSWERS:
                raise TypeError(f"'{name}' is not an import option. Use: {', '.join(ANSWERS)}.")
            if answer is not False and answer not in (None, ""):
                checked[name] = _checked(name, "yes" if answer is True else str(answer).strip())
        return cls(**checked, mappings=mappings)

    def answered(self, question: Question, answer: str) -> "ImportOptions":
        answers: dict[str, Any] = {question.topic: answer}
        if question.topic in _SAME_FOR_EVERY_FILE:
            return replace(self, **answers)
        return self.with_answers(question.file, answers)

    def with_answers(self, file: str, answers: Mapping[str, str]) -> "ImportOptions":
        """These options, with answers that hold for one file only."""
        merged = {**self.by_file.get(file, {}), **answers}
        return replace(self, by_file={**self.by_file, file: merged})

    def for_file(self, file: str) -> "ImportOptions":
        answers: Mapping[str, Any] = self.by_file.get(file, {})
        return replace(self, **answers)


def expiries_answer(days: Mapping[str, str]) -> str:
    return "; ".join(f"{month}={day}" for month, day in days.items())


def expiries_in(answer: str) -> dict[str, str]:
    """The day of each contract month in an answer such as "A2505=2025-04-08; A2507=2025-06-09"."""
    pairs = (pair.partition("=") for pair in re.split(r";|(?<=\d-\d\d),", answer) if pair.strip())
    return {month.strip(): day.strip() for month, _, day in pairs}


def known_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        remedy = "Give one such as America/New_York, Asia/Taipei or UTC."
        raise InputError(f"'{name}' is not a time zone. {remedy}") from None


def _checked(name: str, answer: str) -> str:
    flag = _flag(name)
    if name == "expiries":
        days = expiries_in(answer)
        if not all(date_readings(day, years_ahead=30).get("") for day in days.values()):
            form = "A2505=2025-04-08; A2507=2025-06-09"
            raise InputError(f"'{answer}' does not date each month. Give {flag} as \"{form}\".")
    if name in ("date", "expiry"):
        if day := date_readings(answer.removesuffix(" 00:00:00"), years_ahead=30).get(""):
            return day.isoformat()
        raise InputError(f"'{answer}' is not a clear date. Give {flag} as YYYY-MM-DD.")
    if name in NUMBERS and not (re.fullmatch(r"\d*\.?\d+", answer) and float(answer) > 0):
        raise InputError(f"'{answer}' is not {NUMBERS[name]}. Give {flag} a number above zero.")
    if name == "time_zone":
        return known_zone(answer)
    if name == "type":
        answer = {"call": "C", "put": "P"}.get(answer.lower().removesuffix("s"), answer.upper())
    if ANSWERS[name] and answer not in ANSWERS[name]:
        raise InputError(f"{flag} cannot be '{answer}'. Choose from: {', '.join(ANSWERS[name])}.")
    return answer


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
