"""The kinds of file that are looked for, and the largest input that is accepted."""

from engine.core.errors import InputError

MAY_BE_DATA = (".txt", ".json", ".gz", ".bz2", ".xz")
"""A folder of data often has notes, settings or backups with these suffixes too."""
DATA_SUFFIXES = (
    *(".csv", ".tsv", ".dat", ".rpt", ".zip", *MAY_BE_DATA, ".jsonl", ".ndjson"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq", ".dta", ".sas7bdat", ".xpt"),
    *(".rda", ".rdata", ".rds", ".mat"),
)
MAX_ROWS = 50_000_000
MAX_COLUMNS = 2_000
MAX_LINE = 2_000_000
MAX_UNPACKED_BYTES = 20 * 10**9


def check_rows(name: str, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"{name} has more than the limit of {MAX_ROWS:,} rows. Split it by year or by symbol."
        )


def check_columns(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name} has more than the limit of {MAX_COLUMNS:,} columns. "
            "Save a copy with only the columns that the study needs."
        )


def check_line(name: str, characters: int) -> None:
    if characters > MAX_LINE:
        raise InputError(
            f"{name} has a line of more than the limit of {MAX_LINE:,} characters. "
            "Save a copy without its long cells."
        )


def check_unpacked(name: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to {size / 1e9:,.1f} GB, and the limit is "
            f"{MAX_UNPACKED_BYTES / 1e9:g} GB. Unpack it and load only the files that you need."
        )
