"""R's serialised objects, as the rdata package parses them."""

import re
import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

from engine.data.files.limits import MAX_ROWS
from engine.runtime.progress import Progress, checkpoint

_XDR = re.compile(rb"(RDX[23]\n)?X\n")
_FLAGS_AND_LENGTH = struct.Struct(">ii")
_OBJECTS_BETWEEN_REPORTS = 50_000
_STRING, _RAW, _BASE_NAMESPACE, _HAS_ATTRIBUTES = 9, 24, 250, 1 << 9


def parse(content: bytes, progress: Progress, activity: str) -> Any:
    """The one object of an .rds file, or the pair list of a workspace's."""
    if signature := _XDR.match(content):
        return _Parser(content[signature.end() :], progress, activity).parse_all().object
    suffix = ".rda" if content.startswith(b"RD") else ".rds"
    return parse_data(content, altrep_constructor_dict=_COMPACT_FORMS, extension=suffix).object


def pairs(node: Any) -> Iterator[tuple[bytes, Any]]:
    """The names and values of a pair list, which holds a workspace or an object's attributes."""
    while node is not None and node.info.type is RObjectType.LIST:
        symbol = node.tag and (node.tag.referenced_object or node.tag)
        value, rest = node.value
        yield symbol.value.value if symbol else b"", value
        node = rest


def _sequence(kind: bytes, state: RObject) -> Any:
    """R stores 1:n as its length alone, which damage can make any number."""
    if state.value[0] > MAX_ROWS:
        raise ValueError("The sequence is too long")
    return DEFAULT_ALTREP_MAP[kind](state)


_COMPACT_FORMS = {
    **DEFAULT_ALTREP_MAP,
    **{kind: partial(_sequence, kind) for kind in (b"compact_intseq", b"compact_realseq")},
    b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
}


class _Parser(ParserXDR):
    """The usual format, with progress and Cancel. A string that repeats is parsed only once.

    A table of quotes has few distinct strings, and rdata spends most of its time on the others.
    """

    def __init__(self, content: bytes, progress: Progress, activity: str) -> None:
        super().__init__(content, expand_altrep=True, altrep_constructor_dict=_COMPACT_FORMS)
        self._content, self._progress, self._activity = content, progress, activity
        self._strings: dict[bytes, RObject] = {}
        self._count = 0

    def parse_R_object(self, *arguments: Any, info_int: int | None = None) -> RObject:  # noqa: N802
        start = self.file.tell()
        self._count += 1
        if self._count % _OBJECTS_BETWEEN_REPORTS == 0:
            checkpoint()
            self._progress(start / len(self._content), self._activity)
        kind = self._content[start + 3] if info_int is None else None
        if kind in (_RAW, _BASE_NAMESPACE):
            return self._pass_over(kind, *arguments)
        if kind != _STRING:
            return super().parse_R_object(*arguments, info_int=info_int)
        _, length = _FLAGS_AND_LENGTH.unpack_from(self._content, start)
        stored = self._content[start : start + _FLAGS_AND_LENGTH.size + max(length, 0)]
        if (known := self._strings.get(stored)) is None:
            known = self._strings[stored] = super().parse_R_object(*arguments)
        else:
            self.file.seek(start + len(stored))
        return known

    def _pass_over(self, kind: int, *arguments: Any) -> RObject:
        """rdata knows neither kind, and a workspace may hold them beside its tables."""
        flags = self.parse_int()
        if kind == _RAW:
            self.parse_string(self.parse_int())
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(*arguments)
        return RObject(RObjectInfo(RObjectType.NIL, False, False, False, 0, 0), None, None)
