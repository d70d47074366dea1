"""Results as a folder of CSV files."""

import codecs
import os
import re
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from engine.analyses.priced import Priced
from engine.core.values import Column, Kind, Table
from engine.report.quotes import plain_details, plain_quotes
from engine.report.significance import with_error_columns
from engine.report.strings import Strings, as_bytes, blocks, converted, digits, joined
from engine.report.text import inert
from engine.runtime.atomic import replacing_together, write_failure
from engine.runtime.progress import CancelToken, Progress, cancellable, portion, silent
from engine.study.results import Results

_NOTES = "notes.txt"
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def write_csv(
    results: Results,
    folder: str | os.PathLike[str],
    *,
    progress: Progress = silent,
    cancel: CancelToken | None = None,
) -> None:
    """Write each table, the quotes, details, parameters and notices, and the notes as notes.txt.

    A failure or a cancel leaves every old file as it was.
    """
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(folder, error) from error
    priced = results.priced
    plain = [plain_quotes(priced), plain_details(priced), _plain_parameters(priced)]
    plain += [_plain_estimates(priced), _plain_notices(results)]
    tables = [*plain, *map(with_error_columns, results.tables)]
    names = _file_names(tables)
    done, total = 0, sum(table.rows + 1 for table in tables)
    with cancellable(cancel), replacing_together() as draft_of:
        for name, table in zip(names, tables, strict=True):
            share = portion(progress, done / total, (done := done + table.rows + 1) / total)
            _write_table(table, draft_of(Path(folder, name)), share, for_excel=table not in plain)
        notes = _notes(results, names[len(plain) :])
        draft_of(Path(folder, _NOTES)).write_text(notes, encoding="utf-8")
    progress(1.0, "CSV files written")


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


def _file_names(tables: Sequence[Table]) -> list[str]:
    names: list[str] = []
    for table in tables:
        stem = "-".join(re.findall(r"[^\W_]+", table.title.lower()))[:80] or "table"
        name, copy = stem, 1
        while f"{name}.csv" in names or _WINDOWS_DEVICES.fullmatch(name):
            name = f"{stem}-{(copy := copy + 1)}"
        names.append(f"{name}.csv")
    return names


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


def _notes(results: Results, names: Sequence[str]) -> str:
    stage = results.priced.stage.replace("-", " ")
    paragraphs = [
        [f"{results.study.title}: {results.market_name}", f"Smilebench {results.version}"],
        results.findings,
        results.warnings,
        [*results.conventions, "Rates and percentages are written as fractions: 0.25 is 25%."],
        [f"quotes.csv: every quote that passed the filters, with each model's price {stage}"],
        [
            "details.csv: row for row with quotes.csv, the rest of each quote, whether the models "
            "are compared on it, and each model's other prices and its deltas"
        ],
        ["notices.csv: what to know before trusting the results, the gravest first"],
        ["parameters.csv: each model's parameters, dated by the fit"],
        ["estimates.csv: parameters estimated on a window of days, dated by its last"],
        *([f"{n}: {t.title}", *t.notes] for n, t in zip(names, results.tables, strict=True)),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"
