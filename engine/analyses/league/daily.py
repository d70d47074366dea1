"""The base of tests on daily losses. The quotes of one day are not independent."""

from dataclasses import dataclass
from typing import Annotated, Literal

from engine.analyses.base import Analysis, AnalysisInputs, StageSetting
from engine.analyses.losses import ERRORS_OF, Losses, overlap_of
from engine.analyses.measures import Errors
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.presentation.prose import joined
from engine.sample.scoring import Loss
from engine.stats.loss_panel import LEAST_DAYS, LossPanel


@dataclass(frozen=True, eq=False)
class DailyLosses:
    losses: Losses
    """With the models in order of mean daily loss, the lowest first."""
    panel: LossPanel
    subject: str
    """As in "price errors on the next trading day"."""
    is_ranked: bool
    """Whether these are the errors that the ranking is made of."""
    notes: list[str]


class OnDailyLosses(Analysis, frozen=True, kw_only=True):
    stage: StageSetting = "judged"
    scale: Annotated[
        Literal["study", "price", "relative", "vega", "volatility"],
        setting(
            "Error",
            "Test the study's own loss; or else the price, percentage, vega-weighted or "
            "implied-volatility errors.",
        ),
    ] = "study"

    @property
    def uses_study_tests(self) -> bool:
        return True

    @property
    def errors_in_words(self) -> str:
        """For the method section, where the test is not on the errors that rank the models."""
        return "" if self._own_loss is None else f"It is run on the {ERRORS_OF[self._own_loss]}."

    @property
    def _own_loss(self) -> Loss | None:
        if self.scale == "study":
            return None
        return "iv" if self.scale == "volatility" else self.scale

    def daily_losses(self, inputs: AnalysisInputs) -> DailyLosses:
        errors, scoring = Errors(inputs.priced, inputs.stage(self.stage)), inputs.scoring
        errors.require_rivals()
        if self._own_loss:
            scoring = scoring.replace(loss=self._own_loss)
        losses = Losses.of(errors, scoring)
        if (days := len(losses.dates)) < LEAST_DAYS:
            raise NotEnoughDataError(
                f"The test runs on daily losses. It needs {LEAST_DAYS} or more dates, "
                f"and has {days}"
            )
        losses = losses.in_order(losses.daily.mean(axis=0))
        panel = self.configured(
            losses.panel(overlap_of(inputs.schedule, errors.stage), scoring.tests)
        )
        subject = f"{ERRORS_OF[losses.loss]} {inputs.describe(errors.stage)}"
        summary = "root mean square of its" if losses.average == "daily" else "mean of its squared"
        note = f"A day's loss is the {summary} {subject}. There are {days:,} days."
        return DailyLosses(
            losses,
            panel,
            subject,
            (errors.stage, losses.loss) == (inputs.priced.stage, inputs.scoring.judged_by),
            [joined(note, panel.caution), *errors.notes()[1:]],
        )

    def configured(self, panel: LossPanel) -> LossPanel:
        """With this analysis's own settings."""
        return panel
