"""Keep each block's fits and prices in the store, under the hash of all that made them."""

import hashlib
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from engine.models.attempt import Fits, is_users
from engine.models.base import Model
from engine.models.composite import members_of
from engine.runtime.store import Store
from engine.sample.contracts import Quotes
from engine.sample.history import History
from engine.sample.steps import Planner, Step
from engine.study import encoding
from engine.study.blocks import windows_of
from engine.study.outcomes import Outcome, Wanted
from engine.study.training_sets import TrainingSet
from engine.version import VERSION

_LIBRARIES = ("numba", "numpy", "scikit-learn", "scipy")
_SPAN = 512  # days of the history


def clear_store() -> int:
    """Delete every stored fit, and give the bytes that were freed. Projects keep their own."""
    return Store.usual().clear()


class BlockEntries:
    """The store's entries for one block of steps, whatever the model."""

    def __init__(
        self, store: Store, steps: Sequence[Step], inputs: "Inputs", training: TrainingSet
    ) -> None:
        self._store, self._steps, self._inputs, self._training = store, steps, inputs, training
        self._digests: dict[int, tuple[bytes, bytes]] = {}

    def fits(self, model: Model) -> Fits | None:
        if (content := self._get(model, "fits")) is None:
            return None
        fits = encoding.decode_fits(content)
        return replace(fits, days=[replace(attempt, reused=True) for attempt in fits.days])

    def outcomes(self, model: Model) -> list[Outcome] | None:
        content = self._get(model, "prices")
        return None if content is None else encoding.decode_outcomes(content)

    def identity(self, model: Model) -> object:
        """What is equal for two blocks if the store would give one's fits to the other."""
        return self._key(model, "fits") or object()

    def keep_fits(self, model: Model, fits: Fits) -> None:
        """Not a failure, which may come of this machine or this moment."""
        has_failed = any(each.status == "failed" for each in (*fits.days, *fits.estimates))
        if (key := self._key(model, "fits")) and not has_failed and encoding.is_plain(fits):
            self._store.put(key, encoding.encode_fits(fits))

    def keep_outcomes(self, model: Model, outcomes: Sequence[Outcome]) -> None:
        if (key := self._key(model, "prices")) and not any(each.has_failed for each in outcomes):
            self._store.put(key, encoding.encode_outcomes(outcomes))

    def _get(self, model: Model, kind: str) -> bytes | None:
        key = self._key(model, kind)
        return key and self._store.get(key)

    def _key(self, model: Model, kind: str) -> bytes | None:
        """None for a model whose code no hash covers, such as a class in a notebook."""
        if self._store.folder is None:
            return None
        family = _with_nested(model)
        if not all(is_users(each) or each.__module__.startswith("engine.") for each in family):
            return None
        if (lookback := max(each.lookback for each in family)) not in self._digests:
            self._digests[lookback] = self._inputs.digests(self._steps, lookback)
        read = self._digests[lookback][kind == "prices"]
        return _digest(_CODE, kind, [each.key for each in family], read, self._trained_on)

    @cached_property
    def _trained_on(self) -> bytes:
        return _digest(self._training.values)


class Inputs:
    """What the blocks of one run may read. Values are hashed, and never their place in a sample."""

    def __init__(self, quotes: Quotes, history: History, planner: Planner, wanted: Wanted) -> None:
        self._quotes, self._history, self._planner, self._wanted = quotes, history, planner, wanted
        self._columns = [getattr(quotes, field.name) for field in fields(quotes)]
        self._kinds = _digest([column.dtype.str for column in self._columns])
        self._by_rows: dict[range, bytes] = {}
        self._spans: list[bytes] = []

    def digests(self, steps: Sequence[Step], lookback: int) -> tuple[bytes, bytes]:
        """Hashes of what the steps' fits read, and of that with what their prices read."""
        windows = windows_of(steps)
        last = max([steps[-1].date, *(window.date for window in windows)])
        fitted = _digest(
            [
                (step.date, step.window and step.window.date, self._of(step.fitted))
                for step in steps
            ],
            [self._of(self._planner.earlier(step, lookback)) for step in steps if lookback],
            [list(map(self._of, window.days)) for window in windows],
            self._known_on(last),
        )
        last = max([last, *(self._quotes.date[step.ahead[-1]] for step in steps if step.ahead)])
        ahead = [(self._of(step.ahead), step.leverage) for step in steps]
        return fitted, _digest(fitted, ahead, self._known_on(last), self._wanted)

    def _of(self, rows: range) -> bytes:
        if rows not in self._by_rows:
            day = slice(rows.start, rows.start + len(rows))
            content = b"".join(column[day].tobytes() for column in self._columns)
            self._by_rows[rows] = hashlib.sha256(self._kinds + content).digest()
        return self._by_rows[rows]

    def _known_on(self, date: np.datetime64) -> bytes:
        """The history up to a date. Its whole spans of days are hashed once for all dates."""
        known = self._history.through(date)
        spans = len(known) // _SPAN
        for start in range(len(self._spans) * _SPAN, spans * _SPAN, _SPAN):
            span = replace(known[start : start + _SPAN], today=known.dates[start])
            self._spans.append(_digest(span))
        return _digest(b"".join(self._spans[:spans]), known[spans * _SPAN :])


def _with_nested(model: Model) -> list[Model]:
    return [
        model,
        *(
            each
            for simpler in (*model.nested(), *members_of(model))
            for each in _with_nested(simpler)
        ),
    ]


def _digest(*parts: Any) -> bytes:
    digest = hashlib.sha256()

    def add(part: Any) -> None:
        if not isinstance(part, bytes) and is_dataclass(part):
            part = [getattr(part, field.name) for field in fields(part)]
        if isinstance(part, list | tuple):
            digest.update(b"[%d" % len(part))
            for each in part:
                add(each)
        elif isinstance(part, np.ndarray):
            add((part.dtype.str, part.shape, part.tolist() if part.dtype.hasobject else None))
            digest.update(b"" if part.dtype.hasobject else part.tobytes())
        else:
            content = part if isinstance(part, bytes) else repr(part).encode()
            digest.update(b"(%d:" % len(content) + content)

    add(parts)
    return digest.digest()


def _code() -> bytes:
    """A hash of the engine's source and its libraries, and in a bundle of the program file."""
    parts: list[Any] = [VERSION, sys.version]
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            parts.append(metadata.version(library))
    if getattr(sys, "frozen", False):
        program = Path(sys.executable).stat()
        parts += [program.st_size, program.st_mtime_ns]
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return _digest(parts, [source.read_bytes() for source in sources])


_CODE = _code()  # on import, so that a file edited later cannot pass for the code that is running
