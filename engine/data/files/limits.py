"""The kinds of file that are looked for, and the largest input that is accepted."""

from engine.errors import InputError

DATA_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".rpt", ".zip"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq"),
)
MAX_ROWS = 50_000_000
MAX_COLUMNS = 2_000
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


def check_unpacked(name: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to {size / 1e9:,.1f} GB, and the limit is "
            f"{MAX_UNPACKED_BYTES / 1e9:g} GB. Unpack it and load only the files that you need."
        )
