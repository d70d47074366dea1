"""The settings in which studies differ."""

from collections.abc import Iterator, Sequence

from engine.study.description import INCLUDED, NOT_SET, Described, describe_study
from engine.study.spec import Study


def differences(sides: Sequence[Described]) -> Iterator[tuple[tuple[str, str], list[str]]]:
    """A model that only some runs have takes one row, and not one for each of its settings."""
    sections = [{section for section, _ in side} for side in sides]
    for section, label in dict.fromkeys(key for side in sides for key in side):
        absent = "no" if label == INCLUDED else ""
        values = [
            side.get((section, label), NOT_SET) if section in own else absent
            for side, own in zip(sides, sections, strict=True)
        ]
        if len(set(filter(None, values))) > 1:
            yield (section, label), values


def changes_in_words(before: Study, after: Study) -> list[str]:
    """As in "Minimum days: 14" and "Model svi added". A change to several models is told once."""
    changes = []
    for (section, label), (_, now) in differences([describe_study(before), describe_study(after)]):
        verb = "removed" if now == "no" else "added"
        changes.append(f"{section} {verb}" if label == INCLUDED else f"{label}: {now}")
    return list(dict.fromkeys(changes))
