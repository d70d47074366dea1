"""Before there are results, say what to do next."""

import os
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QToolButton, QWidget

from ui.actions import Actions
from ui.commands.workbench import Workbench
from widgets.notices import NoticeList
from widgets.parts import STRETCH, action_button, clear, column, label, panel, row, say, scrolling
from widgets.text import caption, literal

_MOST_RECENT = 4
_WELCOME = (
    "Drop files or folders of option quotes anywhere on this window, with the index history and "
    "interest rates if you have them. Then choose a study and press Run."
)
_NO_QUOTES = "What is loaded holds no option quotes. Add a file of them to go on."


class Guide(QWidget):
    def __init__(self, bench: Workbench, commands: Actions) -> None:
        super().__init__()
        self._bench = bench
        self._state = state = bench.desk.state
        self._listed: list[Path] | None = None
        self._recent = column(spacing=0)
        self.recent = panel(column(label("Recent projects", "muted"), self._recent, spacing=2))
        self.heading = label(tone="heading", scale=1.6)
        self.text = label(scale=1.1)
        self.sample = label(tone="muted")
        self.warnings = NoticeList()
        self.problem = NoticeList()
        for notices in (self.warnings, self.problem):
            notices.fix_wanted.connect(state.fix_wanted)
        self.open_button = action_button(commands.open_data)
        self.sample_button = action_button(commands.sample, "Try the simulated sample market")
        self.run_button = action_button(commands.run, "Run the study")
        for button in (self.open_button, self.run_button):
            button.setObjectName("primary")
        self._starters = [self.open_button, self.sample_button]
        self._starters.append(action_button(commands.open_project))
        tutorial = action_button(commands.manual, "Read the tutorial")
        labels = [self.heading, self.text, self.sample, self.warnings, self.problem]
        buttons = row(*self._starters, self.run_button, tutorial, STRETCH, spacing=8)
        content = panel(column(*labels, buttons, self.recent, spacing=12))
        content.setMaximumWidth(60 * self.fontMetrics().height())
        line = row(STRETCH, content, STRETCH)
        line.setStretch(1, 100)
        page = column(STRETCH, line, STRETCH, margin=10)
        area = scrolling(page)
        self.setLayout(column(area))
        state.changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        state, ready = self._state, self._state.has_data_to_run
        for button in self._starters:
            button.setVisible(not ready)
        self.run_button.setVisible(ready)
        self._list_recent()
        if ready:
            self.heading.setText(state.study.title)
            say(self.text, state.study.description)
        else:
            self.heading.setText("Which pricing model fits your market?")
            say(self.text, _NO_QUOTES if state.market and state.market.sources else _WELCOME)
        say(self.sample, self._describe_sample())
        # With no quotes left, the warnings only repeat the problem, or bury it.
        dead_end = state.preview.dead_end
        self.warnings.set_notices(() if dead_end else state.preview.notices)
        self.problem.set_notices([dead_end] if dead_end else ())

    def _list_recent(self) -> None:
        """Those that are still there, until the user has begun on something."""
        recent = [] if self._state.library else self._bench.desk.preferences.recent_projects
        if recent == self._listed:
            return
        self._listed = recent
        clear(self._recent)
        is_there = os.path.isfile  # which, unlike a Path's, never raises
        for path in (paths := list(filter(is_there, recent))[:_MOST_RECENT]):
            link = QToolButton()
            link.setObjectName("link")
            link.setText(f"{caption(path.stem)}    {caption(str(path.parent), 50)}")
            link.setToolTip(literal(str(path)))
            link.clicked.connect(partial(self._open, path))
            self._recent.addWidget(link)
        self.recent.setVisible(bool(paths))

    def _open(self, path: Path) -> None:
        self._bench.projects.open(path)

    def _describe_sample(self) -> str:
        market, steps = self._state.market, self._state.preview.funnel
        if market is None or not steps or not steps[-1].left:
            return ""
        if not (models := len(self._state.study.models)):
            return f"Ready to run on {market.name}. The Tables dock changes the study."
        return (
            f"Ready to run {models} model{'s' if models != 1 else ''} on {steps[-1].left:,} of the "
            f"{steps[0].left:,} quotes of {market.name}. The Filters, Models and Tables docks "
            "change the study."
        )
