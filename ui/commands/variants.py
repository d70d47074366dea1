"""Add and remove the study's variants."""

from typing import Any

from engine.core.errors import InputError
from engine.core.settings import Setting, Settings
from engine.presentation.prose import counted
from engine.study.spec import Study, Variant
from engine.study.variants import change_of, studies_of, with_usual_checks, with_variants
from ui.commands.base import Commands, Desk
from widgets.forms.asking import OtherValueDialog
from widgets.forms.editors import wording
from widgets.text import shortened


class Variants(Commands):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.state.variant_wanted.connect(self.try_also)

    def try_also(self, part: str, settings: Settings, name: str) -> None:
        """`part` begins the setting's key, as do "filters" and "models.heston"."""
        dialog = OtherValueDialog(settings, name, self.dialogs.window)
        if dialog.exec():
            title = " ".join(dialog.name.text().split()) or _title(
                part, dialog.setting, dialog.value
            )
            try:
                variant = Variant(name=title, changes=(change_of(f"{part}.{name}", dialog.value),))
                studies_of(study := with_variants(self.state.study, [variant]))
            except InputError as error:
                self.dialogs.failure("Adding a variant", error)
            else:
                self._adopt(study)
        dialog.deleteLater()

    def add_usual_checks(self) -> None:
        self.finish_typing()
        self._adopt(with_usual_checks(self.state.study))

    def remove(self, *names: str) -> None:
        kept = [variant for variant in self.state.study.variants if variant.name not in names]
        self.state.edit_study(variants=kept)

    def _adopt(self, study: Study) -> None:
        self.state.edit_study(variants=study.variants)
        self.state.note(f"The study has {counted(len(study.variants), 'variant')}.")


def _title(part: str, setting: Setting, value: Any) -> str:
    """As in "Minimum days: 14", after the model's or the analysis's id if it is theirs."""
    if isinstance(value, bool):
        words = "yes" if value else "no"
    else:
        words = wording(value) if isinstance(value, str) else change_of("", value)[1:]
    return shortened(f"{part.partition('.')[2]} {setting.label}: {words}".strip())
