"""What a run's fits need to price again, in a folder of the archive."""

from base64 import b64decode, b64encode
from zipfile import ZipFile

import msgspec
import numpy as np
import pandas as pd

from engine.analyses.priced import Priced
from engine.core.arrays import as_days
from engine.inspection.record import FitRecord
from engine.sample.history import Dividends, History
from engine.study.encoding import decode_fits, encode_fits
from engine.study.project.archive import read_frame, read_json, write_frame, write_json
from engine.study.project.early_fits import fits_from_tables

_HISTORY = ("dates", "closes", "returns", "rates")


class _About(msgspec.Struct):
    today: str


def write_fits(archive: ZipFile, folder: str, record: FitRecord) -> None:
    """State that is not numbers is left out, and its model then asks for a new run."""
    history = record.history
    frames = {
        "history": pd.DataFrame({name: getattr(history, name) for name in _HISTORY}).assign(
            year_lengths=history.days_a_year_on(history.dates)
        ),
        "dividends": pd.DataFrame(
            {"dates": history.dividends.dates, "cash": history.dividends.cash}
        ),
        "attempts": pd.DataFrame(
            [(model, b64encode(encode_fits(fits)).decode()) for model, fits in record.fits.items()],
            columns=["model", "fits"],
            dtype="str",
        ),
        **({} if record.earlier is None else {"earlier": record.earlier}),
    }
    for name, frame in frames.items():
        write_frame(archive, f"{folder}/{name}.parquet", frame)
    write_json(archive, f"{folder}/fits.json", _About(str(history.today)))


def read_fits(archive: ZipFile, folder: str, priced: Priced) -> FitRecord:
    members = archive.namelist()
    if f"{folder}/fits.json" not in members:  # format 1
        return FitRecord(fits_from_tables(priced))

    def frame(name: str) -> pd.DataFrame:
        return read_frame(archive, f"{folder}/{name}.parquet")

    about = read_json(archive, f"{folder}/fits.json", _About)
    days, dividends = frame("history"), frame("dividends")
    history = History(
        as_days(days["dates"]),
        **{name: days[name].to_numpy(copy=True) for name in _HISTORY[1:]},
        today=np.datetime64(about.today, "D"),
        dividends=Dividends(as_days(dividends["dates"]), dividends["cash"].to_numpy(copy=True)),
        year_lengths=days["year_lengths"].to_numpy(copy=True) if "year_lengths" in days else None,
    )
    if f"{folder}/attempts.parquet" in members:
        rows = frame("attempts").itertuples()
        fits = {row.model: decode_fits(b64decode(row.fits)) for row in rows}
    else:  # format 2
        fits = fits_from_tables(priced, frame("states"), frame("numbers"))
    earlier = frame("earlier") if f"{folder}/earlier.parquet" in members else None
    return FitRecord(fits, history, earlier)
