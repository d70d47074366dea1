"""Parquet files, a batch of rows at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from engine.core.errors import InputError
from engine.data.files.columnar import cells_of, rows_of
from engine.data.files.documents import Document
from engine.data.files.grid import Body, Grid, Wanted, head_rows
from engine.data.files.limits import check_columns, check_rows
from engine.runtime.progress import Progress, checkpoint

_BATCH_ROWS = 1 << 18


class ParquetGrid(Grid):
    def __init__(self, document: Document) -> None:
        self._document = document

    @cached_property
    def head(self) -> list[list[str]]:
        with self._open() as file:
            batch = next(file.iter_batches(head_rows(len(file.schema_arrow)) - 1), None)
            return rows_of(pa.table(batch)) if batch else [file.schema_arrow.names]

    def body(self, header_row: int, columns: Wanted, progress: Progress) -> Body:
        with self._open() as file:
            blocks = self._blocks(file, columns, progress)
            return Body.joined(blocks, columns, file.metadata.num_rows)

    def _blocks(
        self, file: parquet.ParquetFile, columns: Wanted, progress: Progress
    ) -> Iterator[Body]:
        names = {i: file.schema_arrow.names[i] for i in columns}
        done = 0
        for batch in file.iter_batches(_BATCH_ROWS, columns=list(names.values())):
            checkpoint()
            cells = {i: cells_of(batch[name], columns[i]) for i, name in names.items()}
            yield Body(cells, np.arange(len(batch)) + done + 2)
            done += len(batch)
            progress(done / file.metadata.num_rows, f"Reading {self._document.name}")

    @contextmanager
    def _open(self) -> Iterator[parquet.ParquetFile]:
        name = self._document.name
        with self._document.open() as stream:
            try:
                file = parquet.ParquetFile(stream, page_checksum_verification=True)
                check_rows(name, file.metadata.num_rows)
                check_columns(name, len(file.schema_arrow))
                yield file
            except (pa.ArrowException, OSError, UnicodeError):
                raise InputError(
                    f"{name} is a truncated or corrupt Parquet file. Save it again."
                ) from None
