"""The data files of Stata and SAS, which pandas reads."""

import io
import re
import warnings
from collections.abc import Callable, Mapping, Sequence

import pandas as pd
import pyarrow as pa

from engine.core.errors import InputError
from engine.data.files.documents import Document

_EPOCH = pd.Timestamp("1960-01-01")
_NAMES_A_DATE = re.compile(r"date|expir|maturity|caldt", re.IGNORECASE)
_SAS_TIME = re.compile("TIME|HHMM|TOD|[BE]8601TM")
_SAS_DATETIME = re.compile("DATETIME|DATEAMPM|[BE]8601DT")
_SAS_DATE = re.compile("DATE|YYMMDD|MMDDYY|DDMMYY|[BE]8601DA")
_DAYS_FROM_1970_TO_2060 = (3_653, 36_525)


def _stata(content: io.BytesIO) -> pd.DataFrame:
    return pd.read_stata(content)


def _sas(content: io.BytesIO) -> pd.DataFrame:
    with pd.read_sas(content, format="sas7bdat", iterator=True) as reader:
        formats = [column.format for column in reader.columns]
        return _as_formatted(reader.read(), formats)


def _sas_transport(content: io.BytesIO) -> pd.DataFrame:
    """IBM's floats turn into ours with an error in their last bits, and a zero into 5e-79."""
    with pd.read_sas(content, format="xport", iterator=True) as reader:
        formats = [field["nform"] for field in reader.fields]
        return _as_formatted(reader.read().round(10), formats)


def _as_formatted(frame: pd.DataFrame, formats: Sequence[str | bytes]) -> pd.DataFrame:
    """SAS keeps times and dates as counts, which would pass for HHMMSS and for other epochs."""
    for name, shown in zip(frame, map(_text, formats), strict=True):
        if not pd.api.types.is_numeric_dtype(frame[name]):
            continue
        if _SAS_TIME.match(shown):
            frame[name] = pd.to_timedelta(frame[name], unit="s")
        elif _SAS_DATETIME.match(shown):
            frame[name] = _EPOCH + pd.to_timedelta(frame[name], unit="s")
        elif _SAS_DATE.match(shown):
            frame[name] = _EPOCH + pd.to_timedelta(frame[name], unit="D")
    return frame


_READERS: Mapping[bytes, tuple[str, Callable[[io.BytesIO], pd.DataFrame]]] = {
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00": ("Stata", _stata),
    rb"\x00{12}\xc2\xea\x81\x60": ("SAS", _sas),
    rb"HEADER RECORD\*{7}LIBRARY ": ("SAS transport", _sas_transport),
}


def read_statistical(document: Document, start: bytes) -> pa.Table | None:
    """None if it is no such file."""
    signature = next((each for each in _READERS if re.match(each, start)), None)
    if signature is None:
        return None
    program, read = _READERS[signature]
    with document.open() as stream:
        content = io.BytesIO(stream.read())
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = read(content)
        return pa.table({str(name): _column(str(name), frame[name]) for name in frame})
    except Exception:  # pandas meets a damaged file with whatever its arithmetic raises
        raise InputError(
            f"{document.name} is a truncated or corrupt {program} file. Save it again, or as CSV."
        ) from None


def _column(name: str, values: pd.Series) -> pa.Array:
    if values.dtype == object or isinstance(values.dtype, pd.CategoricalDtype):
        return pa.array(values.astype(object).map(_text), pa.string())
    is_number = pd.api.types.is_numeric_dtype(values)
    is_days = is_number and values.dropna().between(*_DAYS_FROM_1970_TO_2060).all()
    if is_days and _NAMES_A_DATE.search(name):  # without its format, it would pass for Excel's
        values = _EPOCH + pd.to_timedelta(values.astype(float), unit="D")
    return pa.array(values)


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if pd.isna(value) else str(value)
