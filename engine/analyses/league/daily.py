"""The base of tests on daily losses. The quotes of one day are not independent."""

from dataclasses import dataclass
from typing import Annotated, Literal

from engine.analyses.base import Analysis, AnalysisInputs, StageSetting
from engine.analyses.losses import ERRORS_OF, Losses
from engine.analyses.measures import Errors
from engine.core.errors import NotEnoughDataError
from engine.core.settings import setting
from engine.sample.scoring import Loss
from engine.stats.regression import FEWEST_FOR_NEWEY_WEST, newey_west_lags

LEAST_DAYS = 5
FEW_DAYS = 60


@dataclass(frozen=True, eq=False)
class DailyLosses:
    losses: Losses
    """With the models in order of mean daily loss, the lowest first."""
    horizon: int
    """Over so many days, forecasts overlap."""
    subject: str
    """As in "price errors on the next trading day"."""
    is_ranked: bool
    """Whether these are the errors that the ranking is made of."""
    notes: list[str]

    @property
    def days(self) -> int:
        return len(self.losses.dates)

    @property
    def is_too_short(self) -> bool:
        """The tests then reject two to four times as often as they claim."""
        return self.days < FEWEST_FOR_NEWEY_WEST * self.horizon

    @property
    def caution(self) -> str:
        is_few = self.days < FEW_DAYS * self.horizon
        return f" With only {self.days} days, that is weak evidence." * is_few

    def lags(self, chosen: int | None = None) -> int:
        """Never fewer than the overlap. By default twice it, since Bartlett's weights taper."""
        overlap = self.horizon - 1
        usual = max(newey_west_lags(self.days), 2 * overlap)
        return min(usual if chosen is None else max(chosen, overlap), self.days - 1)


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
        schedule = inputs.schedule  # days that share one fit share its mistakes
        horizon = schedule.held_out_days if schedule.kind == "hold-out" else schedule.days_ahead
        horizon = 1 if errors.stage == "in-sample" else horizon
        subject = f"{ERRORS_OF[losses.loss]} {inputs.describe(errors.stage)}"
        summary = "root mean square of its" if losses.average == "daily" else "mean of its squared"
        note = f"A day's loss is the {summary} {subject}. There are {days:,} days."
        if days < FEW_DAYS * horizon:
            note += " On so few, the test rejects more often than its p-values say."
        return DailyLosses(
            losses.in_order(losses.daily.mean(axis=0)),
            horizon,
            subject,
            (errors.stage, losses.loss) == (inputs.priced.stage, inputs.scoring.judged_by),
            [note, *errors.notes()[1:]],
        )
