"""The data files of Stata and SAS, which pandas reads."""

import io
import re
import warnings
from collections.abc import Callable, Mapping, Sequence

import pandas as pd
import pyarrow as pa

from engine.core.errors import InputError
from engine.data.files.columnar import NamedTable
from engine.data.files.documents import Document

_EPOCH = pd.Timestamp("1960-01-01")
_NAMES_A_DATE = re.compile(r"date|expir|maturity|caldt", re.IGNORECASE)
_SAS_TIME = re.compile("TIME|HHMM|TOD|[BE]8601TM")
_SAS_DATETIME = re.compile("DATETIME|DATEAMPM|[BE]8601DT")
_SAS_DATE = re.compile("DATE|YYMMDD|MMDDYY|DDMMYY|[BE]8601DA")
_STATA_WITH_UTF8 = 118
_DAYS_FROM_1970_TO_2060 = (3_653, 36_525)


def _stata(content: io.BytesIO) -> pd.DataFrame:
    """Labels are put on here, since pandas refuses a file in which two values share one."""
    with pd.read_stata(content, convert_categoricals=False, iterator=True) as reader:
        frame, labels = reader.read(), reader.value_labels()
        for name, labelled in zip(frame, reader._lbllist, strict=True):
            if labelled in labels:
                named = frame[name].map(labels[labelled]).astype(object)
                frame[name] = named.fillna(frame[name].map(_number_as_text))
        if reader._format_version >= _STATA_WITH_UTF8:
            return frame
    for name in frame.select_dtypes(["object", "str"]):
        frame[name] = frame[name].map(_as_stored)
    return frame.rename(columns=_as_stored)


def _number_as_text(value: float) -> str:
    return "" if pd.isna(value) else str(value).removesuffix(".0")


def _as_stored(value: object) -> object:
    """An older Stata writes in its computer's code page, which pandas takes for Latin-1."""
    return value.encode("latin-1") if isinstance(value, str) else value


def _sas(content: io.BytesIO) -> pd.DataFrame:
    with pd.read_sas(content, format="sas7bdat", iterator=True) as reader:
        if reader.row_count > content.getbuffer().nbytes:  # pandas would make room for them all
            raise ValueError("It claims more rows than it has bytes")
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


def read_statistical(document: Document, start: bytes) -> list[NamedTable]:
    """The file's one table, or none if it is no such file."""
    signature = next((each for each in _READERS if re.match(each, start)), None)
    if signature is None:
        return []
    program, read = _READERS[signature]
    with document.open() as stream:
        content = stream.read()
    try:
        with warnings.catch_warnings(action="ignore"):
            frame = read(io.BytesIO(content))
        return [NamedTable("", [(name, _column(_text(name), frame[name])) for name in frame])]
    except Exception:  # pandas meets a damaged file with whatever its arithmetic raises
        raise InputError(
            f"{document.name} is a truncated or corrupt {program} file. Save it again, or as CSV."
        ) from None


def _column(name: str, values: pd.Series) -> pa.Array:
    if values.dtype == object or pd.api.types.is_string_dtype(values):
        return pa.array(values.astype(object), pa.binary(), from_pandas=True)
    is_number = pd.api.types.is_numeric_dtype(values)
    is_days = is_number and values.dropna().between(*_DAYS_FROM_1970_TO_2060).all()
    if is_days and _NAMES_A_DATE.search(name):  # without its format, it would pass for Excel's
        values = _EPOCH + pd.to_timedelta(values.astype(float), unit="D")
    return pa.array(values)


def _text(value: str | bytes) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else value
