"""Make the PNG, the Windows icon and the macOS icon from resources/icon/smilebench.svg."""

import struct
from pathlib import Path

from PySide6.QtCore import QBuffer
from PySide6.QtGui import QImage, QImageWriter, QPainter
from PySide6.QtSvg import QSvgRenderer

SOURCE = Path(__file__).resolve().parent.parent / "resources" / "icon" / "smilebench.svg"


def png(size: int) -> bytes:
    image = QImage(size, size, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(SOURCE)).render(painter)
    buffer = QBuffer()
    QImageWriter(buffer, b"png").write(image)
    return bytes(buffer.data().data())


def ico() -> bytes:
    images = {size: png(size) for size in (16, 24, 32, 48, 64, 256)}
    directory, offset = struct.pack("<3H", 0, 1, len(images)), 6 + 16 * len(images)
    for size, image in images.items():
        directory += struct.pack("<4B2H2I", size % 256, size % 256, 0, 0, 1, 32, len(image), offset)
        offset += len(image)
    return directory + b"".join(images.values())


def icns() -> bytes:
    def chunk(kind: bytes, contents: bytes) -> bytes:
        return kind + struct.pack(">I", 8 + len(contents)) + contents

    sizes = {b"ic11": 32, b"ic12": 64, b"ic07": 128, b"ic08": 256, b"ic09": 512}
    return chunk(b"icns", b"".join(chunk(kind, png(size)) for kind, size in sizes.items()))


if __name__ == "__main__":
    for suffix, contents in {".png": png(256), ".ico": ico(), ".icns": icns()}.items():
        SOURCE.with_suffix(suffix).write_bytes(contents)
