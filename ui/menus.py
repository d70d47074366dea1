"""The menu bar."""

from functools import partial
from typing import TYPE_CHECKING, get_args

from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu

from widgets.theme import Theme

if TYPE_CHECKING:
    from ui.main_window import MainWindow

_SEPARATOR = None
_THEME_NAMES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}


def add_menus(window: "MainWindow") -> None:
    do = window.commands
    reset = do.make("&Reset layout", "Put every dock back in its place.", window.reset_layout)
    docks = [
        do.make(dock.windowTitle(), dock.caption, dock.reveal, f"Ctrl+{number % 10}")
        for number, dock in enumerate(window.docks, 1)
    ]
    plots = QMenu("Export a &plot", window)
    for dock in (window.smile, window.errors, window.series):
        tooltip = "Save this plot as PNG or SVG."
        plots.addAction(do.make(f"{dock.windowTitle()}…", tooltip, dock.export))
    plots.setEnabled(False)
    window.state.changed.connect(lambda: plots.setEnabled(window.state.shown is not None))
    menus: dict[str, list[QAction | QMenu | None]] = {
        "&File": [
            *(do.open_data, do.open_folder, do.map_columns, do.sample, _SEPARATOR),
            *(do.new, do.open_project, _recent_menu(window), do.save, do.save_as, _SEPARATOR),
            *(do.export, do.export_quotes, do.export_csv, plots, _SEPARATOR),
            *(do.shortcut, _SEPARATOR, do.quit),
        ],
        "&Edit": [do.undo, do.redo, _SEPARATOR, do.copy, do.select_all],
        "&Study": [do.run, do.cancel, _SEPARATOR, do.load_study, do.save_study],
        "&View": [*docks, _SEPARATOR, _theme_menu(window), reset],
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


def _recent_menu(window: "MainWindow") -> QMenu:
    menu = QMenu("&Recent projects", window)

    def fill() -> None:
        menu.clear()
        for number, path in enumerate(window.preferences.recent_projects, 1):
            text = f"&{number}  {str(path).replace('&', '&&')}"
            menu.addAction(text, partial(window.bench.projects.open, path))
        if menu.isEmpty():
            menu.addAction("None yet").setEnabled(False)

    menu.aboutToShow.connect(fill)
    return menu


def _theme_menu(window: "MainWindow") -> QMenu:
    menu = QMenu("&Theme", window)
    group = QActionGroup(menu)
    for theme in get_args(Theme):
        choose = partial(window.set_theme, theme)
        action = window.commands.make(_THEME_NAMES[theme], "Change the colours.", choose)
        action.setCheckable(True)
        action.setChecked(theme == window.preferences.theme)
        menu.addAction(group.addAction(action))
    return menu
