"""A collection of runs in the archive: its overview as any run, and a folder for each member."""

from dataclasses import fields
from zipfile import ZipFile

import msgspec
import numpy as np

from engine.presentation.method import Method
from engine.runtime.progress import checkpoint
from engine.study.collection.shelf import Shelf
from engine.study.collection.values import Member, RunCollection
from engine.study.project.archive import read_frame, read_json, write_frame, write_json
from engine.study.project.runs import read_run, write_run
from engine.study.results import Results
from engine.study.scope import Scope


class _Member(msgspec.Struct):
    symbol: str
    variant: str
    failure: str


class _Collection(msgspec.Struct):
    members: list[_Member]
    method: Method
    dates: list[str]
    quotes: int
    is_american: bool


def write_results(archive: ZipFile, folder: str, results: Results) -> None:
    write_run(archive, folder, results)
    if not isinstance(results, RunCollection):
        return
    members, scope = [_Member(m.symbol, m.variant, m.failure) for m in results.runs], results.scope
    dates = list(map(str, scope.dates))
    stored = _Collection(members, results.method, dates, scope.quotes, scope.is_american)
    write_json(archive, f"{folder}/collection.json", stored)
    write_frame(archive, f"{folder}/standings.parquet", results.standings)
    for number, member in enumerate(results.runs, 1):
        checkpoint()
        if not member.failure:
            write_run(archive, f"{folder}/members/{number}", member.results)


def read_results(archive: ZipFile, folder: str) -> Results:
    results = read_run(archive, folder)
    if f"{folder}/collection.json" not in archive.namelist():
        return results
    stored, shelf, members = (
        read_json(archive, f"{folder}/collection.json", _Collection),
        Shelf(),
        [],
    )
    for number, each in enumerate(stored.members, 1):
        checkpoint()
        load = None if each.failure else shelf.put(read_run(archive, f"{folder}/members/{number}"))
        members.append(Member(each.symbol, each.variant, load, each.failure))
    return RunCollection(
        **{field.name: getattr(results, field.name) for field in fields(Results)},
        runs=tuple(members),
        standings=read_frame(archive, f"{folder}/standings.parquet"),
        covers=Scope(np.array(stored.dates, "datetime64[D]"), stored.quotes, stored.is_american),
        method=stored.method,
    )
