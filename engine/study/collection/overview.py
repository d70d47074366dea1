"""What a collection's runs say together. It reads them one underlying at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import reduce
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.league.standings import standings_frame
from engine.analyses.registry import ANALYSES
from engine.core.notices import Notice, gravest_first
from engine.core.values import Column, Figure, Finding, Output, Table
from engine.inspection.record import FitRecord
from engine.presentation.method import Method
from engine.presentation.prose import abridged, counted, listed
from engine.runtime.progress import Progress, checkpoint
from engine.study.collection.by_underlying import across_underlyings, pooling_method
from engine.study.collection.by_variant import Shared, across_variants, variants_method
from engine.study.collection.pooling import Pool, Scored, without_prices
from engine.study.collection.shared_quotes import judged_in_both
from engine.study.collection.stacking import (
    MOST_NAMED,
    MOST_ROWS_PRINTED,
    FileAccount,
    TableStack,
    merged,
    merged_notices,
)
from engine.study.collection.values import POOLED, STANDINGS, Member, RunCollection, standings_of
from engine.study.model_files import with_model_files
from engine.study.results import Results
from engine.study.scope import Scope
from engine.study.spec import BASE, Study

_FRAMES = ("quotes", "fits", "parameters", "estimates")


def collection_of(study: Study, members: Sequence[Member], progress: Progress) -> RunCollection:
    """Each underlying's members stand together, with `BASE` first. At least one has results."""
    overview = _Overview(study, members)
    for done, (_, own) in enumerate(groupby(members, lambda member: member.symbol)):
        progress(done / len(overview.symbols), "Comparing the runs")
        overview.read(list(own))
    collection = overview.collection()
    progress(1.0, "Finished")
    return collection


def with_every_variant(results: Results) -> Results:
    """For a workbook: with each table of the runs once more, for all their variants."""
    if not isinstance(results, RunCollection) or len(results.variants) == 1:
        return results
    is_pooled = len(results.symbols) > 1
    stack = TableStack(["Underlying", "Variant"] if is_pooled else ["Variant"])
    for run in results.runs:
        checkpoint()
        if not run.failure:
            stack.add([run.symbol, run.variant] if is_pooled else [run.variant], run.results.tables)
    present = {table.id for table in results.tables}
    added = [table for table in stack.tables("variant") if table.id not in present]
    return replace(results, tables=(*results.tables, *added))


class _Overview:
    def __init__(self, study: Study, members: Sequence[Member]) -> None:
        self._study, self._members = with_model_files(study), tuple(members)
        self.symbols = list(dict.fromkeys(member.symbol for member in members))
        self._is_pooled = len(self.symbols) > 1
        self._is_race = bool(study.models) and not any(
            ANALYSES[first.id].can_lead for first in study.analyses[:1]
        )
        """Whether the ranking of the models answers the study's question."""
        self._scopes: dict[Member, Scope] = {}
        self._notices: dict[Member, Sequence[Notice]] = {}
        self._standings: list[pd.DataFrame] = []
        self._scored: dict[str, dict[str, Scored]] = {}
        """By variant, and then by symbol, as are the two sides of `_shared`."""
        self._shared: dict[str, dict[str, tuple[Scored, Scored]]] = {}
        self._files = FileAccount()
        self._tables = TableStack(["Underlying"])
        self._headlines = TableStack(["Underlying", "Variant"] if self._is_pooled else ["Variant"])
        self._bases: dict[str, Results] = {}
        """With several underlyings, each has lost its quotes and tables."""

    def read(self, members: Sequence[Member]) -> None:
        if members[0].failure:
            return
        base, symbol = members[0].results, members[0].symbol
        for member in (member for member in members if not member.failure):
            checkpoint()
            results, variant = member.results, member.variant
            self._scopes[member], self._notices[member] = results.scope, results.notices
            self._standings.append(standings_of(results).assign(symbol=symbol, variant=variant))
            if scored := Scored.of(results):
                self._scored.setdefault(variant, {})[symbol] = scored
                if variant != BASE and (both := _on_shared_quotes(base, results)):
                    self._shared.setdefault(variant, {})[symbol] = both
            if not self._is_race:
                labels = [symbol, variant] if self._is_pooled else [variant]
                self._headlines.add(labels, results.tables[:1])
        if self._is_pooled:
            self._files.add(base.sources)
            self._tables.add([symbol], base.tables)
            base = _in_brief(base, has_figure=len(self.symbols) <= MOST_NAMED)
        self._bases[symbol] = base

    def collection(self) -> RunCollection:
        pools = {variant: self._pool(scored) for variant, scored in self._scored.items()}
        results = self._pooled(pools.get(BASE)) if self._is_pooled else self._bases[self.symbols[0]]
        method = pooling_method(pools[BASE]) if self._is_pooled and BASE in pools else Method()
        outputs: list[Output] = []
        if self._study.variants:
            outputs += self._of_variants(pools)
            has_curve = any(isinstance(output, Figure) for output in outputs)
            method = Method.of(method, variants_method(self._study, has_curve=has_curve))
        if len(self._members) > 1:
            outputs += [self._runs_table(), *self._failures(), self._notices_table()]
        if self._is_pooled:
            self._standings += [
                standings_frame(pool.standings).assign(symbol=POOLED, variant=variant)
                for variant, pool in pools.items()
            ]
        results = _extended(replace(results, study=self._study), outputs)
        frames = [frame[STANDINGS] for frame in self._standings]
        return RunCollection(
            **{field.name: getattr(results, field.name) for field in fields(Results)},
            runs=self._members,
            standings=pd.concat([f for f in frames if len(f)] or frames[:1], ignore_index=True),
            covers=reduce(Scope.__or__, (s for m, s in self._scopes.items() if m.variant == BASE)),
            method=method,
        )

    def _pool(self, scored: Mapping[str, Scored]) -> Pool:
        return Pool.of(scored) if self._is_pooled else Pool.alone(*next(iter(scored.items())))

    def _pooled(self, pool: Pool | None) -> Results:
        bases, is_few = self._bases, len(self.symbols) <= MOST_NAMED
        doubted = [symbol for symbol, base in bases.items() if base.serious]
        ranking = list(across_underlyings(pool, self._scored[BASE], doubted)) if pool else []
        ranking_leads = bool(ranking) and self._is_race
        outputs: list[Output] = []
        if ranking_leads:
            outputs += ranking
        else:
            ran = f"The study ran on each of {counted(len(bases), 'underlying')}."
            outputs.append(Finding(ran, headline=True))
        said = [output.text for output in outputs if isinstance(output, Finding)]
        own = {s: [text for text in base.verdict if text not in said] for s, base in bases.items()}
        verdicts = merged(own, in_full=is_few, every="For each underlying: ")
        outputs += [Finding(text, headline=not ranking_leads) for text in verdicts]
        outputs += [_of_symbol(f, symbol) for symbol, base in bases.items() for f in base.figures]
        stacks = self._tables.tables("underlying")
        if not ranking_leads and (not stacks or stacks[0].listing):  # the first page needs a table
            outputs.append(replace(self._runs_table(), listing=False))
        outputs += stacks
        if not ranking_leads:
            outputs += [
                replace(o, headline=False) if isinstance(o, Finding) else o for o in ranking
            ]
        outputs += merged_notices({symbol: base.notices for symbol, base in bases.items()})
        name = listed(bases) if len(bases) <= MOST_NAMED else counted(len(bases), "underlying")
        is_simulated = any(base.simulated for base in bases.values())
        empty = replace(
            next(iter(bases.values())),
            market_name=f"{name} (simulated)" if is_simulated else name,
            simulated=is_simulated,
            sources=self._files.sources,
            sample_method=_sample_method(bases),
            conventions=tuple(merged({symbol: base.conventions for symbol, base in bases.items()})),
            conclusion=(),
            finished=max(base.finished for base in bases.values()),
            **dict.fromkeys(("findings", "verdict", "tables", "figures", "notices"), ()),  # type: ignore[arg-type]
        )
        stages = max((base.priced.stages for base in bases.values()), key=len)
        models = [replace(m, prices=dict.fromkeys(stages, m.deltas)) for m in empty.priced.models]
        priced = replace(empty.priced, stages=stages, models=tuple(models))
        return _extended(replace(empty, priced=priced), outputs)

    def _of_variants(self, pools: Mapping[str, Pool]) -> Iterator[Output]:
        yield from self._headlines.tables("variant")
        if BASE in pools and len(pools) > 1:
            shared = {
                variant: Shared(
                    self._pool({symbol: pair[0] for symbol, pair in pairs.items()}),
                    self._pool({symbol: pair[1] for symbol, pair in pairs.items()}),
                )
                for variant, pairs in self._shared.items()
            }
            ranking = across_variants(pools, shared)
            yield from (each for each in ranking if self._is_race or not isinstance(each, Finding))
        doubts: dict[str, list[Notice]] = {}  # serious for a variant, and so a warning to the whole
        for member, notices in self._notices.items():
            known = self._bases[member.symbol].serious
            own = [Notice(n.cause) for n in notices if n.severity == "serious" and not known]
            doubts[self._name(member)] = own
        yield from merged_notices(doubts)

    def _failures(self) -> Iterator[Output]:
        failed = {self._name(member): member.failure for member in self._members if member.failure}
        if failed:
            count = f"{len(failed):,} of the {len(self._members):,} runs"
            names = abridged(list(failed), MOST_NAMED)
            yield Finding(f"{count} gave no results: {names}.", headline=True)
        reasons = {name: [Notice(f"The run failed. {why}")] for name, why in failed.items()}
        yield from merged_notices({**reasons, "": []})

    def _name(self, member: Member) -> str:
        if not self._is_pooled:
            return member.variant
        return member.symbol if member.variant == BASE else f"{member.symbol} as {member.variant}"

    def _labels(self, members: Sequence[Member]) -> list[Column]:
        columns = []
        if self._is_pooled:
            columns.append(Column.of("Underlying", [m.symbol for m in members], "text"))
        if self._study.variants:
            columns.append(Column.of("Variant", [m.variant for m in members], "text"))
        return columns

    def _runs_table(self) -> Table:
        members = self._members
        scopes = [self._scopes.get(member) for member in members]

        def each(figure: Any, missing: Any = np.nan) -> list[Any]:
            return [figure(scope) if scope and scope.quotes else missing for scope in scopes]

        exercise = each(lambda scope: "American" if scope.is_american else "European", "")
        columns = [
            *self._labels(members),
            Column.of("From", each(lambda scope: scope.dates[0], None), "date"),
            Column.of("To", each(lambda scope: scope.dates[-1], None), "date"),
            Column.of("Days", each(lambda scope: len(scope.dates)), "integer"),
            Column.of("Quotes", each(lambda scope: scope.quotes), "integer"),
            Column.of("Valued as", exercise, "text"),
        ]
        if any(failures := [member.failure for member in members]):
            columns.append(Column.of("Failed because", failures, "text"))
        notes = ["The quotes are those that passed the filters."]
        return Table(
            "Runs of the study",
            columns,
            notes,
            listing=len(members) > MOST_ROWS_PRINTED,
            section="data",
            intro=f"This table lists the {len(members):,} runs, of which "
            f"{len(self._scopes):,} gave results.",
        )

    def _notices_table(self) -> Table:
        rows = [(member, notice) for member, own in self._notices.items() for notice in own]
        columns = [
            *self._labels([member for member, _ in rows]),
            Column.of("Severity", [notice.severity for _, notice in rows], "text"),
            Column.of("Notice", [notice.text for _, notice in rows], "text"),
        ]
        return Table("Notices by run", columns, listing=True)


def _on_shared_quotes(base: Results, variant: Results) -> tuple[Scored, Scored] | None:
    scoring = base.study.scoring
    rows = judged_in_both(base, variant, scoring)
    first, second = Scored.of(base, rows[0], scoring), Scored.of(variant, rows[1], scoring)
    return (first, second) if first and second else None


def _in_brief(results: Results, *, has_figure: bool) -> Results:
    """Without what grows with the data."""
    priced = results.priced
    frames = {name: getattr(priced, name)[:0].copy() for name in _FRAMES}
    models = tuple(map(without_prices, priced.models))
    figures = [figure for figure in results.figures if figure.headline] or results.figures
    return replace(
        results,
        priced=replace(priced, models=models, **frames),
        record=FitRecord(),
        sources=(),
        tables=(),
        figures=tuple(figures[:1]) if has_figure else (),
    )


def _sample_method(bases: Mapping[str, Results]) -> Method:
    """A filter may be applicable to one underlying, and not to another."""
    paragraphs = {symbol: base.sample_method.paragraphs for symbol, base in bases.items()}
    works = (work for base in bases.values() for work in base.sample_method.references)
    return Method.of(*merged(paragraphs, in_full=True), *works)


def _of_symbol(figure: Figure, symbol: str) -> Figure:
    series = [replace(each, quotes=None) for each in figure.series]
    intro = figure.intro.replace("This figure", f"For {symbol}, this figure", 1)
    return replace(figure, title=f"{figure.title}: {symbol}", id="", series=series, intro=intro)


def _extended(results: Results, outputs: Sequence[Output]) -> Results:
    """New tables and figures follow the leading ones, and long records come last."""
    findings = [output for output in outputs if isinstance(output, Finding)]
    added = [each.text for each in findings if each.headline]
    verdict = (*results.verdict, *added)
    others = (
        *results.findings[len(results.verdict) :],
        *(f.text for f in findings if not f.headline),
    )
    ids = [table.id for table in results.tables]
    tables = [output for output in outputs if isinstance(output, Table) and output.id not in ids]
    figures = [output for output in outputs if isinstance(output, Figure)]
    lead = 2 if "models-by-underlying" in ids[:2] else 1
    short, long = [t for t in tables if not t.listing], [t for t in tables if t.listing]
    return replace(
        results,
        verdict=verdict,
        findings=(*verdict, *others),
        conclusion=(*results.conclusion, *added) if results.conclusion else (),
        tables=(*results.tables[:lead], *short, *results.tables[lead:], *long),
        figures=(*results.figures[:1], *figures, *results.figures[1:]),
        notices=gravest_first([*results.notices, *(o for o in outputs if isinstance(o, Notice))]),
    )
