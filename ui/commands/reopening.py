"""Read loaded files again, with an answer corrected or a remedy applied."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from engine.core.notices import Fix
from engine.data.source import Origin, Source
from ui.dialogs import Dialogs

if TYPE_CHECKING:
    from engine.data.options import ImportOptions

_ASKED = {
    "spot": "What was the underlying's price when the quotes in {} were taken?",
    "date": "On which date were the prices in {} quoted?",
    "expiry": "When do the options in {} expire?",
}


def located(dialogs: Dialogs, sources: Sequence[Source], kinds: str) -> list[Origin]:
    """One for each file. The user is asked for any that has moved; none if they give up."""
    found: dict[str, Origin] = {}
    for source in sources:
        origin = source.origin or Origin(path="", document=source.name.partition(" [")[0])
        if origin.document not in found and not Path(origin.path).is_file():
            if not (path := dialogs.file(f"Where is {origin.document} now?", kinds)):
                return []
            origin = replace(origin, path=str(path))
        found.setdefault(origin.document, origin)
    return list(found.values())


def with_fix(dialogs: Dialogs, origins: Sequence[Origin], fix: Fix) -> "ImportOptions | None":
    """The files' answers, and the fix's on top. None if the user gives up."""
    from engine.data.options import Question
    from engine.data.origins import options_of
    from ui.importing import ask

    options, value = options_of(origins), fix.value
    if not value:
        files = origins[0].document if len(origins) == 1 else "these files"
        earlier = dict(origins[0].answers).get(fix.key, "")
        question = Question(fix.key, _ASKED[fix.key].format(files), suggestion=earlier)  # type: ignore[arg-type]
        value = ask(dialogs.window, question)
    for origin in origins:
        options = options.with_answers(origin.document, {fix.key: value})
    return options if value else None


def is_one_answer(fix: Fix) -> bool:
    """Any other remedy takes the import dialog."""
    return bool(fix.value) or fix.key in _ASKED
