"""Read files into parts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

from msgspec import structs

from engine.core.errors import InputError
from engine.core.notices import Notice
from engine.data.files.documents import Document
from engine.data.files.limits import MAY_BE_DATA
from engine.data.options import ImportOptions, NeedsMapping, NoDataError, Question
from engine.data.origins import origin_of
from engine.data.reading.part import Part
from engine.data.reading.sheets import readings_of
from engine.data.reading.verdict import accepted
from engine.data.source import Role, Source
from engine.runtime.progress import Progress, checkpoint, portion

Request: TypeAlias = tuple[Document, Role | None]
"""A file, and its role unless that is to be recognised."""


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
    parts = []
    with document.hashing() as sha256:
        try:
            readings, unread = readings_of(document, options, role, progress)
            told = [[*accepted(reading)] for reading in readings]
        except Question as question:
            question.path, question.file = document.path, document.name
            raise
        told[0] += unread
        for reading, notices in zip(readings, told, strict=True):
            plan = reading.plan
            origin = origin_of(document, options, role, None if plan.guess else plan.mapping)
            origin = structs.replace(origin, sheet=plan.head.grid.sheet)
            for part in reading.parts:
                source = structs.replace(part.source, origin=origin, sha256=sha256())
                if not part.fallback:
                    source = source.with_notices(*notices, *source.notices)
                parts.append(replace(part, source=source))
    return parts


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
