"""Find the tables in a file, and for each the header, and the mapping or guess, that reads it."""

from collections.abc import Sequence
from contextlib import suppress

from engine.core.errors import InputError
from engine.core.notices import Notice
from engine.data import fixes
from engine.data.cells.dates import names_a_month
from engine.data.fields import GIVE_THE_EXPIRY
from engine.data.files.documents import Document
from engine.data.files.formats import open_grids
from engine.data.files.grid import Grid
from engine.data.mapping import FileMapping
from engine.data.options import ImportOptions, NeedsMapping, NoDataError, Question
from engine.data.reading.attempts import Attempt
from engine.data.reading.head import LOWEST_HEADER_ROW, Head, find_header, header_rows
from engine.data.reading.layouts import known_words
from engine.data.reading.plan import Plan, guessed_plan, mapped_plan
from engine.data.reading.roles import choose_role, guess_role, listed
from engine.data.reading.search import searched
from engine.data.source import Role
from engine.runtime.progress import Progress, portion

_ROWS_A_DAY = 3


def readings_of(
    document: Document, options: ImportOptions, role: Role | None, progress: Progress
) -> tuple[list[Attempt], list[Notice]]:
    """One for each table in the file, and a notice of the sheets that were passed over."""
    grids = _sheets(document, options)
    if plans := _from_mappings(document, grids, options, options.mappings):
        found = [searched(plan, _share(progress, i, plans)) for i, plan in enumerate(plans)]
        served = {plan.head.grid.sheet for plan in plans}
        others = [grid.sheet for grid in grids if grid.sheet not in served and grid.head]
        note = Notice(f"The mapping did not read these sheets: {listed(others)}.", severity="note")
        return _told_apart(found), [note] if others else []
    if offered := _from_mappings(document, grids, options, options.offers):
        raise offered[0].needs_mapping(f"{document.name} has the header of a saved mapping.")
    found, proposed, refusals = [], [], dict[str, InputError]()
    for i, grid in enumerate(grids):
        name, share = _name(document, grid, grids), _share(progress, i, grids)
        try:
            best = best_reading(name, document, grid, options, role, share)
        except InputError as refusal:
            refusals[grid.sheet] = refusal
            continue
        is_refused = not best.parts and isinstance(best.refusal, NeedsMapping | NoDataError)
        if best.is_sure and not is_refused:
            found.append(best)
        else:
            proposed += [] if best.is_sure else [best]
            refusals[grid.sheet] = best.refusal or InputError()
    telling = {s: error for s, error in refusals.items() if not isinstance(error, NoDataError)}
    if not (found := found or proposed):
        asked = [error for error in telling.values() if isinstance(error, Question)]
        raise [*asked, *telling.values(), *refusals.values(), _empty(document.name)][0]
    unread = [s for s in telling if s not in {each.plan.head.grid.sheet for each in found}]
    cause = f"These sheets were not read: {', '.join(unread)}."
    notices = [Notice(cause, "Choose a sheet to map it.", fixes.SHEET)] if unread else []
    return _told_apart(found), notices


def best_reading(
    name: str,
    document: Document,
    grid: Grid,
    options: ImportOptions,
    role: Role | None,
    progress: Progress,
    on_an_excerpt: bool = False,
) -> Attempt:
    """By the likeliest header and role, unless that fails and quotes under another hold up."""
    if not any(map(any, grid.head)):
        raise _empty(name)

    def read(head: Head, role: Role) -> Attempt:
        plan = guessed_plan(name, document, head, options, role)
        return searched(plan.on_an_excerpt() if on_an_excerpt else plan, progress)

    first, *others = (Head(grid, row) for row in dict.fromkeys(header_rows(grid)))
    told = role or options.role or None
    best: Attempt | InputError
    try:
        best = read(first, choose_role(name, first, told))
        if _is_settled(best):
            return best
        heads = others if best.plan.mapping.role == "quotes" else [first, *others]
    except (NeedsMapping, Question) as refusal:
        best, heads = refusal, [first, *others]
    for head in heads if told in (None, "quotes") else ():
        with suppress(InputError):
            rival = read(head, "quotes")
            if rival.support and not rival.stop and rival.is_sure:
                return rival
            if rival.support and not rival.stop and _is_unsound(best):
                best = rival
    if isinstance(best, InputError):
        raise best
    return best


def _is_settled(found: Attempt) -> bool:
    """Prices with many rows a day may be of options whose terms were not recognised."""
    head, mapping = found.plan.head, found.plan.mapping
    if mapping.role == "quotes":
        is_clean = found.parts and not (found.faults or found.refusal)
        return bool(found.is_sure and (is_clean or (found.support and not found.stop)))
    is_daily = "date" in mapping.columns and "time" not in mapping.columns and not head.layout
    dates = found.plan.sample("date").cells if is_daily else ()
    is_crowded = mapping.role != "rates" and len(dates) > _ROWS_A_DAY * len(set(dates))
    return not (found.refusal or is_crowded)


def _is_unsound(found: Attempt | InputError) -> bool:
    if isinstance(found, InputError):
        return True
    is_one_series = found.plan.mapping.role != "quotes" and found.plan.lacks("symbol")
    return bool(found.refusal or found.stop or is_one_series)


def _share(progress: Progress, done: int, of: Sequence[object]) -> Progress:
    return portion(progress, done / len(of), (done + 1) / len(of))


def _told_apart(found: list[Attempt]) -> list[Attempt]:
    """Matrices and chains come a sheet for each expiry. One answer for all would merge them."""
    plans = [each.plan for each in found]
    undated = [
        plan.head.grid.sheet
        for plan in plans
        if (plan.mapping.matrix and "type" not in plan.stated) or _is_one_of_months(plan, plans)
        if not GIVE_THE_EXPIRY & {*plan.stated, *plan.mapping.supplied}
    ]
    if len(undated) > 1:
        prompt = (
            f"The sheets of {plans[0].document.name} name no expiry. To read them all, name each "
            "by its expiry, such as 2024-04-19. Otherwise, which one do you want?"
        )
        raise Question("sheet", prompt, undated)
    return found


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
