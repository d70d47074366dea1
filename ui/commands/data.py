"""Load, remove and check market data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from engine.core.notices import Fix
from engine.core.values import Table
from engine.data.files.limits import DATA_SUFFIXES
from engine.data.source import Origin, Role, Source
from engine.runtime.progress import Progress
from ui.commands.base import Commands, Desk
from ui.commands.reopening import is_one_answer, located, with_fix
from ui.worker import Job

if TYPE_CHECKING:
    from engine.data.library import Library
    from engine.data.options import ImportOptions

_READING = "Reading the data"
DATA_FILES = f"Market data (*{' *'.join(DATA_SUFFIXES)});;All files (*)"


class Data(Commands):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.state.data_changed.connect(self._check)

    def choose_folder(self) -> None:
        if folder := self.dialogs.folder("Open a folder of data"):
            self.add([folder])

    def choose_mapping(self) -> None:
        from ui.importing import choose_mapping, first_options

        path = self.dialogs.file("Import with a column mapping", DATA_FILES)
        if path and (options := choose_mapping(self.dialogs.window, path, first_options())):
            self.add([path], options)

    def add(self, paths: Sequence[Path], options: "ImportOptions | None" = None) -> None:
        from ui.importing import first_options

        def read(told: "ImportOptions", progress: Progress) -> "Library":
            from engine.data.predictions import holds_predictions

            library = self._library()
            outside = [path for path in paths if not options and holds_predictions(path)]
            if len(outside) == len(paths) and not len(library.market.quotes):
                outside = []  # with no quotes to match, they can only be quotes themselves
            if data := [path for path in paths if path not in outside]:
                library = library.add(data, told, progress=progress)
            return library.with_predictions(outside) if outside else library

        self._read(read, options or first_options())

    def reopen(self, source: Source) -> None:
        """Show a loaded file in the import dialog, with what was answered about it."""
        from engine.data.origins import options_of
        from ui.importing import choose_mapping

        for origin in located(self.dialogs, [source], DATA_FILES):
            symbol = self._library().market.symbol if source.rows else origin.symbol
            kept = replace(options_of([origin]), symbol=symbol if source.role == "quotes" else "")
            window, path = self.dialogs.window, Path(origin.path)
            if options := choose_mapping(window, path, kept, origin.document, sheet=origin.sheet):
                self._reread([origin], options)

    def apply(self, fix: Fix, source: Source | None = None) -> None:
        """To one file, or else to the market's quotes."""
        loaded = self.state.market.sources if self.state.market else ()
        sources = [source] if source else [s for s in loaded if s.role == "quotes" and s.rows]
        if fix.key in get_args(Role) or not sources:
            if paths := self.dialogs.files(fix.label.rstrip("…"), DATA_FILES):
                self.add(paths)
        elif not is_one_answer(fix):
            self.reopen(sources[0])
        elif (origins := located(self.dialogs, sources, DATA_FILES)) and (
            options := with_fix(self.dialogs, origins, fix)
        ):
            self._reread(origins, options)

    def use_sample(self) -> None:
        def work(progress: Progress) -> "Library":
            from engine.data.library import Library
            from engine.data.simulated import sample_market

            return Library.of(sample_market())

        market = self.state.market
        if market and not market.simulated and market.sources:
            question = "The simulated market will take the place of the data that is loaded."
            if not self.dialogs.ask("Use the sample market", question, "Replace"):
                return
        self.jobs.submit(Job("Simulating the sample market", work, self._adopt))

    def remove(self, sources: Sequence[Source]) -> None:
        def without(library: "Library") -> "Library":
            for source in sources:
                library = library.remove(source)
            return library

        self._change("Removing files", without)

    def set_constants(self, rate: float | None, dividend_yield: float | None) -> None:
        """In percent. None leaves it to the files."""
        self._change(
            "Setting the rate and yield",
            lambda library: library.with_rate(rate).with_yield(dividend_yield),
        )

    def set_symbol(self, symbol: str) -> None:
        self._change("Changing the symbol", lambda library: library.with_symbol(symbol))

    def _reread(self, origins: Sequence[Origin], options: "ImportOptions") -> None:
        self._read(lambda told, progress: self._library().reread(origins, told, progress), options)

    def _read(
        self, read: Callable[["ImportOptions", Progress], "Library"], options: "ImportOptions"
    ) -> None:
        """Try again for as long as the user settles what the files leave open."""
        from ui.importing import can_settle, settle

        def failed(error: Exception) -> None:
            if not can_settle(error):
                self.jobs.failed.emit(_READING, error)
            elif (answered := settle(self.dialogs.window, error, options)) is not None:
                self._read(read, answered)

        self.jobs.submit(Job(_READING, partial(read, options), self._adopt, failed))

    def _change(self, title: str, change: Callable[["Library"], "Library"]) -> None:
        self.jobs.submit(Job(title, lambda _: change(self._library()), self._adopt))

    def _library(self) -> "Library":
        from engine.data.library import Library

        return self.state.library or Library()

    def _adopt(self, library: "Library") -> None:
        known = self.state.market.sources if self.state.market else ()
        self.state.set_library(library)
        market = library.market
        new = [source for source in market.sources if source not in known]
        for source in new:
            for notice in source.notices:
                self.state.note(f"{source.name}: {notice.text}", warning=notice.severity != "note")
        loaded = f"{len(market.quotes):,} quotes of {market.name} are loaded."
        loaded = loaded if self.state.has_quotes else "No option quotes are loaded yet."
        if market.simulated:
            new = [source for source in new if source.role == "predictions"]
        self.state.note(f"{_account(new)} {loaded}" if new else loaded)

    def _check(self) -> None:
        def work(progress: Progress) -> Sequence[Table]:
            from engine.data.check import check_market

            assert market
            return check_market(market)

        self.jobs.cancel(lambda job: job.id == "check")
        if market := self.state.market:
            done = self.state.set_checks
            self.jobs.submit(
                Job("Checking the data", work, done, priority="background", id="check")
            )


def _account(sources: Sequence[Source]) -> str:
    names = {source.name for source in sources}
    if len(names) > 1:
        return f"Read {len(names)} files."
    return f"Read {sources[0].name} as {' and '.join(source.role for source in sources)}."
