"""Results as a folder of CSV files."""

import codecs
import os
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa

from engine.analyses.priced import Priced
from engine.core.values import Column, Kind, Table
from engine.report.quotes import plain_details, plain_quotes
from engine.report.significance import with_error_columns
from engine.report.strings import Strings, as_bytes, blocks, converted, digits, joined
from engine.report.text import inert
from engine.runtime.atomic import replacing_together, write_failure
from engine.runtime.progress import CancelToken, Progress, cancellable, portion, silent
from engine.study.collection.values import STANDINGS, RunCollection, members_of, standings_of
from engine.study.results import Results

_NOTES = "notes.txt"
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")
_ABOUT_EVERY_FOLDER = (
    "notices.csv: what to know before trusting the results, the gravest first",
    "standings.csv: each model's loss and rank, and whether it is in the confidence set. The "
    "period All is the whole sample, the variant Base is the study's own, and the symbol All "
    "pools the underlyings on a loss that has no units",
)
_Drafts: TypeAlias = Callable[[Path], Path]


def write_csv(
    results: Results,
    folder: str | os.PathLike[str],
    *,
    progress: Progress = silent,
    cancel: CancelToken | None = None,
) -> None:
    """Write each table, the quotes, details, parameters and notices, and the notes as notes.txt.

    Of several runs, each has a folder of its own beneath the tables that cover them all.
    A failure or a cancel leaves every old file as it was.
    """
    members, standings = members_of(results), standings_of(results)
    with cancellable(cancel), replacing_together() as draft_of:
        if not members:
            _write_run(results, standings, Path(folder), draft_of, progress)
        else:
            names = run_folders(members)
            for done, (name, member) in enumerate(members.items()):
                is_own = standings["symbol"].eq(member.symbol) & standings["variant"].eq(
                    member.variant
                )
                share = portion(progress, done / len(members), (done + 1) / len(members))
                _write_run(
                    member.results, standings[is_own], Path(folder, names[name]), draft_of, share
                )
            plain = [_plain_notices(results), _plain_standings(standings)]
            about = [
                *_ABOUT_EVERY_FOLDER,
                "\n".join(f"{f}/: the run of {n}" for n, f in names.items()),
            ]
            _write_folder(_own_part(results), plain, about, Path(folder), draft_of, silent)
    progress(1.0, "CSV files written")


def _own_part(results: Results) -> Results:
    """Without the tables that a collection on one underlying has from its first run."""
    if not isinstance(results, RunCollection) or len(results.symbols) > 1:
        return results
    borrowed = {table.id for table in results.run().tables}
    return replace(results, tables=tuple(t for t in results.tables if t.id not in borrowed))


def _write_run(
    results: Results, standings: pd.DataFrame, folder: Path, draft_of: _Drafts, progress: Progress
) -> None:
    priced = results.priced
    plain = [plain_quotes(priced), plain_details(priced), _plain_parameters(priced)]
    plain += [_plain_estimates(priced), _plain_notices(results), _plain_standings(standings)]
    stage = priced.stage.replace("-", " ")
    about = [
        f"quotes.csv: every quote that passed the filters, with each model's price {stage}",
        "details.csv: row for row with quotes.csv, the rest of each quote, whether the models "
        "are compared on it, and each model's other prices and its deltas",
        *_ABOUT_EVERY_FOLDER,
        "parameters.csv: each model's parameters, dated by the fit",
        "estimates.csv: parameters estimated on a window of days, dated by its last",
    ]
    _write_folder(results, plain, about, folder, draft_of, progress)


def _write_folder(
    results: Results,
    plain: Sequence[Table],
    about: Sequence[str],
    folder: Path,
    draft_of: _Drafts,
    progress: Progress,
) -> None:
    """`about` describes the plain files, which are for programs."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(folder, error) from error
    tables = [*plain, *map(with_error_columns, results.tables)]
    names = [f"{stem}.csv" for stem in _unused(map(_stem, tables))]
    done, total = 0, sum(table.rows + 1 for table in tables)
    for name, table in zip(names, tables, strict=True):
        share = portion(progress, done / total, (done := done + table.rows + 1) / total)
        _write_table(table, draft_of(folder / name), share, for_excel=table not in plain)
    notes = _notes(results, about, names[len(plain) :])
    draft_of(folder / _NOTES).write_text(notes, encoding="utf-8")


def _plain_standings(standings: pd.DataFrame) -> Table:
    kinds: dict[str, Kind] = {"days": "integer", "loss": "number", "rank": "integer"}
    return Table("standings", [Column.of(n, standings[n], kinds.get(n, "text")) for n in STANDINGS])


def _plain_parameters(priced: Priced) -> Table:
    rows = priced.parameters
    labels = [Column.of(name, rows[name], "text") for name in ("model", "group", "parameter")]
    date, value = Column.of("date", rows["date"], "date"), Column.of("value", rows["value"])
    return Table("parameters", [date, *labels, value])


def _plain_estimates(priced: Priced) -> Table:
    kinds: dict[str, Kind] = {"model": "text", "date": "date", "parameter": "text"}
    names = [*kinds, "estimate", "standard_error"]
    rows = priced.estimates
    return Table("estimates", [Column.of(n, rows[n], kinds.get(n, "number")) for n in names])


def _plain_notices(results: Results) -> Table:
    severities = Column.of("severity", [notice.severity for notice in results.notices], "text")
    texts = Column.of("text", [notice.with_flag for notice in results.notices], "text")
    return Table("notices", [severities, texts])


def _stem(table: Table) -> str:
    return "-".join(re.findall(r"[^\W_]+", table.title.lower()))[:80] or "table"


def run_folders(runs: Collection[str]) -> dict[str, str]:
    """The name of each run's folder."""
    stems = ("-".join(re.findall(r"\w+", run))[:80] or "run" for run in runs)
    return dict(zip(runs, _unused(stems), strict=True))


def _unused(stems: Iterable[str]) -> list[str]:
    """Names that differ even where a disk ignores case."""
    names: dict[str, str] = {}
    for stem in stems:
        name, copy = stem, 1
        while name.lower() in names or _WINDOWS_DEVICES.fullmatch(name.lower()):
            name = f"{stem}-{(copy := copy + 1)}"
        names[name.lower()] = name
    return list(names.values())


def _write_table(table: Table, path: Path, progress: Progress, *, for_excel: bool) -> None:
    columns = table.columns or [Column.of("Not available", [table.unavailable], "text")]
    rows = len(columns[0].values)
    with path.open("wb") as file:
        if for_excel and not _is_ascii(columns):
            file.write(codecs.BOM_UTF8)  # without it, Excel garbles Greek and Chinese
        file.write(",".join(_field(column.title) for column in columns).encode() + b"\n")
        for block in blocks(rows, len(columns)):
            progress(block.start / rows, f"Writing {table.title}")
            lines = joined([_fields(column, block) for column in columns], ",")
            file.write(as_bytes(joined([lines, "\n"])))


def _is_ascii(columns: Sequence[Column]) -> bool:
    labels = (label for column in columns if column.kind == "text" for label in column.values)
    return all(str(text).isascii() for text in (*(c.title for c in columns), *set(labels)))


def _fields(column: Column, block: slice) -> Strings:
    values = column.values[block]
    if column.kind == "text":
        return converted(values, _field)
    if column.kind == "date":
        return pa.array(values.astype("datetime64[D]"), from_pandas=True).cast(pa.string())
    if column.kind == "time":
        seconds = pa.array(values.astype("timedelta64[s]"), from_pandas=True).cast(pa.int64())
        return seconds.cast(pa.int32()).cast(pa.time32("s")).cast(pa.string())
    return digits(values)


def _field(value: object) -> str:
    text = inert(str(value))
    # Where Excel separates by semicolons, one outside quotes could start a cell with "=".
    return '"' + text.replace('"', '""') + '"' if re.search('[,;"\t\r\n]', text) else text


def _notes(results: Results, about: Sequence[str], names: Sequence[str]) -> str:
    paragraphs = [
        [f"{results.title}: {results.market_name}", f"Smilebench {results.version}"],
        results.findings,
        results.warnings,
        [*results.conventions, "Rates and percentages are written as fractions: 0.25 is 25%."],
        *([line] for line in about),
        *([f"{n}: {t.title}", *t.notes] for n, t in zip(names, results.tables, strict=True)),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"
