"""From priced quotes to results: the ranking, the analyses and the record of the run."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import TypeVar

from engine.analyses.base import Analysis, AnalysisInputs
from engine.analyses.economics import economics_of_run
from engine.analyses.record import missing_tables, record_of_run, why_missing
from engine.analyses.registry import ANALYSES
from engine.analyses.summary import summarise
from engine.analyses.verdict import doubts_of_ranking
from engine.core.errors import CancelledError, NotEnoughDataError
from engine.core.ids import unused_id
from engine.core.notices import Notice, gravest_first
from engine.core.values import Figure, Finding, Output, Table
from engine.inspection.record import FitRecord
from engine.models.attempt import explain
from engine.runtime.garbage import return_freed_memory
from engine.runtime.progress import Progress, checkpoint
from engine.sample.gaps import broken_at_gaps
from engine.sample.pieces import is_long
from engine.study.model_files import with_model_files
from engine.study.output_ids import analysis_keys, identified
from engine.study.published import published_tables
from engine.study.results import Results
from engine.study.spec import Study
from engine.study.titles import true_title
from engine.version import VERSION

Titled = TypeVar("Titled", Table, Figure)

_log = logging.getLogger(__name__)


def results_of(study: Study, inputs: AnalysisInputs, progress: Progress) -> Results:
    market, analyses = inputs.market, inputs.analyses
    name = study.market.name.strip()
    outputs = _of_ranking(summarise, inputs)
    for done, (analysis, key) in enumerate(zip(analyses, analysis_keys(study), strict=True)):
        progress(done / len(analyses), analysis.heading)
        outputs += [identified(output, analysis, key) for output in _analyse(analysis, inputs)]
    for unasked in ANALYSES.classes.values():
        if unasked not in map(type, analyses) and unasked.is_called_for(inputs):
            outputs += _analyse(unasked(), inputs)
    outputs += _of_ranking(doubts_of_ranking, inputs)
    outputs += economics_of_run(inputs)
    outputs = [_truly_titled(output, inputs) for output in outputs]
    record, notices = record_of_run(inputs)
    notices += [o for o in outputs if isinstance(o, Notice)]
    tables = [o for o in outputs if isinstance(o, Table)]
    notices += missing_tables(tables, is_one_date=inputs.is_one_date)
    tables += list(published_tables(study, tables, inputs.priced.quotes))
    if inputs.leader or not inputs.models:
        tables.sort(key=lambda table: not table.headline)
    findings = [o for o in outputs if isinstance(o, Finding)]
    if not any(finding.headline for finding in findings) and (reasons := why_missing(tables)):
        text = " ".join(["There is no verdict, as these tables are not available.", *reasons])
        findings.append(Finding(text, headline=True))
    headlines = [finding for finding in findings if finding.headline]
    verdict = _points(headlines)
    figures = [broken_at_gaps(o, market.calendar.days) for o in outputs if isinstance(o, Figure)]
    checkpoint()
    progress(1.0, "Finished")
    return Results(
        study=with_model_files(study),
        market_name=replace(market, symbol=name).name if name else market.name,
        market_symbol=market.name if name else "",
        sample_method=inputs.sample.methodology(),
        simulated=market.simulated,
        sources=market.sources,
        priced=inputs.priced,
        findings=(*verdict, *(finding.text for finding in findings if not finding.headline)),
        verdict=verdict,
        conclusion=tuple(filter(None, (f.text if f.gist is None else f.gist for f in headlines))),
        tables=_made_unique(tables + record, reserved={table.id: table for table in record}),
        figures=_made_unique(figures, reserved={}),
        conventions=inputs.sample.conventions,
        notices=gravest_first([*inputs.sample.notices, *notices]),
        version=VERSION,
        finished=datetime.now().replace(microsecond=0),
        record=FitRecord.of(inputs),
    )


def _points(findings: Sequence[Finding]) -> tuple[str, ...]:
    """One for each topic, in the place of its first finding."""
    points: dict[str | int, list[str]] = {}
    for place, finding in enumerate(findings):
        points.setdefault(finding.topic or place, []).append(finding.text)
    return tuple(" ".join(texts) for texts in points.values())


def _truly_titled(output: Output, inputs: AnalysisInputs) -> Output:
    if not isinstance(output, Table | Figure):
        return output
    return replace(output, title=true_title(output.title, inputs.schedule, inputs.priced))


def _of_ranking(
    outputs_of: Callable[[AnalysisInputs], Iterable[Output]], inputs: AnalysisInputs
) -> list[Output]:
    """Where an analysis leads, what is found of the ranking is no part of the verdict."""
    outputs = list(outputs_of(inputs)) if inputs.models else []
    if inputs.leader:
        return [replace(o, headline=False) if isinstance(o, Finding) else o for o in outputs]
    return outputs


def _analyse(analysis: Analysis, inputs: AnalysisInputs) -> Iterator[Output]:
    """An analysis's outputs, each table and figure with its place in the chapter."""
    section, asked = analysis.section_in(inputs), analysis.printed_in
    for output in _outputs(analysis, inputs):
        if is_long(inputs.priced.quotes):
            return_freed_memory()
        if isinstance(output, Table | Figure):
            appendix = output.appendix if asked == "usual" else asked == "appendix"
            yield replace(output, section=output.section or section, appendix=appendix)
        else:
            yield output


def _outputs(analysis: Analysis, inputs: AnalysisInputs) -> Iterator[Output]:
    """An analysis that fails costs its own tables, and not the fits behind the whole study."""
    checkpoint()
    try:
        yield from analysis.run(inputs)
    except (CancelledError, MemoryError):
        raise
    except NotEnoughDataError as error:
        yield Table(analysis.heading, unavailable=f"{str(error).rstrip('.')}.")
    except Exception as error:
        _log.exception("The analysis '%s' failed", analysis.id)
        yield Table(
            analysis.heading, unavailable=f"Unexpected error. {explain(error)}", has_failed=True
        )


def _made_unique(outputs: Sequence[Titled], reserved: Mapping[str, Titled]) -> tuple[Titled, ...]:
    """Each output with a title and an id of its own. `reserved` gives some ids their owners."""
    by_title: dict[str, Titled] = {}
    taken = set(reserved)
    for output in outputs:
        title, number = output.title, 1
        while title in by_title:
            title = f"{output.title} ({(number := number + 1)})"
        own = output.id if reserved.get(output.id) is output else unused_id(output.id, taken)
        taken.add(own)
        by_title[title] = replace(output, title=title, id=own)
    return tuple(by_title.values())
