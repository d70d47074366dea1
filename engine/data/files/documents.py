"""Paths, folders and archives to the single files inside them."""

import bz2
import gzip
import hashlib
import io
import lzma
import re
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path, PurePath
from typing import IO, Any, TypeAlias

from engine.core.errors import InputError
from engine.data.files.foreign import refuse_by_members
from engine.data.files.limits import DATA_SUFFIXES, check_unpacked
from engine.runtime.inputs import protect
from engine.runtime.progress import Progress, cancellable, checkpoint, silent

ZIP_SIGNATURE = b"PK"

_WORKBOOK_MEMBERS = {"[Content_Types].xml", "content.xml", "xl/workbook.xml"}
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods")
_DEEPEST_NESTING = 3
_COMPRESSIONS: Mapping[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_SAMPLED_BYTES = 1 << 22

Opener: TypeAlias = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Document:
    name: str
    path: Path
    """The file on disk: this one, or the archive that holds it."""
    size: int
    opener: Opener
    sha256: Callable[[], str]
    """The hash of the file on disk, worked out on first use."""
    chosen: bool = True
    """False for a file that merely lay in a chosen folder or archive."""
    progress: Progress = silent
    """Hears from a format that must be read whole before its first rows can be seen."""

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with _explained(self.name), self.opener() as stream:
            yield stream

    @contextmanager
    def hashing(self) -> Iterator[Callable[[], str]]:
        """Work out the hash on another thread meanwhile. Leaving early stops that."""
        stop = threading.Event()

        def work() -> str:
            with cancellable(stop):
                return self.sha256()

        def result() -> str:
            while not wait([digest], timeout=0.1).done:
                checkpoint()
            return digest.result()

        with ThreadPoolExecutor(1) as pool:
            digest = pool.submit(work)
            try:
                yield result
            finally:
                stop.set()

    def start(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)


def find_documents(path: Path) -> list[Document]:
    with _explained(str(path)):
        if not path.is_dir():
            return _unpack(_on_disk(path, path.name, chosen=True))
        found = [
            document
            for file in sorted(path.rglob("*"))
            if _is_data(file.relative_to(path)) and file.is_file()
            for document in _unpack(_on_disk(file, file.relative_to(path).as_posix(), False))
        ]
    if not found:
        raise InputError(
            f"The folder {path} holds no data files. "
            "Choose one with CSV, Excel, Parquet or zip files."
        )
    return found


def find_document(path: Path, name: str = "") -> Document:
    """`name` picks a file inside an archive, and may start with the folder that was opened."""
    documents = find_documents(path)
    document = next((d for d in documents if name.endswith(d.name)), documents[0])
    return replace(document, name=name or document.name, chosen=True)


def _on_disk(path: Path, name: str, chosen: bool) -> Document:
    checkpoint()
    size = path.stat().st_size
    protect(path, "data")
    opener: Opener = partial(_binary, path)
    if not path.is_file():  # a pipe can be read only once
        content = path.read_bytes()
        size, opener = len(content), partial(io.BytesIO, content)
    return Document(name, path, size, opener, cache(partial(_sha256, name, opener)), chosen)


def _binary(path: Path) -> IO[bytes]:
    return path.open("rb")


def _is_data(path: PurePath) -> bool:
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    return not hidden and path.suffix.lower() in DATA_SUFFIXES


def _unpack(document: Document, depth: int = 0) -> list[Document]:
    """The data files inside an archive, or the document itself if it is not one."""
    start = document.start(10)
    for signature, decompress in _COMPRESSIONS.items():
        if re.match(signature, start) and depth < _DEEPEST_NESTING:
            return _unpack(_decompressed(document, decompress), depth + 1)
    if start[:4] not in (b"PK\x03\x04", b"PK\x05\x06"):
        return [document]
    with document.open() as stream, zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
    check_unpacked(document.name, sum(member.file_size for member in members))
    names = {member.filename for member in members}
    refuse_by_members(document.name, names)
    if names & _WORKBOOK_MEMBERS or document.name.lower().endswith(_WORKBOOK_SUFFIXES):
        return [document]
    if any(member.flag_bits & 1 for member in members):
        raise InputError(f"{document.name} is password-protected. Unpack it, then load its files.")
    if depth >= _DEEPEST_NESTING:
        raise InputError(f"{document.name} is nested too deeply in archives. Unpack it first.")
    wanted = sorted((m for m in members if _is_data(PurePath(m.filename))), key=_file_name)
    if not wanted:
        raise InputError(
            f"{document.name} holds no data files. Choose a zip of CSV, Excel or Parquet files."
        )
    found: list[Document] = []
    for member in wanted:
        checkpoint()
        found += _unpack(_inside(document, member, alone=len(wanted) == 1), depth + 1)
    check_unpacked(document.name, sum(inner.size for inner in found))
    return found


def _decompressed(document: Document, decompress: Callable[[IO[bytes]], Any]) -> Document:
    """Such a file does not state its size, so that is judged from how its start unpacks."""

    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with document.opener() as packed, decompress(packed) as stream:
            yield stream

    with document.open() as packed, decompress(packed) as stream:
        size = len(stream.read(_SAMPLED_BYTES))
        if size == _SAMPLED_BYTES:
            size = size * document.size // packed.tell()
    check_unpacked(document.name, size)
    return replace(document, size=size, opener=opener)


def _file_name(member: zipfile.ZipInfo) -> str:
    return member.filename


def _inside(archive: Document, member: zipfile.ZipInfo, alone: bool) -> Document:
    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with archive.opener() as outer, zipfile.ZipFile(outer) as zipped:
            yield zipped.open(member)

    name = archive.name if alone else f"{archive.name}/{member.filename}"
    chosen = archive.chosen and alone
    return Document(name, archive.path, member.file_size, opener, archive.sha256, chosen)


def _sha256(name: str, opener: Opener) -> str:
    digest = hashlib.sha256()
    with _explained(name), opener() as stream:
        while block := stream.read(1 << 22):
            checkpoint()
            digest.update(block)
    return digest.hexdigest()


@contextmanager
def _explained(name: str) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{name} does not exist. Check the name and the folder.") from None
    except PermissionError:
        raise InputError(
            f"{name} cannot be opened. Close it in other programs, and check that you may read it."
        ) from None
    except (zipfile.BadZipFile, gzip.BadGzipFile, lzma.LZMAError, zlib.error, EOFError):
        raise InputError(f"{name} is truncated or corrupt. Download or save it again.") from None
    except NotImplementedError:
        raise InputError(f"{name} uses an unusual compression. Unpack it first.") from None
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{name} cannot be read: {cause}. Check the file and its drive.") from None
