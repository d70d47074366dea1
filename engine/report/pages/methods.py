"""The method section, which is written from what ran."""

import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count, zip_longest

from engine.analyses import reversals
from engine.analyses.league import Periods
from engine.analyses.registry import ANALYSES
from engine.core.errors import InputError
from engine.core.ids import id_from
from engine.models.outside import Outside
from engine.presentation.method import Method, Reference, literal, pieces
from engine.presentation.prose import counted, listed
from engine.report.formula import Row, read_formula
from engine.report.pages.blocks import Block, Equation, Heading, Paragraph, prose
from engine.sample.dates import MARKET_STATES, Span
from engine.sample.filters import not_applicable
from engine.study.entrants import model_of
from engine.study.output_ids import analysis_keys
from engine.study.results import Results

_ONE_SENTENCE = 150
"""A paragraph no longer than this joins the one before it."""
_MOST_MODELS = 4
"""The descriptions of more go to the appendix."""


class MethodSection:
    def __init__(self, results: Results) -> None:
        self._results, self._equations = results, count(1)
        self._cited: dict[tuple[str, str], Reference] = {}
        is_crowded = len(results.priced.models) > _MOST_MODELS
        self.blocks: list[Block] = [
            Heading("Method"),
            *self._set(
                results.study.publication.methodology() if results.study.publication else Method()
            ),
            *_headed("Sample and design", self._design()),
            *_headed("Models", self._roll_of_models() if is_crowded else self._models()),
            *_headed("Measures and tests", self._analyses()),
            *_headed("Several runs", self._set(results.methodology())),
        ]
        self.appendix: list[Block] = []
        if is_crowded:
            self.appendix = [Heading("Models", 2, is_numbered=False), *self._models()]

    @property
    def references(self) -> list[Reference]:
        def order(work: Reference) -> tuple[str, int]:
            return unicodedata.normalize("NFKD", work.authors or work.title).lower(), work.year

        return sorted(self._cited.values(), key=order)

    def _design(self) -> list[Block]:
        study = self._results.study
        sample = [self._sample()]
        periods = _periods(study.span)
        if not study.models:  # then nothing is fitted, classed or scored
            return self._set(Method.of(*(sample if self._results.scope.quotes else []), periods))
        schedule = self._results.schedule
        race = [
            schedule.methodology(
                has_windows=any(fits.estimates for fits in self._results.record.fits.values())
            ),
            study.scoring.methodology(),
        ]
        return self._set(Method.of(*sample, study.classes.methodology(), periods, *race))

    def _sample(self) -> Method:
        """For a run that kept no account of its own, from the settings and the quotes."""
        results, study = self._results, self._results.study
        if results.sample_method.paragraphs:
            return results.sample_method
        pricing, quotes = study.pricing, results.priced.quotes
        if pricing.exercise == "auto" and not results.scope.is_american:
            pricing = pricing.replace(exercise="european")
        idle = not_applicable(study.filters, quotes, "close") if len(quotes) else {}
        return Method.of(pricing.methodology(), study.filters.methodology(idle))

    def _roll_of_models(self) -> list[Block]:
        names = [model.name for model in self._results.priced.models]
        return prose(
            f"The study has {counted(len(names), 'model')}, which the appendix describes:",
            f"{listed(names)}.",
        )

    def _models(self) -> Iterator[Block]:
        for choice, model in zip_longest(self._results.study.models, self._results.priced.models):
            yield Heading(model.name, 3)
            try:
                own = model_of(choice, self._results.study) if choice else Outside()
            except InputError:
                yield from prose("This model is not installed here, so it cannot be described.")
            else:
                described = (
                    own.methodology() if own.methodology().paragraphs else literal(own.summary)
                )
                schedule = self._results.study.applied_schedule
                training = own.training(schedule.training)
                window = schedule.estimation(training) if own.takes_window else ""
                yield from self._set(Method.of(described, window and f"{window} {own.daily_state}"))

    def _analyses(self) -> list[Block]:
        unsupported = {table.id for table in self._results.tables if table.unavailable}
        methods = []
        study = self._results.study
        for choice, key in zip(study.analyses, analysis_keys(study), strict=True):
            with suppress(InputError):  # a saved run may name one that this version lacks
                analysis = ANALYSES.create(choice.id, choice.settings)
                # In a project of format 1 or 2, a table's id comes from its title.
                if unsupported.isdisjoint((key, id_from(analysis.heading))):
                    methods.append(analysis.methodology())
                    if analysis.uses_study_tests:
                        methods.append(self._results.study.scoring.tests_methodology())
        made = {table.id for table in self._results.tables}
        if reversals.TABLE in made:
            methods += [reversals.METHOD, study.scoring.tests_methodology()]
        if "ranking-by-period" in made and all(c.id != Periods.id for c in study.analyses):
            methods += [Periods().methodology(), study.scoring.tests_methodology()]
        whole = Method.of(*methods)
        return self._set(Method(tuple(dict.fromkeys(whole.paragraphs)), whole.references))

    def _set(self, method: Method) -> list[Block]:
        for work in method.references:
            self._cited.setdefault((work.cited, work.title.lower()), work)
        blocks: list[Block] = []
        for text in method.paragraphs:
            if text.startswith("$$") and not isinstance(row := _formula(text.strip("$")), str):
                blocks.append(Equation(next(self._equations), row))
                continue
            parts = [_formula(part) if i % 2 else part for i, part in enumerate(pieces(text))]
            if blocks and isinstance(last := blocks[-1], Paragraph) and len(text) <= _ONE_SENTENCE:
                blocks[-1] = Paragraph([*last.pieces, " ", *parts])
            else:
                blocks.append(Paragraph(parts))
        return blocks


def _periods(span: Span) -> str:
    if span.market_state:
        return MARKET_STATES[span.market_state]
    spans = [f"“{literal(each.name)}” from {each.first} to {each.last}" for each in span.periods]
    return f"The tables name these periods: {listed(spans)}." if spans else ""


def _headed(title: str, blocks: Iterable[Block]) -> list[Block]:
    section = list(blocks)
    return [Heading(title, 2), *section] if section else []


def _formula(source: str) -> Row | str:
    """As it was typed, if a user's own model has notation that cannot be set."""
    try:
        return read_formula(source)
    except ValueError:
        return source
