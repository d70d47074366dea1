"""The members of a project's zip. Data frames come back with the very types that went in."""

from typing import Any, TypeVar
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

import msgspec
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from engine.runtime.progress import checkpoint

T = TypeVar("T")

_TYPES_KEY = b"smilebench.types"
_ROWS_A_GROUP = 250_000
_BYTES_A_READ = 1 << 24
_GREATEST_EXPANSION = 200
"""No large member of a real project unpacks to this many times its size."""


class _Type(msgspec.Struct, omit_defaults=True):
    """Parquet keeps neither a date's resolution nor a category that no row uses."""

    dtype: str
    categories: list[str] = []
    ordered: bool = False


def write_text(archive: ZipFile, name: str, text: str | bytes) -> None:
    archive.writestr(name, text, ZIP_DEFLATED)


def write_json(archive: ZipFile, name: str, value: Any) -> None:
    encoded = msgspec.json.encode(value, enc_hook=lambda numpy_scalar: numpy_scalar.item())
    # Better to fail now, while the work is open, than to save what could not be read back.
    msgspec.json.decode(encoded, type=type(value))
    write_text(archive, name, msgspec.json.format(encoded))


def write_frame(archive: ZipFile, name: str, frame: pd.DataFrame) -> None:
    types = msgspec.json.encode({column: _type_of(values) for column, values in frame.items()})
    groups = range(0, max(len(frame), 1), _ROWS_A_GROUP)
    schema = pa.schema([(column, _arrow_type(values)) for column, values in frame.items()])
    schema = schema.with_metadata({_TYPES_KEY: types})
    member = ZipInfo(name)
    member.compress_type = ZIP_STORED if len(frame) > 10_000 else ZIP_DEFLATED
    with (
        archive.open(member, "w", force_zip64=len(groups) > 1) as file,
        pq.ParquetWriter(_Counted(file), schema, compression="zstd") as writer,
    ):
        for start in groups:
            checkpoint()
            part = frame.iloc[start : start + _ROWS_A_GROUP]
            arrays = [pa.array(part[f.name], f.type, from_pandas=True) for f in schema]
            writer.write_table(pa.table(arrays, schema=schema))


def read_bytes(archive: ZipFile, name: str) -> bytearray:
    """Reading to the end makes the zip check the member's CRC."""
    member = archive.getinfo(name)
    if member.file_size > max(_BYTES_A_READ, _GREATEST_EXPANSION * member.compress_size):
        raise ValueError(f"{name} is impossibly large")
    contents = bytearray()
    with archive.open(member) as file:
        while chunk := file.read(_BYTES_A_READ):
            checkpoint()
            contents += chunk
    return contents


def read_json(archive: ZipFile, name: str, kind: type[T]) -> T:
    return msgspec.json.decode(read_bytes(archive, name), type=kind)


def read_frame(archive: ZipFile, name: str) -> pd.DataFrame:
    file = pq.ParquetFile(pa.BufferReader(read_bytes(archive, name)))
    types = msgspec.json.decode(file.schema_arrow.metadata[_TYPES_KEY], type=dict[str, _Type])
    columns = {}
    for column, kind in types.items():
        checkpoint()
        columns[column] = _restored(file.read([column], use_threads=False)[column], kind)
    return pd.DataFrame(columns, copy=False)


class _Counted:
    """Arrow asks a file for its position, which a member of a zip cannot tell."""

    closed = False

    def __init__(self, file: Any) -> None:
        self._file, self._position = file, 0

    def write(self, data: bytes) -> None:
        self._position += self._file.write(data)

    def tell(self) -> int:
        return self._position


def _type_of(values: pd.Series) -> _Type:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return _Type("category", list(values.cat.categories), bool(values.cat.ordered))
    return _Type(str(values.dtype))


def _arrow_type(values: pd.Series) -> Any:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return pa.dictionary(pa.int32(), pa.string(), bool(values.cat.ordered))
    return pa.string() if values.dtype.kind == "O" else pa.from_numpy_dtype(values.dtype)


def _restored(stored: Any, kind: _Type) -> pd.Series:
    values = stored.to_pandas()
    if kind.dtype == "category":
        return values.cat.set_categories(kind.categories, ordered=kind.ordered)
    return values.astype(kind.dtype)
