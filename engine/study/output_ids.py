"""The ids of an analysis's tables and figures, which stay as they are when it is retitled."""

from dataclasses import replace

from engine.analyses.base import Analysis
from engine.analyses.registry import ANALYSES
from engine.core.ids import id_from, unused_id
from engine.core.values import Figure, Output, Table
from engine.study.spec import Study


def analysis_keys(study: Study) -> list[str]:
    """A distinct key for each of a study's analyses: its own, or one from its untitled name."""
    choices, keys = study.analyses, dict[int, str]()
    # A published table may name an untitled analysis, so a titled twin must not take its key.
    last = [bool(choice.settings.get("title")) and not choice.key for choice in choices]
    for place in sorted(range(len(choices)), key=last.__getitem__):
        choice = choices[place]
        name = ANALYSES.classes[choice.id].name if choice.id in ANALYSES.classes else choice.id
        keys[place] = unused_id(choice.key or id_from(name), keys.values())
    return [keys[place] for place in range(len(choices))]


def identified(output: Output, analysis: Analysis, key: str) -> Output:
    """The output with its analysis's key in place of the heading, unless it has its own id."""
    if not isinstance(output, Table | Figure) or output.id != id_from(output.title):
        return output
    if output.title.startswith(analysis.heading):
        return replace(output, id=id_from(key + output.title.removeprefix(analysis.heading)))
    return output
