"""The menu bar."""

from collections.abc import Sequence
from functools import partial
from itertools import count
from typing import get_args

from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QApplication, QMainWindow, QMenu

from ui.actions import Actions
from ui.commands.workbench import Workbench
from ui.docks.dock import Dock
from ui.docks.plot import PlotDock
from ui.preferences import Preferences
from widgets.text import caption
from widgets.theme import Theme, apply_theme

_SEPARATOR = None
_THEME_NAMES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}


def add_menus(
    window: QMainWindow,
    do: Actions,
    bench: Workbench,
    docks: Sequence[Dock],
    arranging: Sequence[QAction],
) -> None:
    state, numbers = bench.desk.state, count(1)
    turns = [
        do.make(d.windowTitle(), d.caption, d.reveal, d.keys or f"Ctrl+{next(numbers) % 10}")
        for d in docks
    ]
    plots = QMenu("Export a &plot", window)
    for dock in (dock for dock in docks if isinstance(dock, PlotDock)):
        tooltip = "Save this plot as PNG or SVG."
        plots.addAction(do.make(f"{dock.windowTitle()}…", tooltip, dock.export))
    plots.setEnabled(False)
    state.changed.connect(lambda: plots.setEnabled(state.shown is not None))
    own = QMenu("Your own &model", window, toolTipsVisible=True)
    own.addActions([do.new_model, do.load_model, do.reload_model])
    recent, themes = _recent_menu(window, bench), _theme_menu(window, do, bench.desk.preferences)
    menus: dict[str, list[QAction | QMenu | None]] = {
        "&File": [
            *(do.open_data, do.open_folder, do.map_columns, do.sample, _SEPARATOR),
            *(do.new, do.open_project, recent, do.save, do.save_as, _SEPARATOR),
            *(do.export_report, do.export, do.export_quotes, do.export_csv),
            *(do.export_figures, plots, _SEPARATOR),
            *(do.shortcut, _SEPARATOR, do.quit),
        ],
        "&Edit": [do.undo, do.redo, _SEPARATOR, do.copy, do.select_all],
        "&Study": [
            do.run,
            do.cancel,
            _SEPARATOR,
            _try_menu(window, bench),
            do.usual_checks,
            _SEPARATOR,
            do.load_study,
            do.save_study,
            _SEPARATOR,
            own,
            do.clear_store,
        ],
        "&View": [*turns, _SEPARATOR, themes, *arranging],
        "&Help": [do.manual, do.log_file, _SEPARATOR, do.about],
    }
    for title, items in menus.items():
        menu = QMenu(title, window, toolTipsVisible=True)
        window.menuBar().addMenu(menu)
        for item in items:
            if item is _SEPARATOR:
                menu.addSeparator()
            elif isinstance(item, QMenu):
                menu.addMenu(item)
            else:
                menu.addAction(item)


def _try_menu(window: QMainWindow, bench: Workbench) -> QMenu:
    """The same as right-clicking a setting, for those who would not think to."""
    menu, state = QMenu("&Try also", window), bench.desk.state

    def ask(part: str, name: str) -> None:
        bench.variants.try_also(part, getattr(state.study, part), name)

    def fill(section: QMenu, part: str) -> None:
        if section.isEmpty():
            for setting in getattr(state.study, part).describe():
                section.addAction(f"{setting.label}…", partial(ask, part, setting.name))

    for part in ("dates", "filters", "pricing", "schedule", "scoring"):
        section = menu.addMenu(part.capitalize())
        section.aboutToShow.connect(partial(fill, section, part))
    return menu


def _recent_menu(window: QMainWindow, bench: Workbench) -> QMenu:
    menu = QMenu("&Recent projects", window)

    def fill() -> None:
        menu.clear()
        for number, path in enumerate(bench.desk.preferences.recent_projects, 1):
            text = f"&{number}  {caption(str(path), 100)}"
            menu.addAction(text, partial(bench.projects.open, path))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)

    menu.aboutToShow.connect(fill)
    return menu


def _theme_menu(window: QMainWindow, do: Actions, preferences: Preferences) -> QMenu:
    menu = QMenu("&Theme", window)
    group = QActionGroup(menu)
    for theme in get_args(Theme):
        choose = partial(choose_theme, preferences, theme)
        action = do.make(_THEME_NAMES[theme], "Change the colours.", choose)
        action.setCheckable(True)
        action.setChecked(theme == preferences.theme)
        menu.addAction(group.addAction(action))
    return menu


def choose_theme(preferences: Preferences, theme: Theme) -> None:
    preferences.theme = theme
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    apply_theme(application, theme)
