"""Save and open a project."""

import os
import re
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import msgspec
import pyarrow as pa

from engine.core.errors import InputError, NewerVersionError
from engine.core.figure_edits import OwnFigures
from engine.data.market import SCHEMAS, Market, Predictions, canonical
from engine.data.source import Source
from engine.runtime.atomic import replacing
from engine.runtime.inputs import location, protect, protect_recorded
from engine.runtime.progress import CancelToken, Progress, cancellable, checkpoint, silent
from engine.sample.valuation import underlying_history
from engine.study.files import study_from_toml, study_to_toml
from engine.study.project.archive import (
    read_bytes,
    read_frame,
    read_json,
    write_frame,
    write_json,
    write_text,
)
from engine.study.project.collections import read_results, write_results
from engine.study.project.project import Project
from engine.study.project.revisions import refuse_if_changed, revision_of
from engine.version import VERSION

FORMAT = 3

_MANIFEST = "project.json"
_SIGNS_OF_DAMAGE = (
    *(BadZipFile, zlib.error, EOFError, OSError, RuntimeError, pa.ArrowException),
    *(msgspec.DecodeError, LookupError, ValueError, TypeError, AttributeError, InputError),
)


class _Version(msgspec.Struct):
    """The part of the manifest that every format will keep."""

    format: int
    written_by: str = "version unknown"


class _Market(msgspec.Struct):
    symbol: str
    simulated: bool
    sources: tuple[Source, ...]
    """Each file of predictions among them has its tables in `predictions/N`."""


class _Manifest(_Version, kw_only=True):
    market: _Market | None
    runs: int
    on_other_data: tuple[int, ...]
    run_names: tuple[str, ...] = ()
    several: str = ""
    underlyings: dict[str, _Market | None] = {}
    """By symbol. None stands for `market`, and the others are in `markets/N`."""
    figures: OwnFigures = OwnFigures()


def save_project(
    project: Project,
    path: str | os.PathLike[str],
    *,
    progress: Progress = silent,
    cancel: CancelToken | None = None,
) -> None:
    """A failure, a cancel or a crash leaves an old file at `path` whole.

    So does a change to that file since this project was opened from it or saved to it.
    """
    with cancellable(cancel), replacing(path, updating="project") as temporary:
        with ZipFile(temporary, "w") as archive:
            _write(project, archive, progress)
        checkpoint()
        refuse_if_changed(path, project.revisions)
    project.revisions[location(path)] = revision_of(archive)
    protect(path, "project")
    progress(1.0, "Project saved")


def _write(project: Project, archive: ZipFile, progress: Progress) -> None:
    market, runs = project.market, project.runs
    progress(0.0, "Saving the data")
    underlyings: dict[str, _Market | None] = {}
    for symbol in project.underlyings:
        with suppress(InputError):  # a symbol that was asked for, and has no quotes
            each, folder = project.underlyings[symbol], f"markets/{len(underlyings) + 1}"
            underlyings[symbol] = None if each is market else _write_market(archive, folder, each)
    manifest = _Manifest(
        FORMAT,
        VERSION,
        market=_write_market(archive, "market", market) if market else None,
        runs=len(runs),
        on_other_data=project.on_other_data,
        run_names=project.run_names,
        several=project.several,
        underlyings=underlyings,
        figures=project.figures,
    )
    write_json(archive, _MANIFEST, manifest)
    write_text(archive, "study.toml", study_to_toml(project.study))
    for number, results in enumerate(runs, 1):
        progress(number / (len(runs) + 1), f"Saving run {number} of {len(runs)}")
        write_results(archive, f"runs/{number}", results)


def _write_market(archive: ZipFile, folder: str, market: Market) -> _Market:
    checkpoint()
    for table in SCHEMAS:
        write_frame(archive, f"{folder}/{table}.parquet", getattr(market, table))
    for number, file in enumerate(market.predictions, 1):
        write_frame(archive, f"{folder}/predictions/{number}/keys.parquet", file.keys)
        write_frame(archive, f"{folder}/predictions/{number}/prices.parquet", file.prices)
    return _Market(market.symbol, market.simulated, market.sources)


def load_project(
    path: str | os.PathLike[str], *, progress: Progress = silent, cancel: CancelToken | None = None
) -> Project:
    name = Path(path).name
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InputError(f"{path} cannot be opened: {cause}. Choose another project.") from None
    version = _Version(FORMAT, VERSION)
    try:
        with cancellable(cancel), file, ZipFile(file) as archive:
            version = read_json(archive, _MANIFEST, _Version)
            if version.format <= FORMAT:
                project = _read(archive, progress)
                project.revisions[location(path)] = revision_of(archive)
                protect(path, "project")
                _protect_sources(project)
                return project
    except MemoryError:  # Arrow's is also one of its signs of damage
        raise
    except _SIGNS_OF_DAMAGE as error:
        if not _comes_of_being_newer(error, version):
            raise InputError(
                f"{name} is damaged, or is not a Smilebench project. "
                "Open a backup of it, or import the data again."
            ) from error
    raise NewerVersionError(
        f"{name} was saved by a newer Smilebench ({version.written_by}), and this one "
        f"({VERSION}) cannot read it. Update Smilebench to open it."
    )


def _protect_sources(project: Project) -> None:
    holders = filter(None, (project.market, *project.underlyings.values(), *project.runs))
    for source in (source for holder in holders for source in holder.sources):
        # Format 1 kept only a name, with the sheet after it.
        path = source.origin.path if source.origin else source.name.partition(" [")[0]
        protect_recorded(path, "data", source.sha256)
    for study in (project.study, *(run.study for run in project.runs)):
        for file in (study.model_files or {}).values():
            protect_recorded(file.path, "model")


def _comes_of_being_newer(error: Exception, version: _Version) -> bool:
    """A later release may store a newer study, or a new kind of value, in the same format."""

    def numbers(release: str) -> list[int]:
        return [int(digits) for digits in re.findall(r"\d{1,9}", release)[:3]]

    if isinstance(error, BadZipFile | zlib.error | EOFError | OSError):
        return False
    return isinstance(error, NewerVersionError) or numbers(version.written_by) > numbers(VERSION)


def _read(archive: ZipFile, progress: Progress) -> Project:
    manifest = read_json(archive, _MANIFEST, _Manifest)
    study = study_from_toml(read_bytes(archive, "study.toml").decode())
    progress(0.0, "Opening the data")
    market = _read_market(archive, "market", manifest.market) if manifest.market else None
    underlyings = {
        symbol: found
        for number, (symbol, about) in enumerate(manifest.underlyings.items(), 1)
        if (found := _read_market(archive, f"markets/{number}", about) if about else market)
    }
    runs = []
    for number in range(1, manifest.runs + 1):
        progress(number / (manifest.runs + 1), f"Opening run {number} of {manifest.runs}")
        results = read_results(archive, f"runs/{number}")
        is_early = results.record.earlier is None and not underlyings
        if market and is_early and number - 1 not in manifest.on_other_data:
            # Format 1 kept no history with a run.
            record = replace(results.record, history=underlying_history(market))
            results = replace(results, record=record)
        runs.append(results)
    progress(1.0, "Project opened")
    project = Project(market, study, tuple(runs), manifest.on_other_data, manifest.run_names)
    return replace(
        project, several=manifest.several, underlyings=underlyings, figures=manifest.figures
    )


def _read_market(archive: ZipFile, folder: str, about: _Market) -> Market:
    """A project of format 1 has no volatility index, and fewer columns."""
    tables = {
        table: canonical(table, read_frame(archive, f"{folder}/{table}.parquet"))
        for table in SCHEMAS
        if table != "volatility_index" or f"{folder}/{table}.parquet" in archive.namelist()
    }
    predictions = tuple(
        Predictions(
            source, *(read_frame(archive, f"{stem}/{n}.parquet") for n in ("keys", "prices"))
        )
        for number, source in enumerate((s for s in about.sources if s.role == "predictions"), 1)
        for stem in [f"{folder}/predictions/{number}"]
    )
    market = Market(**tables, sources=about.sources, symbol=about.symbol, simulated=about.simulated)
    return replace(market, predictions=predictions)
