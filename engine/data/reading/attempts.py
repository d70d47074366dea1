"""One reading of a table, with all that it leaves open and every fact that it breaks."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args

import pandas as pd

from engine.core.errors import InputError
from engine.core.notices import Notice
from engine.data import facts, fixes
from engine.data.chains import Chains
from engine.data.facts import Breach, Fact
from engine.data.fields import GIVE_THE_EXPIRY, GIVE_THE_TYPE, ROLE_TITLES
from engine.data.mapping import header_key
from engine.data.options import NoDataError, Question, expiries_answer
from engine.data.reading.columns import named
from engine.data.reading.guess import missing_fields
from engine.data.reading.layouts import WORDS, says
from engine.data.reading.mends import rivals
from engine.data.reading.moments import DatedRows
from engine.data.reading.part import Part
from engine.data.reading.plan import Plan, checked
from engine.data.reading.quotes import read_quotes
from engine.data.reading.resolver import resolve
from engine.data.reading.series import read_series
from engine.runtime.progress import Progress, checkpoint, silent

_STAND_INS = {"date": "1990-01-02", "expiry": "2099-12-18", "spot": "100", "strike": "100"}
_GIVEN_BY = {"expiry": GIVE_THE_EXPIRY, "date": {"date"}, "type": GIVE_THE_TYPE}


@dataclass(frozen=True)
class Attempt:
    plan: Plan
    parts: tuple[Part, ...] = ()
    """Where there are questions, these were read with stand-ins for the answers."""
    questions: tuple[Question, ...] = ()
    refusal: InputError | None = None
    is_sure: bool = True

    @cached_property
    def quotes(self) -> Part | None:
        return next((part for part in self.parts if part.source.role == "quotes"), None)

    @cached_property
    def chains(self) -> Chains | None:
        return Chains(self.quotes.table) if self.quotes and len(self.quotes.table) else None

    @cached_property
    def support(self) -> float:
        return facts.bears_out(self.chains) if self.chains else 0.0

    @cached_property
    def breaches(self) -> list[Breach]:
        found = [*facts.lost_rows(self.quotes.table, self.quotes.causes)] if self.quotes else []
        if self.chains is not None:
            found += [*facts.breaches(self.chains), *self._against_the_file(self.chains)]
        is_told = resolve(self.plan, "prices_in") or self.plan.options.strike_divisor
        found = [b for b in found if not (is_told and b.fact in ("unit", "cheap"))]
        return sorted(found, key=lambda breach: get_args(Fact).index(breach.fact))

    @cached_property
    def faults(self) -> dict[Fact, bool]:
        """In the order of mending, each with whether it stops the import."""
        found: dict[str, bool] = {breach.fact: breach.stops for breach in self.breaches}
        if self.plan.mapping.role == "quotes":
            missing = missing_fields(self.plan.mapping) if self.refusal else []
            found |= dict.fromkeys((*missing, *(q.topic for q in self.questions)), True)
        return {fact: found[fact] for fact in get_args(Fact) if fact in found}

    @property
    def stop(self) -> Breach | None:
        """What is broken for certain, which is not known while a question is open."""
        stops = (breach for breach in self.breaches if breach.stops)
        return None if self.questions else next(stops, None)

    def _against_the_file(self, chains: Chains) -> Iterator[Breach]:
        """The facts that need columns which the quotes do not keep."""
        plan, head, table = self.plan, self.plan.head, chains.table
        told = [f for f in _GIVEN_BY if getattr(plan.options, f) or f in plan.mapping.constants]
        given = [field for field in told if plan.lacks(*_GIVEN_BY[field])]
        if "time" not in table and not head.layout:
            yield from facts.repeated_contracts(chains, " and one ".join(given))
        label = plan.mapping.columns.get("close")
        if not label or head.layout or says("not_traded", label):
            return
        top = pd.DataFrame({"line": head.lines, "close": head.samples[label].numbers})
        every = head.unused({})
        ends = [named(every, map(header_key, keys)) for keys in WORDS["day_range"].values()]
        if all(ends):
            yield from facts.closes_out_of_range(top, *(end[0].numbers for end in ends))
        for rival in rivals(plan, "close") if table["date"].nunique() > 1 else ():
            quotes = table.drop(columns="close").merge(top.assign(other=rival.numbers))
            yield from facts.closes_of_the_day_before(quotes, rival.label)


def attempt(plan: Plan, progress: Progress = silent) -> Attempt:
    """A question gets a stand-in for its answer, so that those behind it come to light too."""
    questions: dict[str, Question] = {}
    options = plan.options
    while True:
        checkpoint()
        try:
            rows = DatedRows(checked(dataclasses.replace(plan, options=options)), progress)
            parts = (*read_quotes(rows),) if plan.mapping.role == "quotes" else (read_series(rows),)
        except Question as question:
            question.file, is_repeated = plan.document.name, question.topic in questions
            questions.setdefault(question.topic, question)
            if is_repeated or question.topic == "values":  # on which the others depend
                return Attempt(plan, questions=tuple(questions.values()))
            options = dataclasses.replace(options, **_stand_in(question))
        except InputError as refusal:
            return Attempt(plan, questions=tuple(questions.values()), refusal=refusal)
        else:
            is_empty = not any(len(part.table) for part in parts)
            refused = _nothing_usable(plan, parts[-1]) if is_empty else None
            tried = Attempt(plan, parts, tuple(questions.values()), refused)
            if "type" not in questions or options.type == "P" or "slope" not in tried.faults:
                return tried
            options = dataclasses.replace(options, type="P")


def _stand_in(question: Question) -> dict[str, Any]:
    days = {month: f"{2060 + i}-12-18" for i, month in enumerate(question.items)}
    answer = expiries_answer(days) or next(iter(question.choices), None)
    return {question.topic: answer or _STAND_INS[question.topic]}


def _nothing_usable(plan: Plan, part: Part) -> InputError:
    source = part.source
    reasons = ", ".join(f"{reason} ({len(rows):,})" for reason, rows in part.lost.items())
    wanted = ROLE_TITLES[source.role].removeprefix("the ").removeprefix("a ")
    cause = f"{plan.name} gave no {wanted}. Its rows were left out: {reasons}."
    if "session" in part.causes:
        return NoDataError(Notice(cause, "Read the other session.", fixes.SESSIONS))
    if part.causes.keys() <= {"clutter"}:
        return NoDataError(f"{cause} Download it again, for dates on which the market was open.")
    warnings = [notice.cause for notice in source.notices if notice.severity != "note"]
    return plan.needs_mapping(" ".join([cause, *warnings[-2:]]))
