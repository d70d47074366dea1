"""Settle how each table in a file is to be read, before any of its rows are."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from engine.core.errors import InputError
from engine.core.notices import Notice
from engine.data import fixes
from engine.data.cells.dates import names_a_month
from engine.data.fields import GIVE_THE_EXPIRY
from engine.data.files.documents import Document
from engine.data.files.formats import open_grids
from engine.data.files.grid import Grid
from engine.data.mapping import FileMapping, header_key
from engine.data.options import ImportOptions, NeedsMapping, NoDataError, Question
from engine.data.reading.guess import guess_mapping, guess_role, layout_for, missing_fields
from engine.data.reading.head import LOWEST_HEADER_ROW, Head, find_header
from engine.data.reading.layouts import Layout, known_words
from engine.data.reading.matrix import is_by_delta
from engine.data.reading.roles import choose_role, listed, with_value_column
from engine.data.reading.sides import sides_are_known
from engine.data.reading.stated import dated_by_sheet, stated_in
from engine.data.reading.unused import taken_by_values, unused_columns
from engine.data.reading.volatility_index import (
    says_it_is_an_index,
)
from engine.data.source import Role
from engine.runtime.progress import checkpoint


@dataclass(frozen=True)
class Plan:
    name: str
    document: Document
    head: Head
    mapping: FileMapping
    """With every label spelt as the file spells it."""
    layout: Layout
    options: ImportOptions
    stated: Mapping[str, str]
    """Fields that the title rows or the sheet's name give."""
    notices: tuple[Notice, ...] = ()
    is_guess: bool = False

    @property
    def is_alone(self) -> bool:
        """Whether it is the only sheet that is looked at."""
        return self.name == self.document.name

    def with_notices(self, *notices: Notice) -> "Plan":
        return dataclasses.replace(self, notices=(*self.notices, *notices))

    def needs_mapping(self, cause: str) -> NeedsMapping:
        return NeedsMapping(cause, self.document.path, self.document.name)


def plans_for(document: Document, options: ImportOptions, role: Role | None) -> list[Plan]:
    """A plan for each table in the file. Sheets that hold none are noted and passed over."""
    grids = _sheets(document, options)
    if mapped := _from_mappings(document, grids, options, options.mappings):
        return _told_apart(_with_other_sheets_named(mapped, grids))
    if offered := _from_mappings(document, grids, options, options.offers):
        raise offered[0].needs_mapping(f"{document.name} has the header of a saved mapping.")
    plans, refusals = [], {}
    for grid in grids:
        checkpoint()
        name = _name(document, grid, grids)
        try:
            plans.append(_guessed(name, document, find_header(grid), options, role))
        except InputError as refusal:
            refusals[grid.sheet] = refusal
    if asked := [e for e in refusals.values() if isinstance(e, Question) and e.topic == "values"]:
        raise asked[0]
    telling = {s: error for s, error in refusals.items() if not isinstance(error, NoDataError)}
    if not plans:
        asked = [error for error in telling.values() if isinstance(error, Question)]
        raise [*asked, *telling.values(), *refusals.values(), _empty(document.name)][0]
    if telling:
        unread = f"These sheets were not read: {', '.join(telling)}."
        plans[0] = plans[0].with_notices(Notice(unread, "Choose a sheet to map it.", fixes.SHEET))
    return _told_apart(plans)


def _with_other_sheets_named(plans: list[Plan], grids: Sequence[Grid]) -> list[Plan]:
    served = {plan.head.grid.sheet for plan in plans}
    if others := [grid.sheet for grid in grids if grid.sheet not in served and grid.head]:
        note = Notice(f"The mapping did not read these sheets: {listed(others)}.", severity="note")
        return [plans[0].with_notices(note), *plans[1:]]
    return plans


def _told_apart(plans: list[Plan]) -> list[Plan]:
    """Matrices and chains come a sheet for each expiry. One answer for all would merge them."""
    undated = [
        plan.head.grid.sheet
        for plan in plans
        if (plan.mapping.matrix and "type" not in plan.stated) or _is_one_of_months(plan, plans)
        if not GIVE_THE_EXPIRY & {*plan.stated, *plan.mapping.columns, *plan.mapping.implied_fields}
    ]
    if len(undated) > 1:
        file = plans[0].document.name
        prompt = (
            f"The sheets of {file} name no expiry. To read them all, name each by its expiry, "
            "such as 2024-04-19. Otherwise, which one do you want?"
        )
        raise Question("sheet", prompt, undated, file=file)
    return plans


def _is_one_of_months(plan: Plan, plans: Sequence[Plan]) -> bool:
    """Sheets of one day's chains, which are named by month and are not just calls and puts."""
    sheets = [other for other in plans if other.stated.get("type") == plan.stated.get("type")]
    is_chain = plan.mapping.role == "quotes" and "date" not in plan.mapping.columns
    return is_chain and len(sheets) > 1 and names_a_month(plan.head.grid.sheet)


def _sheets(document: Document, options: ImportOptions) -> list[Grid]:
    grids = open_grids(document, options.encoding, known_words)
    if not options.sheet or not any(grid.sheet for grid in grids):
        return grids
    if chosen := [grid for grid in grids if grid.sheet.casefold() == options.sheet.casefold()]:
        return chosen
    names = ", ".join(grid.sheet for grid in grids)
    raise InputError(f"{document.name} has no sheet '{options.sheet}'. Choose from: {names}.")


def _name(document: Document, grid: Grid, grids: Sequence[Grid]) -> str:
    return f"{document.name} [{grid.sheet}]" if len(grids) > 1 else document.name


def _empty(name: str) -> NoDataError:
    return NoDataError(f"{name} is empty. Download or save it again.")


def _from_mappings(
    document: Document, grids: list[Grid], options: ImportOptions, mappings: Sequence[FileMapping]
) -> list[Plan]:
    for mapping in mappings:
        if mapping.encoding and not options.encoding and any(grid.encoding for grid in grids):
            try:
                candidates = open_grids(document, mapping.encoding, known_words)
            except InputError:  # it is not text in that encoding, so the mapping is for other files
                continue
        else:
            candidates = [grid for grid in grids if grid.sheet == mapping.sheet] or grids
        heads = [head for grid in candidates if (head := header_for(grid, mapping))]
        if heads:
            return [
                mapped_plan(_name(document, head.grid, grids), document, head, mapping, options)
                for head in heads
            ]
    return []


def header_for(grid: Grid, mapping: FileMapping) -> Head | None:
    """The header that a mapping serves, wherever this file's title rows have put it."""
    if mapping.header_row == 0:
        rows = [0] if find_header(grid).row == 0 or not guess_role(find_header(grid)) else []
    else:
        rows = [mapping.header_row or 1, *range(1, min(len(grid.head), LOWEST_HEADER_ROW) + 1)]
    return next((head for row in rows if mapping.serves((head := Head(grid, row)).labels)), None)


def mapped_plan(
    name: str, document: Document, head: Head, mapping: FileMapping, options: ImportOptions
) -> Plan:
    def spelt(label: str) -> str:
        return label if label in head.labels else spelling[header_key(label)]

    spelling = {header_key(label): label for label in head.labels}
    mapping = replace(
        mapping,
        columns={field: spelt(label) for field, label in mapping.columns.items()},
        tenors={spelt(label): days for label, days in mapping.tenors.items()},
        matrix={spelt(label): place for label, place in mapping.matrix.items()},
    )
    known = layout_for(head, mapping.role)
    exchange = mapping.exchange or known.exchange
    layout = replace(known, name=mapping.name or "Your mapping", exchange=exchange, notes=())
    plan = Plan(name, document, head, mapping, layout, options, stated_in(head, known))
    if not options.date and (date := mapping.constants.get("date")):
        cause = f"Its date, {date}, comes from the mapping."
        plan = plan.with_notices(Notice(cause, "You can give another.", fixes.DATE))
    return _checked(plan)


def _guessed(
    name: str, document: Document, head: Head, options: ImportOptions, role: Role | None
) -> Plan:
    if not any(map(any, head.grid.head)):
        raise _empty(name)
    if is_by_delta(head):
        cause = f"{name} seems to be by delta. Volatilities are read by strike or by moneyness."
        raise NeedsMapping(cause, document.path, document.name)
    role = choose_role(name, document, head, role or options.role or None)
    mapping = with_value_column(name, document, head, guess_mapping(head, role), options)
    layout = layout_for(head, role)
    plan = _checked(
        Plan(name, document, head, mapping, layout, options, stated_in(head, layout), is_guess=True)
    )
    if role == "underlying" and says_it_is_an_index(name, head):
        note = "It is a volatility index, which is the underlying only of options on that index."
        plan = plan.with_notices(Notice(note))
    if not sides_are_known(head, mapping.columns):
        raise plan.needs_mapping(f"{name} has two sets of prices, and does not say which is which.")
    return plan.with_notices(
        *taken_by_values(head, plan.mapping), *unused_columns(head, plan.mapping)
    )


def _checked(plan: Plan) -> Plan:
    if not any(map(any, plan.head.grid.head[plan.head.row :])):
        holds = "quotes" if plan.mapping.role == "quotes" else "data"
        raise NoDataError(
            f"{plan.name} holds no {holds}, only a header. "
            "Download it again, for dates on which the market was open."
        )
    plan = _with_matrix_settled(plan)
    missing = missing_fields(plan.mapping)
    if missing and not (missing == ["strike"] and _is_one_option(plan)):
        raise plan.needs_mapping(
            f"{plan.name} has no column that holds the {' or the '.join(missing)}, by its header "
            f"and its values. It has {listed(plan.head.labels)}."
        )
    stated = {**dated_by_sheet(plan.head, plan.mapping), **plan.stated}
    return dataclasses.replace(plan, stated=stated)


def _with_matrix_settled(plan: Plan) -> Plan:
    if not plan.mapping.matrix:
        return plan
    if not (holds := plan.options.values or plan.mapping.matrix_holds):
        prompt = f"{plan.name} is a matrix. Are its values prices, or implied volatilities?"
        choices = {"price": "Prices", "volatility": "Implied volatilities"}
        raise Question("values", prompt, choices, file=plan.document.name)
    return dataclasses.replace(plan, mapping=replace(plan.mapping, matrix_holds=holds))


def _is_one_option(plan: Plan) -> bool:
    """With one row a day, the strike can be asked."""
    label = plan.mapping.columns.get("date")
    dates = plan.head.samples[label].cells if label else ()
    return len(dates) > 1 and len(set(dates)) == len(dates)
