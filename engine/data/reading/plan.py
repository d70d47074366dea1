"""Settle how each table in a file is to be read, before any of its rows are."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

from msgspec.structs import replace

from engine.core.notices import Notice
from engine.data import fixes
from engine.data.fields import supplied_by
from engine.data.files.documents import Document
from engine.data.files.excerpt import Excerpt
from engine.data.mapping import FileMapping, header_key
from engine.data.options import ImportOptions, NeedsMapping, NoDataError, Question
from engine.data.reading.guess import guess_mapping, layout_for, missing_fields
from engine.data.reading.head import Head
from engine.data.reading.layouts import Layout
from engine.data.reading.roles import listed, says_it_is_an_index, with_value_column
from engine.data.reading.samples import Sample, distinct
from engine.data.reading.sections import stated_in
from engine.data.source import Role


@dataclass(frozen=True)
class Plan:
    name: str
    document: Document
    head: Head
    mapping: FileMapping
    """With every label spelt as the file spells it."""
    layout: Layout
    options: ImportOptions
    notices: tuple[Notice, ...] = ()
    guess: FileMapping | None = None
    """What the headers proposed, unless the mapping is the user's own."""
    excerpt: Excerpt | None = None
    """Rows to read in place of the file's."""

    @cached_property
    def stated(self) -> dict[str, str]:
        """Fields that the title rows or the sheet's name give."""
        return stated_in(self.head, self.layout.title, self.mapping)

    @property
    def dating_title(self) -> str:
        """The title's rows, if the quote date comes from them."""
        is_titled = "date" in self.stated.keys() - self.mapping.supplied and not self.options.date
        return " ".join(self.head.title_rows(self.layout.title.date)) if is_titled else ""

    @property
    def is_alone(self) -> bool:
        """Whether it is the only sheet that is looked at."""
        return self.name == self.document.name

    def lacks(self, *fields: str) -> bool:
        """Whether no column, heading or label gives any of these."""
        own = self.mapping.implied_fields - self.mapping.constants.keys()
        return supplied_by([*self.mapping.columns, *own]).isdisjoint(fields)

    def sample(self, field: str) -> Sample:
        return self.head.sample(self.mapping.columns, field)

    @property
    def free(self) -> list[Sample]:
        """The columns that the mapping does not use."""
        return self.head.unused(self.mapping.columns)

    def free_but_for(self, *fields: str) -> list[Sample]:
        return self.head.unused({f: c for f, c in self.mapping.columns.items() if f not in fields})

    def with_mapping(self, mapping: FileMapping) -> "Plan":
        return dataclasses.replace(self, mapping=mapping)

    def on_an_excerpt(self) -> "Plan":
        return dataclasses.replace(self, excerpt=self.rows)

    @cached_property
    def rows(self) -> Excerpt:
        return self.excerpt or Excerpt(self.head.grid, self.head.row, self.document.size)

    def needs_mapping(self, cause: str) -> NeedsMapping:
        return NeedsMapping(cause, self.document.path, self.document.name)


def mapped_plan(
    name: str, document: Document, head: Head, mapping: FileMapping, options: ImportOptions
) -> Plan:
    spelling = {header_key(label): label for label in head.labels}

    def spelt(label: str) -> str:
        return label if label in head.labels else spelling[header_key(label)]

    mapping = replace(
        mapping,
        columns={field: spelt(label) for field, label in mapping.columns.items()},
        tenors={spelt(label): days for label, days in mapping.tenors.items()},
        matrix={spelt(label): place for label, place in mapping.matrix.items()},
        only={spelt(label): texts for label, texts in mapping.only.items()},
    )
    known = layout_for(head, mapping.role)
    exchange = mapping.exchange or known.exchange
    layout = replace(known, name=mapping.name or "Your mapping", exchange=exchange, notes=())
    notices = []
    if not options.date and (date := mapping.constants.get("date")):
        cause = f"Its date, {date}, comes from the mapping."
        notices.append(Notice(cause, "You can give another.", fixes.DATE))
    return Plan(name, document, head, mapping, layout, options, tuple(notices))


def guessed_plan(
    name: str, document: Document, head: Head, options: ImportOptions, role: Role
) -> Plan:
    mapping = with_value_column(name, head, guess_mapping(head, role), options.column)
    plan = Plan(name, document, head, mapping, layout_for(head, role), options, guess=mapping)
    if role == "quotes" and not (mapping.matrix or head.sides.are_known):
        raise plan.needs_mapping(f"{name} has two sets of prices, and does not say which is which.")
    if role == "underlying" and says_it_is_an_index(name, head):
        note = "It is a volatility index, which is the underlying only of options on that index."
        return dataclasses.replace(plan, notices=(Notice(note),))
    return plan


def checked(plan: Plan) -> Plan:
    """With all that must be settled before any row is read."""
    missing = missing_fields(plan.mapping)
    if plan.guess and missing == ["strike", "price"]:
        raise plan.needs_mapping(
            f"{plan.name} has no headers that name quotes, prices, rates or dividends"
            f" (it has {listed(plan.head.labels)})."
        )
    if not any(map(any, plan.head.grid.head[plan.head.row :])):
        holds = "quotes" if plan.mapping.role == "quotes" else "data"
        raise NoDataError(
            f"{plan.name} holds no {holds}, only a header. "
            "Download it again, for dates on which the market was open."
        )
    if missing and not (missing == ["strike"] and _is_one_option(plan)):
        raise plan.needs_mapping(
            f"{plan.name} has no column that holds the {' or the '.join(missing)}, by its header "
            f"and its values. It has {listed(plan.head.labels)}."
        )
    if not plan.mapping.matrix:
        return plan
    if not (holds := plan.options.values or plan.mapping.matrix_holds):
        prompt = f"{plan.name} is a matrix. Are its values prices, or implied volatilities?"
        choices = {"price": "Prices", "volatility": "Implied volatilities"}
        raise Question("values", prompt, choices)
    return plan.with_mapping(replace(plan.mapping, matrix_holds=holds))


def _is_one_option(plan: Plan) -> bool:
    """With one row for each day or expiry, and type, the strike can be asked."""
    rows = distinct(*map(plan.sample, ("date", "expiry", "type")))
    return not plan.lacks("date", "expiry") and rows == len(plan.head.lines) > 1
