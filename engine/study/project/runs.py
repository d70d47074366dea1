"""One run in a folder of the archive: its words in JSON, and its arrays in Parquet.

The structures here are the stored format. An earlier format lacks the fields with defaults.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal, get_args
from zipfile import ZipFile

import msgspec
import pandas as pd
from msgspec.structs import asdict

from engine.analyses.priced import ModelPrices, Priced
from engine.core.arrays import Array
from engine.core.notices import Notice
from engine.core.sections import Section
from engine.core.values import Axis, Column, Figure, Kind, Series, Table
from engine.data.source import Source
from engine.presentation.method import Method
from engine.sample.dates import Rule, Stage
from engine.study.files import study_from_toml, study_to_toml
from engine.study.project.archive import (
    read_bytes,
    read_frame,
    read_json,
    write_frame,
    write_json,
    write_text,
)
from engine.study.project.fits import read_fits, write_fits
from engine.study.results import Results


class _Model(msgspec.Struct):
    id: str
    name: str
    colour: str
    stages: list[Stage]
    aside: dict[Stage, str]


class _Column(msgspec.Struct):
    title: str
    kind: Kind
    decimals: int
    where: dict[str, str]
    group: str = ""
    label: str = ""
    supports: str = ""
    id: str = ""


class _Table(msgspec.Struct):
    title: str
    columns: list[_Column]
    notes: tuple[str, ...]
    unavailable: str
    where: tuple[dict[str, str] | None, ...]
    listing: bool = False
    id: str = ""
    section: Section | None = None
    appendix: bool = False
    intro: str = ""


class _Series(msgspec.Struct):
    name: str
    style: Literal["line", "scatter", "bar"]
    colour: str
    right_axis: bool


class _Figure(msgspec.Struct):
    title: str
    x_axis: Axis
    y_axis: Axis
    right_axis: Axis | None
    notes: tuple[str, ...]
    series: list[_Series]
    headline: bool = False
    id: str = ""
    frames: list[_Series] = msgspec.field(default_factory=list)
    date: str = ""
    section: Section | None = None
    appendix: bool = False
    intro: str = ""


class _Run(msgspec.Struct, kw_only=True):
    market_name: str
    simulated: bool
    sources: tuple[Source, ...]
    findings: tuple[str, ...]
    conventions: tuple[str, ...]
    verdict: tuple[str, ...] | None = None
    notices: tuple[Notice, ...] = ()
    warnings: tuple[str, ...] = ()
    """Format 1 has these in place of notices."""
    version: str
    finished: datetime
    stages: tuple[Stage, ...]
    models: list[_Model]
    tables: list[_Table]
    figures: list[_Figure]
    unit: str = "points"
    market_symbol: str = ""
    sample_method: Method = msgspec.field(default_factory=Method)
    conclusion: tuple[str, ...] = ()


_KEPT_AS_THEY_ARE = (
    *("market_name", "simulated", "sources", "findings", "conclusion"),
    *("conventions", "version", "finished", "market_symbol", "sample_method"),
)
_OF_AN_EXHIBIT = ("id", "section", "appendix", "intro")
_COLUMN_ARRAYS = ("best", "standard_errors", "p_values")
_SERIES_ARRAYS = {
    "x": "x",
    "y": "y",
    "quotes": "quote",
    "low": "low",
    "high": "high",
    "dates": "date",
}
_FRAMES = ("quotes", "fits", "parameters", "estimates")


def write_run(archive: ZipFile, folder: str, results: Results) -> None:
    priced = results.priced
    write_text(archive, f"{folder}/study.toml", study_to_toml(results.study))
    for name in _FRAMES:
        write_frame(archive, f"{folder}/{name}.parquet", getattr(priced, name))
    write_fits(archive, f"{folder}/fits", results.record)
    run = _Run(
        **{name: getattr(results, name) for name in _KEPT_AS_THEY_ARE},
        verdict=results.verdict,
        notices=results.notices,
        stages=priced.stages,
        unit=priced.unit,
        models=[
            _write_model(archive, f"{folder}/models/{number}", model)
            for number, model in enumerate(priced.models, 1)
        ],
        tables=[
            _write_table(archive, f"{folder}/tables/{number}", table)
            for number, table in enumerate(results.tables, 1)
        ],
        figures=[
            _write_figure(archive, f"{folder}/figures/{number}", figure)
            for number, figure in enumerate(results.figures, 1)
        ],
    )
    write_json(archive, f"{folder}/run.json", run)


def read_run(archive: ZipFile, folder: str) -> Results:
    run = read_json(archive, f"{folder}/run.json", _Run)
    has_estimates = f"{folder}/estimates.parquet" in archive.namelist()  # from format 3 on
    stored = _FRAMES if has_estimates else _FRAMES[:-1]
    frames = {name: read_frame(archive, f"{folder}/{name}.parquet") for name in stored}
    models = tuple(
        _read_model(archive, f"{folder}/models/{number}", model)
        for number, model in enumerate(run.models, 1)
    )
    priced = Priced(models=models, stages=run.stages, unit=run.unit, **frames)
    if any(len(model.deltas) != len(priced.contracts) for model in models):
        raise ValueError(f"the prices in {folder} do not match its quotes")
    return Results(
        **{name: getattr(run, name) for name in _KEPT_AS_THEY_ARE},
        verdict=run.findings if run.verdict is None else run.verdict,
        notices=(*run.notices, *map(Notice, run.warnings)),
        study=study_from_toml(read_bytes(archive, f"{folder}/study.toml").decode()),
        priced=priced,
        record=read_fits(archive, f"{folder}/fits", priced),
        tables=tuple(
            _read_table(archive, f"{folder}/tables/{number}", table)
            for number, table in enumerate(run.tables, 1)
        ),
        figures=tuple(
            _read_figure(archive, f"{folder}/figures/{number}", figure)
            for number, figure in enumerate(run.figures, 1)
        ),
    )


def _write_model(archive: ZipFile, stem: str, model: ModelPrices) -> _Model:
    arrays = {str(stage): prices for stage, prices in model.prices.items()}
    arrays |= {str(rule): prices for rule, prices in model.by_rule.items()}
    hedges = {"delta": model.deltas, "hedge": model.hedges, "jump-hedge": model.jump_hedges}
    _write_arrays(archive, stem, arrays | hedges)
    return _Model(model.id, model.name, model.colour, list(model.prices), dict(model.aside))


def _read_model(archive: ZipFile, stem: str, model: _Model) -> ModelPrices:
    arrays = _read_arrays(archive, stem)
    prices = {stage: arrays[stage] for stage in model.stages}
    by_rule = {rule: arrays[rule] for rule in get_args(Rule) if rule in arrays}
    rest = arrays["delta"], model.aside, by_rule, arrays.get("hedge"), arrays.get("jump-hedge")
    return ModelPrices(model.id, model.name, model.colour, prices, *rest)


def _place(item: Table | Figure | _Table) -> dict[str, Any]:
    return {name: getattr(item, name) for name in _OF_AN_EXHIBIT}


def _write_table(archive: ZipFile, stem: str, table: Table) -> _Table:
    arrays: dict[str, Array | None] = {}
    for number, column in enumerate(table.columns, 1):
        arrays[f"{number}"] = column.values
        arrays |= {f"{number} {name}": getattr(column, name) for name in _COLUMN_ARRAYS}
    _write_arrays(archive, stem, arrays)
    columns = [
        _Column(c.title, c.kind, c.decimals, dict(c.where), c.group, c.label, c.supports, c.id)
        for c in table.columns
    ]
    where = tuple(None if row is None else dict(row) for row in table.where)
    return _Table(
        table.title,
        columns,
        tuple(table.notes),
        table.unavailable,
        where,
        table.listing,
        **_place(table),
    )


def _read_table(archive: ZipFile, stem: str, table: _Table) -> Table:
    arrays = _read_arrays(archive, stem)
    columns = []
    for number, column in enumerate(table.columns, 1):
        beside: dict[str, Any] = {name: arrays.get(f"{number} {name}") for name in _COLUMN_ARRAYS}
        columns.append(Column(values=arrays[f"{number}"], **asdict(column), **beside))
    return Table(
        table.title,
        columns,
        table.notes,
        table.unavailable,
        table.where,
        table.listing,
        **_place(table),
    )


def _write_figure(archive: ZipFile, stem: str, figure: Figure) -> _Figure:
    series = _write_series(archive, stem, figure.series)
    frames = _write_series(archive, f"{stem}-frames", figure.frames)
    axes = figure.x_axis, figure.y_axis, figure.right_axis
    notes = tuple(figure.notes)
    return _Figure(
        figure.title,
        *axes,
        notes,
        series,
        figure.headline,
        frames=frames,
        date=figure.date,
        **_place(figure),
    )


def _read_figure(archive: ZipFile, stem: str, figure: _Figure) -> Figure:
    return replace(
        Figure(**asdict(figure)),
        series=_read_series(archive, stem, figure.series),
        frames=_read_series(archive, f"{stem}-frames", figure.frames),
    )


def _write_series(archive: ZipFile, stem: str, series: Sequence[Series]) -> list[_Series]:
    for number, s in enumerate(series, 1):
        _write_arrays(
            archive,
            f"{stem}-{number}",
            {key: getattr(s, name) for name, key in _SERIES_ARRAYS.items()},
        )
    return [_Series(s.name, s.style, s.colour, s.right_axis) for s in series]


def _read_series(archive: ZipFile, stem: str, stored: Sequence[_Series]) -> list[Series]:
    series = []
    for number, each in enumerate(stored, 1):
        found = _read_arrays(archive, f"{stem}-{number}")
        arrays: dict[str, Any] = {name: found.get(key) for name, key in _SERIES_ARRAYS.items()}
        series.append(Series(**asdict(each), **arrays))
    return series


def _write_arrays(archive: ZipFile, stem: str, arrays: Mapping[str, Array | None]) -> None:
    present = {name: values for name, values in arrays.items() if values is not None}
    write_frame(archive, f"{stem}.parquet", pd.DataFrame(present, copy=False))


def _read_arrays(archive: ZipFile, stem: str) -> dict[str, Array]:
    """pandas has no unit of whole days, which is what tables and figures use."""
    frame = read_frame(archive, f"{stem}.parquet")
    arrays = {name: values.to_numpy(copy=True) for name, values in frame.items()}
    return {name: _in_days_if_whole(values) for name, values in arrays.items()}


def _in_days_if_whole(values: Array) -> Array:
    if values.dtype.kind != "M":
        return values
    days = values.astype("datetime64[D]")
    return values if (days < values).any() else days
