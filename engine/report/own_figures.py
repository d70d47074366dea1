"""A run's results with the user's own figures: their edits, and the plots that they added."""

from dataclasses import replace
from functools import cached_property
from itertools import chain, count
from typing import cast

import msgspec
import numpy as np

from engine.analyses.views import HeatMap, Views, prepare_views
from engine.core.arrays import Dates
from engine.core.errors import InputError
from engine.core.figure_edits import OwnFigures, Plot, SliderValues
from engine.core.notices import Notice
from engine.core.sections import Section
from engine.core.values import Figure, Series
from engine.inspection.drawn import Cells
from engine.inspection.inspector import Inspector
from engine.inspection.key import Key
from engine.inspection.request import Request
from engine.presentation.prose import listed
from engine.report.edited import edited
from engine.runtime.progress import checkpoint
from engine.sample.dates import Stage
from engine.study.results import Results


def with_own_figures(results: Results, own: OwnFigures) -> tuple[Results, dict[str, Notice]]:
    """Also gives, by id, a warning for each added plot that this run cannot draw."""
    if own == OwnFigures():
        return results, {}
    results, missing = with_added_plots(results, own)
    figures = []
    titles = {table.title for table in results.tables} - {each.title for each in results.figures}
    for plain in results.figures:
        figure = edited(plain, own.edit_of(plain.id))
        wanted = chain([figure.title], (f"{figure.title} ({copy})" for copy in count(2)))
        titles.add(title := next(title for title in wanted if title not in titles))
        figures.append(replace(figure, title=title))
    return replace(results, figures=tuple(figures)), missing


def with_added_plots(results: Results, own: OwnFigures) -> tuple[Results, dict[str, Notice]]:
    """The same, before any edit."""
    figures, plots, missing = list(results.figures), _Plots(results), {}
    for id, added in own.added.items():
        checkpoint()
        if any(figure.id == id for figure in figures):
            continue
        try:
            figures.append(replace(plots.figure(added.plot), id=id, headline=False))
        except InputError as error:
            title = own.edit_of(id).title or added.title
            missing[id] = Notice(f"Your figure “{title}” is left out. {error.notice.cause}")
    return replace(results, figures=tuple(figures)), missing


class _Plots:
    """Draws the window's plots from their choices, each with its place in a chapter."""

    def __init__(self, results: Results) -> None:
        self._results, self._priced = results, results.priced

    def figure(self, plot: Plot) -> Figure:
        if not len(self._priced.quotes):
            raise InputError("It needs the quotes of one run on one underlying.")
        if absent := [id for id in plot.models if id not in (m.id for m in self._priced.models)]:
            raise InputError(f"This run is without {listed(absent)}.")
        if plot.stage and plot.stage not in self._priced.stages:
            raise InputError(f"This run has no {plot.stage} prices.")
        makers = {"smile": self._smile, "errors": self._errors, "fit": self._fit}
        return makers.get(plot.kind, self._series)(plot)

    @cached_property
    def _views(self) -> Views:
        results = self._results
        return prepare_views(results.priced, simulated=results.simulated, figures=results.figures)

    def _names(self, plot: Plot) -> list[str]:
        return [self._priced.model(id).name for id in plot.models]

    def _series(self, plot: Plot) -> Figure:
        figure = next((each for each in self._views.series if each.id == plot.view), None)
        if figure is None:
            raise InputError("This run has no such series.")
        if plot.date:
            _require(plot.date, figure.dates)
            dated = replace(figure.on(plot.date), title=f"{figure.title}, {plot.date}")
            return _placed(dated, figure.section, f"“{figure.title}” for {plot.date}")
        if model := self._views.parameter_of.get(figure.title):
            about = f"{figure.y_axis.label} in {self._priced.model(model).name}, from fit to fit"
            return _placed(figure, "estimates", about)
        return _placed(figure, "data", f"the series “{figure.title}” over the sample")

    def _smile(self, plot: Plot) -> Figure:
        smiles, stage = self._views.smiles, cast(Stage, plot.stage or self._priced.stage)
        _require(plot.date, smiles.dates)
        chains = smiles.chains(smiles.day_near(np.datetime64(plot.date)))
        if (found := next((each for each in chains if each.name == plot.expiry), None)) is None:
            raise InputError(f"This run has no quotes that expire on {plot.expiry}.")
        plot = msgspec.structs.replace(plot, models=plot.models or self._results.best_first)
        whose = listed(["the market", *self._names(plot)])
        about = f"the implied volatilities of {whose} on {plot.date}, for one expiry"
        figure = smiles.figure(found, plot.axis, stage, plot.models)
        return _placed(figure, stage if plot.models else "data", about)

    def _errors(self, plot: Plot) -> Figure:
        stage = cast(Stage, plot.stage)
        drawn = self._views.errors.figure(plot.view, plot.models, plot.measure, stage)
        if drawn is None:
            raise InputError(f"No quote has {stage} prices from its models.")
        rivals = [model.name for model in self._priced.rivals(stage) if model.id in plot.models]
        about = f"the {stage} errors of {listed(rivals)}"
        return _placed(_as_cells(drawn) if isinstance(drawn, HeatMap) else drawn, stage, about)

    def _fit(self, plot: Plot) -> Figure:
        inspector, (model,) = Inspector(self._results.fits), plot.models
        _require(plot.date, inspector.fits.dates)
        request = Request(model, np.datetime64(plot.date), plot.view, plot.expiry, plot.axis)
        try:
            for start in plot.refits:
                moved = replace(request, values=_keyed(start))
                request = replace(request, refit=inspector.refit(moved))
            view = inspector.look(replace(request, values=_keyed(plot.sliders)))
        except KeyError:
            raise InputError("This run's fit lacks the parameters that were moved.") from None
        if view.problem or view.request.expiry != plot.expiry:
            raise InputError(view.problem or f"This run has no expiry on {plot.expiry}.")
        about = f"the {plot.view.lower()} of {self._names(plot)[0]}, as fitted on {plot.date}"
        if plot.refits or plot.sliders:
            about += " and then changed by hand"
        return _placed(view.figures[plot.part], "in-sample", about)


def _keyed(values: SliderValues) -> dict[Key, float]:
    return {Key(group, name): value for group, name, value in values}


def _require(date: str, dates: Dates) -> None:
    if np.datetime64(date) not in dates:
        raise InputError(f"This run has nothing to draw on {date}.")


def _placed(figure: Figure, section: Section | None, about: str) -> Figure:
    return replace(figure, section=section, intro=f"This figure shows {about}.")


def _as_cells(heat: HeatMap) -> Cells:
    across = np.array(heat.x_labels, object)
    rows = zip(heat.y_labels, heat.values, strict=True)
    series = [Series(name, across, values, "bar") for name, values in rows]
    return Cells(
        heat.title, heat.x_axis, heat.value_axis, series, notes=heat.notes, row_axis=heat.y_axis
    )
