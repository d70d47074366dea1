"""Read files into parts."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from msgspec import structs

from engine.core.errors import InputError
from engine.core.notices import Notice
from engine.data import fixes
from engine.data.fields import ROLE_TITLES
from engine.data.files.documents import Document
from engine.data.files.limits import MAY_BE_DATA
from engine.data.options import ImportOptions, NeedsMapping, NoDataError
from engine.data.origins import origin_of
from engine.data.reading.part import Part
from engine.data.reading.plan import Plan, plans_for
from engine.data.reading.quotes import read_quotes
from engine.data.reading.series import (
    read_dividends,
    read_futures,
    read_history,
    read_rates,
    read_volatility_index,
)
from engine.data.source import Role, Source
from engine.runtime.progress import Progress, checkpoint, portion

Request: TypeAlias = tuple[Document, Role | None]
"""A file, and its role unless that is to be recognised."""

_READERS: Mapping[Role, Callable[[Plan, Progress], Iterator[Part]]] = {
    "quotes": read_quotes,
    "underlying": read_history,
    "futures": read_futures,
    "rates": read_rates,
    "dividends": read_dividends,
    "volatility": read_volatility_index,
}


def read_all(requests: Sequence[Request], options: ImportOptions, progress: Progress) -> list[Part]:
    """An empty file or a page of notes among a folder's files is listed as not read."""
    parts: list[Part] = []
    passed_over: list[InputError] = []
    total, done = sum(document.size for document, _ in requests) or 1, 0
    for document, role in requests:
        checkpoint()
        stage = portion(progress, done / total, (done + document.size) / total)
        done += document.size
        stage(0, f"Reading {document.name}")
        try:
            watched = replace(document, progress=stage)
            parts += _read(watched, options.for_file(document.name), role, stage)
        except (NoDataError, NeedsMapping) as error:
            is_prose = document.name.lower().endswith(MAY_BE_DATA)
            if document.chosen or not (is_prose or isinstance(error, NoDataError)):
                raise
            passed_over.append(error)
            parts.append(_not_read(document, role, error))
    if passed_over and len(passed_over) == len(parts):
        raise passed_over[0]
    return parts


def _read(
    document: Document, options: ImportOptions, role: Role | None, progress: Progress
) -> list[Part]:
    plans = plans_for(document, options, role)
    parts = []
    with document.hashing() as sha256:
        for i, plan in enumerate(plans):
            origin = origin_of(document, options, role, None if plan.is_guess else plan.mapping)
            origin = structs.replace(origin, sheet=plan.head.grid.sheet)
            for part in read_plan(plan, portion(progress, i / len(plans), (i + 1) / len(plans))):
                parts.append(replace(part, source=structs.replace(part.source, origin=origin)))
        return [replace(p, source=structs.replace(p.source, sha256=sha256())) for p in parts]


def read_plan(plan: Plan, progress: Progress) -> list[Part]:
    parts = list(_READERS[plan.mapping.role](plan, progress))
    if not any(len(part.table) for part in parts):
        raise _nothing_usable(plan, parts[-1])
    return parts


def _nothing_usable(plan: Plan, part: Part) -> InputError:
    source = part.source
    reasons = ", ".join(f"{reason} ({len(rows):,})" for reason, rows in part.lost.items())
    wanted = ROLE_TITLES[source.role].removeprefix("the ").removeprefix("a ")
    cause = f"{plan.name} gave no {wanted}."
    cause += f" Its rows were left out: {reasons}."
    if any(reason.endswith("session") for reason in part.lost):
        return NoDataError(Notice(cause, "Read the other session.", fixes.SESSIONS))
    if all(reason.startswith(("blank", "repeated")) for reason in part.lost):
        return NoDataError(f"{cause} Download it again, for dates on which the market was open.")
    warnings = [notice.cause for notice in source.notices if notice.severity != "note"]
    return plan.needs_mapping(" ".join([cause, *warnings[-2:]]))


def _not_read(document: Document, role: Role | None, error: InputError) -> Part:
    source = Source(
        name=document.name,
        role=role or "quotes",
        layout="Not read",
        rows=0,
        sha256=document.sha256(),
        origin=origin_of(document, ImportOptions(), role, None),
        notices=(Notice(error.cause) if isinstance(error, NeedsMapping) else error.notice,),
    )
    return Part(source)
