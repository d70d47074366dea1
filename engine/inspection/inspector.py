"""All that the Fit dock shows, from what the user has chosen in it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from engine.analyses.priced import ModelPrices
from engine.core.errors import InputError
from engine.core.values import Figure, Table
from engine.inspection import shapes, tables
from engine.inspection.day import Expiry
from engine.inspection.dials import Dial, dials
from engine.inspection.fits import NeedsNewRunError, RunFits
from engine.inspection.restored import RestoredFit
from engine.inspection.smiles import Smiles
from engine.inspection.uncertainty import Uncertainty, uncertainty
from engine.inspection.wish import Wish
from engine.presentation.prose import listed

_USUAL_DAYS = 30
_LOSSES = {
    "price": ("RMSE", ",.4g"),
    "relative": ("Relative RMSE", ".2%"),
    "vega": ("RMSE over vega", ".3%"),
    "iv": ("IV RMSE", ".3%"),
}


@dataclass(frozen=True, eq=False)
class Sight:
    wish: Wish
    """With what it left open filled in."""
    problem: str = ""
    """Why there is nothing to show."""
    figures: Sequence[Figure] = ()
    table: Table | None = None
    caution: str = ""
    expiries: Sequence[Expiry] = ()
    groups: Sequence[str] = ()
    dials: Sequence[Dial] = ()
    loss: str = ""
    findings: Sequence[str] = ()
    can_refit: bool = False


class _Opened:
    """One fit, with what is slow to learn of it."""

    def __init__(self, restored: RestoredFit) -> None:
        self.restored, self.smiles = restored, Smiles(restored.day)
        self.loss = _loss(restored)
        self.groups = list(dict.fromkeys(key.group for key in restored.declared if key.group))
        self.measured = cache(self._measure)

    def _measure(self, group: str) -> tuple[Uncertainty, list[Dial]]:
        found = uncertainty(self.restored, group)
        return found, dials(self.restored, found, group)


class Inspector:
    """One thread at a time may use it. It changes nothing in the run."""

    def __init__(self, fits: RunFits, best_first: Sequence[ModelPrices] = ()) -> None:
        self.fits = fits
        self._in_order = best_first or fits.priced.models
        self._restore = lru_cache(64)(fits.on)
        self._open = lru_cache(4)(_Opened)

    def look(self, wish: Wish) -> Sight:
        try:
            of_run = self._open(self._restore(wish.model, wish.date))
        except NeedsNewRunError as error:
            names = self.fits.in_need_of_a_run()
            others = f" These all do: {listed(names)}." * (len(names) > 1)
            return Sight(wish, f"{error}{others}")
        except InputError as error:
            return Sight(wish, error.notice.text)
        opened = self._open(wish.refit) if wish.refit else of_run
        restored = opened.restored
        if not (restored.day.quotes.years > 0).any():
            return Sight(wish, f"No option quoted on {wish.date} has any time left.")
        wish = _completed(wish, opened)
        found, own_dials = opened.measured(wish.group)
        moved = restored.moved(wish.values)
        if wish.values or wish.refit:
            moved = replace(
                moved, name=f"{restored.name}, {'moved' if wish.values else 'refitted'}"
            )
        sight = Sight(
            wish,
            expiries=restored.day.expiries,
            groups=opened.groups,
            dials=own_dials,
            loss=_in_words(moved, opened.loss if not wish.values else _loss(moved), of_run),
            findings=[*_on_convergence(restored), *found.findings],
            can_refit=restored.has_start,
        )
        if wish.view == "Parameters":
            caution = "These are the fitted values, and not the sliders'." * bool(wish.values)
            fitted = restored if wish.values else moved
            return replace(sight, table=tables.parameter_table(fitted, found), caution=caution)
        if wish.view == "Pricer":
            return self._priced(sight, moved)
        return replace(sight, figures=_figures(wish, opened.smiles, moved))

    def first_with_parameters(self) -> str:
        """The id of the model to open on. A benchmark has nothing inside."""
        have_some, models = set(self.fits.priced.parameters["model"].unique()), self._in_order
        return next((model for model in models if model.id in have_some), models[0]).id

    def refit(self, wish: Wish) -> RestoredFit:
        return (wish.refit or self._restore(wish.model, wish.date)).moved(wish.values).refitted()

    def _priced(self, sight: Sight, moved: RestoredFit) -> Sight:
        fits: dict[str, RestoredFit | str] = {moved.name: moved}
        for model in self._in_order:
            try:
                fits.setdefault(model.name, self._restore(model.id, sight.wish.date))
            except InputError as error:
                fits[model.name] = error.notice.text
        typed, expiry, kind = sight.wish.option
        try:
            strike = _number(typed)
            table = tables.price_table(fits, strike, expiry, kind)
        except InputError as error:
            return replace(sight, caution=error.notice.text)
        beyond = moved.extrapolation(strike, expiry)
        return replace(sight, table=table, caution=f"Extrapolated: {beyond}." * bool(beyond))


def _completed(wish: Wish, opened: _Opened) -> Wish:
    day = opened.restored.day
    living = [expiry for expiry in day.expiries if expiry.terms.years[0] > 0]
    usual = min(living, key=lambda expiry: abs(expiry.days - _USUAL_DAYS))
    chosen = next((expiry for expiry in living if expiry.name == wish.expiry), None)
    near = chosen or usual
    strikes = day.quotes.strike[near.rows]
    date = str(near.terms.expiry[0])
    strike, expiry, kind = wish.option
    group = next((g for g in (wish.group, date, *opened.groups) if g in opened.groups), "")
    return replace(
        wish,
        expiry=near.name if chosen or wish.view == "Density" else "",
        group=group,
        option=(
            strike or f"{strikes[abs(strikes - near.forward).argmin()]:.10g}",
            expiry or date,
            kind,
        ),
    )


def _figures(wish: Wish, smiles: Smiles, moved: RestoredFit) -> Sequence[Figure]:
    chosen = [expiry for expiry in moved.day.expiries if wish.expiry in ("", expiry.name)]
    with np.errstate(all="ignore"):
        if wish.view == "Term structure":
            return shapes.term_structure(moved)
        if wish.view == "Surface":
            return [shapes.surface(moved)]
        if wish.view == "Density":
            return [shapes.density_figure(moved, chosen[0])]
        residuals = smiles.residuals(moved, chosen, wish.axis)
        if wish.view == "Residuals":
            return [residuals]
        return [smiles.smiles(moved, chosen, wish.axis), residuals]


def _loss(restored: RestoredFit) -> tuple[float, int]:
    """Its root, over the quotes that have a price, and how many have none."""
    errors = restored.errors(restored.loss)
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan, len(errors) - len(known)


def _in_words(moved: RestoredFit, loss: tuple[float, int], of_run: _Opened) -> str:
    (name, form), (root, unpriced) = _LOSSES[moved.loss], loss
    if np.isnan(root):
        return "No prices at these values"
    text = f"{name} {root:{form}}"
    text += f" (the run's: {of_run.loss[0]:{form}})" * (moved is not of_run.restored)
    return text + f", with {unpriced:,} unpriced" * bool(unpriced)


def _on_convergence(restored: RestoredFit) -> list[str]:
    note = f"{restored.fit.note.rstrip('.')}." * bool(restored.fit.note)
    return list(filter(None, ["The fit did not converge." * (not restored.fit.converged), note]))


def _number(typed: str) -> float:
    """A comma is taken only as a separator of thousands, since 6,5 is not 65."""
    whole, *thousands = typed.strip().partition(".")[0].split(",")
    try:
        if all(len(part) == 3 for part in thousands) and (whole or not thousands):
            return float(typed.replace(",", ""))
    except ValueError:
        pass
    raise InputError(f"The strike '{typed}' is not a number. Write it as in 6400 or 102.5.")
