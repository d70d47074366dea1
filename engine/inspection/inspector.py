"""All that the Fit dock shows, from what the user has chosen in it."""

from collections.abc import Hashable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np

from engine.analyses.priced import ModelPrices
from engine.core.errors import InputError
from engine.core.values import Figure, Table
from engine.inspection import shapes, tables
from engine.inspection.day import Expiry
from engine.inspection.fits import NeedsNewRunError, RunFits
from engine.inspection.request import Request
from engine.inspection.restored import RestoredFit
from engine.inspection.sliders import Slider, sliders
from engine.inspection.smiles import Smiles
from engine.inspection.uncertainty import Uncertainty, uncertainty
from engine.presentation.prose import listed
from engine.pricing.fourier import lasting_nodes

_USUAL_DAYS = 30
_LOSSES = {
    "price": ("RMSE", ",.4g"),
    "relative": ("Relative RMSE", ".2%"),
    "vega": ("RMSE over vega", ".3%"),
    "iv": ("IV RMSE", ".3%"),
}


@dataclass(frozen=True, eq=False)
class View:
    request: Request
    """The request, with what it left open filled in."""
    problem: str = ""
    """Why there is nothing to show."""
    figures: Sequence[Figure] = ()
    table: Table | None = None
    caution: str = ""
    expiries: Sequence[Expiry] = ()
    groups: Sequence[str] = ()
    sliders: Sequence[Slider] = ()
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

    def _measure(self, group: str) -> tuple[Uncertainty, list[Slider]]:
        found = uncertainty(self.restored, group)
        return found, sliders(self.restored, found, group)


class Inspector:
    """One thread at a time may use it. It changes nothing in the run."""

    def __init__(self, fits: RunFits, best_first: Sequence[ModelPrices] = ()) -> None:
        self.fits = fits
        self._in_order = best_first or fits.priced.models
        self._restore = lru_cache(64)(fits.on)
        self._open = lru_cache(4)(_Opened)
        self._loss_nodes, self._figure_nodes = lasting_nodes(), lasting_nodes()
        self._place: Hashable = None

    def look(self, request: Request) -> View:
        try:
            of_run = self._open(self._restore(request.model, request.date))
        except NeedsNewRunError as error:
            names = self.fits.in_need_of_a_run()
            others = f" These all do: {listed(names)}." if len(names) > 1 else ""
            return View(request, f"{error}{others}")
        except InputError as error:
            return View(request, error.notice.text)
        opened = self._open(request.refit) if request.refit else of_run
        restored = opened.restored
        if not (restored.day.quotes.years > 0).any():
            return View(request, f"No option quoted on {request.date} has any time left.")
        request = _completed(request, opened)
        found, own_sliders = opened.measured(request.group)
        moved = restored.moved(request.values)
        if request.values or request.refit:
            moved = replace(
                moved, name=f"{restored.name}, {'moved' if request.values else 'refitted'}"
            )
        # From one step of a slider to the next, a Fourier model's weights serve again.
        if request.place != self._place or not request.values:
            self._loss_nodes, self._figure_nodes = lasting_nodes(), lasting_nodes()
            self._place = request.place
        with self._loss_nodes():
            loss = _loss(moved) if request.values else opened.loss
        view = View(
            request,
            expiries=restored.day.expiries,
            groups=opened.groups,
            sliders=own_sliders,
            loss=_in_words(moved, loss, of_run),
            findings=[*_on_convergence(restored), *found.findings],
            can_refit=restored.has_start,
        )
        if request.kind == "Parameters":
            caution = "These are the fitted values, and not the sliders'." if request.values else ""
            fitted = restored if request.values else moved
            return replace(view, table=tables.parameter_table(fitted, found), caution=caution)
        if request.kind == "Pricer":
            return self._priced(view, moved)
        with self._figure_nodes() if request.values else nullcontext():
            return replace(view, figures=_figures(request, opened.smiles, moved))

    def first_with_parameters(self) -> str:
        """The id of the model to open on. A benchmark has nothing inside."""
        have_some, models = set(self.fits.priced.parameters["model"].unique()), self._in_order
        return next((model for model in models if model.id in have_some), models[0]).id

    def refit(self, request: Request) -> RestoredFit:
        return (
            (request.refit or self._restore(request.model, request.date))
            .moved(request.values)
            .refitted()
        )

    def _priced(self, view: View, moved: RestoredFit) -> View:
        fits: dict[str, RestoredFit | str] = {moved.name: moved}
        for model in self._in_order:
            try:
                fits.setdefault(model.name, self._restore(model.id, view.request.date))
            except InputError as error:
                fits[model.name] = error.notice.text
        typed, name, kind = view.request.option
        expiry, root = moved.day.read_expiry(name)
        try:
            strike = _number(typed)
            table = tables.price_table(fits, strike, expiry, kind, root)
        except InputError as error:
            return replace(view, caution=error.notice.text)
        beyond = moved.extrapolation(strike, expiry, root)
        return replace(view, table=table, caution=f"Extrapolated: {beyond}." if beyond else "")


def _completed(request: Request, opened: _Opened) -> Request:
    day = opened.restored.day
    living = [expiry for expiry in day.expiries if expiry.terms.years[0] > 0]
    usual = min(living, key=lambda expiry: abs(expiry.days - _USUAL_DAYS))
    chosen = next((expiry for expiry in living if expiry.name == request.expiry), None)
    near = chosen or usual
    strikes = day.quotes.strike[near.rows]
    date = str(near.terms.expiry[0])
    strike, expiry, kind = request.option
    group = next((g for g in (request.group, date, *opened.groups) if g in opened.groups), "")
    return replace(
        request,
        expiry=near.name if chosen or request.kind == "Density" else "",
        group=group,
        option=(
            strike or f"{strikes[abs(strikes - near.forward).argmin()]:.10g}",
            " ".join(day.read_expiry(expiry or near.name)).strip(),
            kind,
        ),
    )


def _figures(request: Request, smiles: Smiles, moved: RestoredFit) -> Sequence[Figure]:
    chosen = [expiry for expiry in moved.day.expiries if request.expiry in ("", expiry.name)]
    with np.errstate(all="ignore"):
        if request.kind == "Term structure":
            return shapes.term_structure(moved)
        if request.kind == "Surface":
            return [shapes.surface(moved)]
        if request.kind == "Density":
            return [shapes.density_figure(moved, chosen[0])]
        residuals = smiles.residuals(moved, chosen, request.axis)
        if request.kind == "Residuals":
            return [residuals]
        return [smiles.smiles(moved, chosen, request.axis), residuals]


def _loss(restored: RestoredFit) -> tuple[float, int]:
    """The root of the fit's loss, over the quotes that have a price, and how many have none."""
    errors = restored.errors(restored.loss)
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan, len(errors) - len(known)


def _in_words(moved: RestoredFit, loss: tuple[float, int], of_run: _Opened) -> str:
    (name, form), (root, unpriced) = _LOSSES[moved.loss], loss
    if np.isnan(root):
        return "No prices at these values"
    text = f"{name} {root:{form}}"
    if moved is not of_run.restored:
        text += f" (the run's: {of_run.loss[0]:{form}})"
    return f"{text}, with {unpriced:,} unpriced" if unpriced else text


def _on_convergence(restored: RestoredFit) -> list[str]:
    said = [] if restored.fit.converged else ["The fit did not converge."]
    return [*said, f"{restored.fit.note.rstrip('.')}."] if restored.fit.note else said


def _number(typed: str) -> float:
    """A comma is taken only as a separator of thousands, since 6,5 is not 65."""
    whole, *thousands = typed.strip().partition(".")[0].split(",")
    try:
        if all(len(part) == 3 for part in thousands) and (whole or not thousands):
            return float(typed.replace(",", ""))
    except ValueError:
        pass
    raise InputError(f"The strike '{typed}' is not a number. Write it as in 6400 or 102.5.")
