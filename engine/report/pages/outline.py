"""The report in a journal's order: verdict, data, method, results, conclusion and appendix."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from engine.analyses.general.price_summary import SAMPLE_TABLE
from engine.core.sections import SECTIONS, Section
from engine.core.values import Figure, Table, by_section
from engine.presentation.prose import counted, joined, listed
from engine.report import contents
from engine.report.pages.blocks import (
    Block,
    Caution,
    Document,
    Heading,
    Label,
    Paragraph,
    References,
    points,
    prose,
    turned_together,
)
from engine.report.pages.exhibits import Exhibits, with_minus_signs
from engine.report.pages.journal import named
from engine.report.pages.methods import MethodSection
from engine.report.record import SIMULATED, extent, files_table, subject
from engine.study.results import Results

_MOST_FILES_LISTED = 20
_FINDINGS_A_PARAGRAPH = 4
_OF_FILES = ("file", "role", "rows-kept", "rows-dropped", "from", "to")


def compose(results: Results, include: Collection[str] | None = None) -> Document:
    method, outline = MethodSection(results), _Outline(results, contents.chosen(results, include))
    blocks = [
        *outline.verdict(),
        *outline.data(),
        *method.blocks,
        *outline.results(),
        *outline.conclusion(),
        Heading("References", is_numbered=False),
        References(method.references),
        *outline.appendix(method.appendix),
        *outline.omissions(),
    ]
    return Document(
        results.title, subject(results), f"Smilebench {results.version}", turned_together(blocks)
    )


class _Outline:
    def __init__(self, results: Results, chosen: Sequence[Table | Figure]) -> None:
        self._results, self._chosen = results, chosen
        first = [t for t in chosen if t is results.first_table and t.id != contents.FUNNEL]
        self._front = first + [f for f in chosen if isinstance(f, Figure) and f.headline][:1]
        rest = [self._funnel(item) for item in chosen if item not in self._front] + self._files()
        rest.sort(key=lambda item: (item.id != SAMPLE_TABLE, item.id != contents.FUNNEL))
        self._body = by_section(item for item in rest if not contents.is_in_appendix(item))
        self._appendix = by_section(item for item in rest if contents.is_in_appendix(item))
        in_order = chain(self._front, *self._body.values(), *self._appendix.values())
        self._exhibits = Exhibits(results, list(in_order))

    def verdict(self) -> Iterator[Block]:
        results = self._results
        if results.simulated:
            yield Caution(SIMULATED)
        yield from (Caution(notice.text) for notice in results.serious)
        yield Heading("Verdict", is_numbered=False)
        yield from points(list(map(with_minus_signs, results.verdict)))
        yield from self._exhibits.placed(self._front, may_turn=False)

    def data(self) -> Iterator[Block]:
        results, exhibits = self._results, self._exhibits
        yield Heading(SECTIONS["data"])
        yield from prose(extent(results), *results.conventions)
        yield from exhibits.placed(self._body.get("data", []))
        yield from self._pointer("data")
        # A remedy is advice to the analyst, and of no use to a reader.
        causes = [notice.cause for notice in results.notices if notice.severity != "serious"]
        if cautions := [named(c, exhibits.names) for c in causes if not exhibits.has_said(c)]:
            yield Heading("Cautions", 2)
            yield from points(cautions)

    def results(self) -> Iterator[Block]:
        for section, items in self._body.items():
            if section != "data":
                yield Heading(SECTIONS[section])
                yield from self._exhibits.placed(items)
                yield from self._pointer(section)

    def conclusion(self) -> Iterator[Block]:
        results = self._results
        others = [text for text in results.findings if text not in results.verdict]
        others = [text for text in others if not self._exhibits.has_said(text)]
        yield Heading("Conclusion")
        brief = [joined(*results.conclusion)] if results.conclusion else results.verdict
        for texts in ([results.description, *brief], others):
            for start in range(0, len(texts), _FINDINGS_A_PARAGRAPH):
                yield from prose(*map(with_minus_signs, texts[start:][:_FINDINGS_A_PARAGRAPH]))
        yield from prose(self._limits())

    def appendix(self, models: Sequence[Block]) -> Iterator[Block]:
        if models or self._appendix:
            yield Heading("Appendix", is_numbered=False)
        yield from models
        for section, items in self._appendix.items():
            yield Heading(SECTIONS[section], 2, is_numbered=False)
            yield from self._exhibits.placed(items)

    def omissions(self) -> Iterator[Block]:
        results, quoted = self._results, self._exhibits.title
        yield Heading("About this report", is_numbered=False)
        yield from prose(
            f"The study was run on {results.finished:%Y-%m-%d} with Smilebench {results.version}.",
            "Its workbook records every setting and file that is needed to repeat it.",
        )
        everything: list[Table | Figure] = [
            *(t for t in results.tables if t.rows),
            *results.figures,
        ]
        if others := [quoted(item) for item in everything if item not in self._chosen]:
            yield from prose(f"The workbook also holds {listed(others)}.")
        if missing := [table for table in results.tables if table.unavailable]:
            yield from prose(f"The data could not support {counted(len(missing), 'table')}:")
            yield from points([f"{quoted(t)}: {t.unavailable.rstrip('.')}." for t in missing])

    def _limits(self) -> str:
        results = self._results
        if results.serious:
            return "None of this should be believed until the caution on the first page is met."
        if results.simulated:
            return SIMULATED
        if not (days := len(results.scope.dates)):
            return ""
        return (
            f"This evidence comes from {counted(days, 'day')} of quotes, {results.scope.span}, "
            "and need not hold in other markets or times."
        )

    def _pointer(self, section: Section) -> Iterator[Block]:
        """To what the appendix adds to a section."""
        items = self._appendix.get(section, [])
        pieces: list[str | Label] = ["The appendix adds "]
        for place, item in enumerate(items, 1):
            joint = {0: ".", 1: " and "}.get(len(items) - place, ", ")
            pieces += [
                self._exhibits.label(item),
                f" ({named(item.title, self._exhibits.names)}){joint}",
            ]
        if items:
            yield Paragraph(pieces)

    def _funnel(self, item: Table | Figure) -> Table | Figure:
        """The funnel goes without the conventions, which open its section."""
        if item.id != contents.FUNNEL:
            return item
        notes = [note for note in item.notes if note not in self._results.conventions]
        return replace(item, notes=notes, section="data")

    def _files(self) -> list[Table]:
        files, sources = files_table(self._results), self._results.sources
        if self._results.simulated or not 0 < files.rows <= _MOST_FILES_LISTED:
            return []
        columns = [files.column(name) for name in _OF_FILES]
        notes = [  # such as strikes that were rescaled, which a referee must know of
            f"{source.name}: {notice.cause}"
            for source in sources
            for notice in source.notices
            if notice.severity != "note"
        ]
        kept, dropped = (int(files.column(name).values.sum()) for name in _OF_FILES[2:4])
        intro = (
            f"This table lists the {counted(files.rows, 'file')} as read, whatever the study's "
            f"dates: {kept:,} rows were kept, and {dropped:,} dropped."
        )
        return [Table(files.title, columns, notes, section="data", appendix=True, intro=intro)]
