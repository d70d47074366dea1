"""A copy of unsaved work, which outlives a crash.

Each window has a folder that it locks. A folder whose lock is free was left by a crash.
"""

import json
import secrets
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from PySide6.QtCore import QLockFile, QTimer

from engine.runtime.atomic import replacing, write_failure
from engine.runtime.progress import Progress
from engine.study.files import load_study, save_study
from ui.commands.base import Commands, Desk
from ui.commands.projects import SUFFIX, read_work, write_work
from ui.state import Work
from ui.worker import Job

_PROJECT, _STUDY, _ORIGIN = f"work{SUFFIX}", "study.toml", "origin.txt"
_REVISIONS = "revisions.json"
_PAUSE_MS = 2000


class Recovery(Commands):
    def __init__(self, desk: Desk, revisions: dict[str, str]) -> None:
        super().__init__(desk)
        self._revisions = revisions
        """Kept too, so that recovered work does not undo what was saved since the crash."""
        self._root = self.preferences.folder / "recovery"
        self._folder = self._root / secrets.token_hex(8)
        self._lock = _lock_of(self._folder)
        self._copied: Work | None = None
        """What the folder holds. Only the recovery lane changes it."""
        self._warned = False
        self._pause = QTimer(self.state, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._update)
        self.state.changed.connect(self._pause.start)

    def offer(self, then: Callable[[], object]) -> None:
        """Offer the latest work that a crash left behind, and go on once that is settled."""
        copies = []
        with suppress(OSError):
            for folder in self._root.glob("*/"):  # a crash can come before a copy is whole
                if not (folder / _STUDY).exists() and (lock := _lock_of(folder)).tryLock(0):
                    _discard(folder, lock)
            copies = [
                (path.stat().st_mtime, path.parent) for path in self._root.glob(f"*/{_STUDY}")
            ]
        for written, folder in sorted(copies, reverse=True):
            if (lock := _lock_of(folder)).tryLock(0):
                self._offer(folder, lock, datetime.fromtimestamp(written), then)
                return
        then()

    def close(self) -> None:
        """Call once no job is running."""
        self._pause.stop()
        _discard(self._folder, self._lock)

    def _offer(
        self, folder: Path, lock: QLockFile, written: datetime, then: Callable[[], object]
    ) -> None:
        def read(progress: Progress) -> tuple[Work, str]:
            work, _ = read_work(folder / _PROJECT, progress)
            with suppress(FileNotFoundError):  # a copy by 1.1.0 has none
                self._revisions.update(json.loads((folder / _REVISIONS).read_bytes()))
            origin = (folder / _ORIGIN).read_text(encoding="utf-8")
            return replace(work, study=load_study(folder / _STUDY)), origin

        def done(found: tuple[Work, str]) -> None:
            work, origin = found
            _discard(self._folder, self._lock)
            self._folder, self._lock, self._copied = folder, lock, work
            self.state.open(work, Path(origin) if origin else None, saved=False)
            self.state.note("Recovered the unsaved work. Save it to keep it.")
            then()

        question = (
            "Smilebench did not close properly. It kept a copy of your unsaved work at "
            f"{written:%H:%M on %Y-%m-%d}."
        )
        answer = self.dialogs.ask("Recover your work", question, "Recover", "Discard", "Later")
        if answer == "Recover":
            self.jobs.submit(Job("Recovering your work", read, done))
            return
        if answer:
            _discard(folder, lock)
        else:
            lock.unlock()
        then()

    def _update(self) -> None:
        if self.state.catalogue is None:  # the engine is still being imported
            return
        work, origin, needed = self.state.work, self.state.path, self.state.unsaved

        def copy(progress: Progress) -> None:
            if not needed:
                self._copied = None
                _discard(self._folder, self._lock)
                return
            try:
                self._write(work, origin, progress)
            except OSError as error:
                raise write_failure(self._folder, error) from error

        if work != self._copied if needed else self._copied:
            title = "Keeping a recovery copy"
            job = Job(title, copy, lambda _: None, self._warn, "recovery", "background", id="copy")
            self.jobs.submit(job)

    def _write(self, work: Work, origin: Path | None, progress: Progress) -> None:
        self._root.mkdir(parents=True, exist_ok=True)
        if not self._lock.isLocked():
            self._lock.tryLock(0)
        self._folder.mkdir(exist_ok=True)
        # The data and the runs can be large, so a mere change of settings leaves them alone.
        if self._copied is None or replace(self._copied, study=work.study) != work:
            write_work(work, self._folder / _PROJECT, progress, {})
        notes = {_ORIGIN: str(origin or ""), _REVISIONS: json.dumps(dict(self._revisions))}
        for name, text in notes.items():
            with replacing(self._folder / name) as temporary:
                temporary.write_text(text, encoding="utf-8")
        save_study(work.study, self._folder / _STUDY)
        self._copied = work

    def _warn(self, error: Exception) -> None:
        if not self._warned:
            self.state.note(f"No recovery copy is being kept. {error}", warning=True)
        self._warned = True


def _lock_of(folder: Path) -> QLockFile:
    lock = QLockFile(f"{folder}.lock")
    lock.setStaleLockTime(0)  # stale only once its process has gone, however old it is
    return lock


def _discard(folder: Path, lock: QLockFile) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    lock.unlock()
