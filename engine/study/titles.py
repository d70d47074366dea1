"""A run's titles and its description, which follow what ran and not what a preset intended."""

import re

from engine.analyses.priced import Priced
from engine.presentation.prose import counted, joined, listed
from engine.sample.dates import Schedule
from engine.study.files import load_study, preset_names
from engine.study.spec import Study

_MOST_NAMED = 3


def schedule_as_run(study: Study, priced: Priced) -> Schedule:
    """On held-out strikes or in sample, where no later date was priced."""
    schedule = study.applied_schedule
    if "fold" in priced.quotes:
        return schedule.on_held_out_strikes
    if priced.stage == "in-sample":
        return schedule.replace(kind="in-sample", window=schedule.fitted_window)
    return schedule


def title_of(study: Study, priced: Priced) -> str:
    """A paper's title speaks of its models, so a run without them is named by its own."""
    if not (study.publication and priced.models and study.name in preset_names()):
        return study.title
    preset, names = load_study(study.name), [model.name for model in priced.models]
    if study.title != preset.title or {c.id for c in preset.models} <= {c.id for c in study.models}:
        return study.title
    if len(names) > _MOST_NAMED:
        return f"A comparison of {len(names)} models"
    return " against ".join(filter(None, [names[0], listed(names[1:])]))


def description_of(study: Study, priced: Priced) -> str:
    """What ran, after the user's own description. That of a preset may no longer hold."""
    own = "" if study.name in preset_names() else " ".join(study.description.split())
    if not (count := len(priced.models)):
        return own
    schedule = schedule_as_run(study, priced)
    subject = f"{priced.models[0].name} is" if count == 1 else f"{counted(count, 'model')} are"
    weekly = f" each {schedule.weekday.capitalize()}," if schedule.kind == "weekly" else ""
    return joined(own, f"In this study, {subject} judged{weekly} {schedule.when}.")


def true_title(title: str, schedule: Schedule, priced: Priced) -> str:
    """A preset's title may speak of the next day, or of an index, where the run has neither."""
    if (schedule.kind, schedule.horizon) != ("next-day", 1):
        ahead = {"next-day": f"{schedule.horizon}-day", "weekly": "Next-week"}
        title = re.sub("^Next-day", ahead.get(schedule.kind, "Out-of-sample"), title)
    return re.sub("(?<= on the )index$", priced.underlying.lower(), title)
