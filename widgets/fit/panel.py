"""One model's fit on one date. The engine answers each choice on another thread."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter

from engine.core.figure_edits import Plot, SliderValues
from engine.inspection.key import Key
from engine.inspection.request import AXES, VIEWS, Request
from widgets.fit.page import FitPage
from widgets.fit.sliders import SlidersPanel
from widgets.parts import order_tabs, say
from widgets.plots.panel import PlotPanel
from widgets.plots.scrubber import DateScrubber

if TYPE_CHECKING:
    from engine.analyses.views import Views
    from engine.inspection.inspector import Inspector, View

Defer: TypeAlias = Callable[[Callable[[], Any], Callable[[Any], None], Callable[[str], None]], None]
"""Does some work on another thread, then hands this one its result or what went wrong."""

_BY_EXPIRY = ("Smiles", "Residuals", "Density")


class FitPanel(PlotPanel):
    empty_message = "Run a study to look inside its fits."

    def __init__(self, defer: Defer) -> None:
        self.page: FitPage | None = None
        super().__init__()
        self.inspector: Inspector | None = None
        self.shown: View | None = None
        self._defer = defer
        self._request: Request | None = None
        self._is_busy = self._is_chosen = False
        self._marked: int | None = None
        self._refits: dict[object, tuple[SliderValues, ...]] = {}
        """For the user's latest refit, where it and those before it started."""
        self._fit_of_sliders: tuple[object, ...] = ()
        self._expiries: list[tuple[str, str]] = []
        self.model_box = self._add_box("Model", "The model whose fit is shown.")
        self.view_box = self._add_box("View", "What to see of the fit.")
        self.view_box.offer((view, view) for view in VIEWS)
        self.expiry_box = self._add_box("Expiry", "One expiry, or all of them.")
        self.axis_box = self._add_box("Against", "What runs along the horizontal axis.")
        self.axis_box.offer((axis, axis) for axis in AXES)
        self.dates = DateScrubber()
        self._add_control(self.dates)
        self._row.setStretchFactor(self.dates, 1000)
        self.page, self.sliders = FitPage(self.view), SlidersPanel()
        halves = QSplitter(Qt.Orientation.Horizontal, childrenCollapsible=False)
        halves.addWidget(self.page)
        halves.addWidget(self.sliders)
        halves.setStretchFactor(0, 1)
        halves.setSizes([1000, 22 * self.fontMetrics().height()])
        self._column.addWidget(halves, 1)
        order_tabs(self)
        for view in (self.view, self.page.second_view):
            view.quote_clicked.connect(lambda quote: self.open("", None, quote))
        self.page.form.edited.connect(self._on_option)
        self.dates.moved.connect(self._on_choice)
        self.sliders.group_box.currentIndexChanged.connect(self._on_group)
        self.sliders.moved.connect(self._on_slider)
        self.sliders.refit_wanted.connect(self._refit)
        self.sliders.reset_wanted.connect(lambda: self._change(values={}, refit=None))
        self._show(None, self.empty_message)

    def set_run(self, views: "Views | None", inspector: "Inspector | None") -> None:
        self.inspector, self._marked = inspector, None
        self.set_views(views)
        assert self.page
        self.page.second_view.describe_quote = self.view.describe_quote

    def open(self, model: str, date: np.datetime64 | None, quote: int | None = None) -> None:
        """The fit that saw a date, or the latest before it. A quote is ringed, and priced."""
        if not (self.views and self.inspector and self._request):
            return
        self._is_chosen, self._marked = True, quote
        self.model_box.select(model)
        if date is not None:
            self.dates.select(self.inspector.fits.position(date))
        if quote is not None:
            options = self.views.priced.contracts
            kind = "C" if options.is_call[quote] else "P"
            expiry = f"{options.expiry[quote]} {self.views.priced.quotes['root'].iloc[quote]}"
            option = f"{options.strike[quote]:.10g}", expiry.strip(), kind
            self._request = replace(self._request, option=option)
        self._change(**self._place(), **({} if date is None else {"expiry": ""}))

    def _suits(self, views: "Views") -> bool:
        return self.inspector is not None and len(self.inspector.fits.dates) > 0

    def _offer_choices(self, views: "Views") -> None:
        assert self.inspector
        self.model_box.offer((model.name, model.id) for model in views.best_first)
        dates = self.inspector.fits.dates
        is_kept = self._is_chosen and self._request is not None and self._request.date in dates
        if not self._is_chosen:
            self.model_box.select(self.inspector.first_with_parameters())
        kept = self._request.date if self._request and is_kept else dates[-1]
        self.dates.offer(dates, self.inspector.fits.position(kept))
        view, axis = self.view_box.currentData(), self.axis_box.currentData()
        self._request = Request(self.model_box.currentData(), self.dates.date, view, axis=axis)

    def _place(self) -> dict[str, Any]:
        """The sliders go back when the user turns to another fit."""
        place = {"model": self.model_box.currentData(), "date": self.dates.date}
        is_same = self._request and (self._request.model, self._request.date) == tuple(
            place.values()
        )
        return place if is_same else {**place, "values": {}, "refit": None}

    def _on_choice(self) -> None:
        if self._request is None:
            return
        self._is_chosen |= self.sender() in (self.model_box, self.dates)
        changes = {"kind": self.view_box.currentData(), "axis": self.axis_box.currentData()}
        if self.sender() is self.expiry_box:
            changes |= {"expiry": self.expiry_box.currentData(), "group": ""}
        self._change(**changes, **self._place())

    def _on_option(self) -> None:
        assert self.page
        self._change(option=self.page.form.option)

    def _fit_of(self, request: Request | None) -> tuple[object, ...]:
        return (self.inspector, request.model, request.date) if request else ()

    def _are_sliders_current(self) -> bool:
        """Until another fit is drawn, the sliders on screen are still those of the last."""
        return self._fit_of_sliders == self._fit_of(self._request)

    def _on_group(self) -> None:
        if self._are_sliders_current():
            self._change(group=self.sliders.group_box.currentData())

    def _on_slider(self, key: tuple[str, str], value: float) -> None:
        assert self._request
        if self._are_sliders_current():
            self._change(values={**self._request.values, Key(*key): value})

    def _change(self, **changes: Any) -> None:
        assert self._request
        self._request = replace(self._request, **changes)
        self.refresh()

    def _refit(self) -> None:
        request, inspector = self._request, self.inspector
        assert request
        assert inspector
        if not self._are_sliders_current():
            return

        def done(refit: Any) -> None:
            if self._request and self._request.values is request.values:
                self._refits = {refit: (*self._refits.get(request.refit, ()), _moved(request))}
                self._change(values={}, refit=refit)

        self.sliders.loss.setText("Refitting…")
        self.sliders.refit_button.setEnabled(False)
        self._defer(lambda: inspector.refit(request), done, self._refit_failed)

    def _refit_failed(self, problem: str) -> None:
        say(self.sliders.problem, f"The refit failed. {problem}")
        self.refresh()

    def _draw(self, views: "Views") -> None:
        """One question at a time, so that a fast drag skips the frames that it overtakes."""
        request, inspector = self._request, self.inspector
        if self._is_busy or request is None or inspector is None:
            return

        def done(view: "View | str") -> None:
            self._is_busy = False
            if inspector is self.inspector:
                self._show_view(view, is_latest=request is self._request)
            if self.views and request is not self._request:
                self._draw(self.views)

        self._is_busy = True
        self._defer(lambda: inspector.look(request), done, done)

    def _show_view(self, view: "View | str", *, is_latest: bool) -> None:
        assert self.page
        if isinstance(view, str) or view.problem:
            self._show(None, view if isinstance(view, str) else view.problem)
            self.sliders.setVisible(bool(self._request and self._request.values))  # the way back
            return
        self.shown, request = view, view.request
        plot = Plot(
            "fit",
            request.kind,
            (request.model,),
            str(request.date),
            request.expiry,
            request.axis,
            refits=self._refits.get(request.refit, ()),
            sliders=_moved(request),
        )
        self.page.show_view(view, plot, bool(self.views and self.views.simulated), self._marked)
        self.sliders.show()
        self.sliders.show_view(view, is_latest=is_latest)
        self._fit_of_sliders = self._fit_of(request)
        if is_latest:
            self._offer_expiries(view)
            self.page.form.show_option(*request.option)
        self.expiry_box.setVisible(request.kind in _BY_EXPIRY)
        self.axis_box.setVisible(request.kind in _BY_EXPIRY[:2])
        for button in (self.copy_button, self.export_button):
            button.setEnabled(True)
        for button in (self.edit_button, self.report_button, self.copy_button, self.export_button):
            button.setVisible(bool(view.figures))  # a table has its own

    def _offer_expiries(self, view: "View") -> None:
        choices = [] if view.request.kind == "Density" else [("All expiries", "")]
        choices += [(expiry.label, expiry.name) for expiry in view.expiries]
        if choices != self._expiries:
            self._expiries = choices
            self.expiry_box.offer(choices)
        self.expiry_box.select(view.request.expiry)

    def _show(
        self, figure: Any, message: str = "", marked: int | None = None, plot: Plot | None = None
    ) -> None:
        """Only ever a message: figures come with a view."""
        super()._show(None, message)
        self.shown = None
        if self.page:
            self.page.show_message(message)
            self.sliders.hide()


def _moved(request: Request) -> SliderValues:
    return tuple((key.group, key.name, float(value)) for key, value in request.values.items())
