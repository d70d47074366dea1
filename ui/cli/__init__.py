"""The command line. Without a command, it opens the window.

Libraries are imported only where a failure to import them can be reported.
"""

import argparse
import multiprocessing
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from engine.runtime.garbage import collect_garbage_seldom
from engine.version import VERSION
from ui import failed_start

COMMANDS = {
    "run": "Run a study without the window, and write its report.",
    "convert": "Write option quotes of any layout as one plain CSV file.",
    "store": "Say where the fits of earlier runs are kept, or clear them.",
    "shortcut": "Put a shortcut to Smilebench on the desktop.",
}
"""Each is a module of this package, with `add_arguments(parser)` and `execute(args)`."""

FAILED, BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 1, 2, 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    multiprocessing.freeze_support()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if arguments and arguments[0] in COMMANDS:
            from ui.cli.endings import status_of

            return status_of(lambda: _execute(arguments[0], arguments[1:]))
        return _open_window(arguments)
    except KeyboardInterrupt:
        print("smilebench: interrupted.", file=sys.stderr)
        return INTERRUPTED


def _execute(name: str, arguments: Sequence[str]) -> int:
    from engine.runtime.inputs import separate_inputs

    collect_garbage_seldom()
    command = import_module(f"ui.cli.{name}")
    parser = argparse.ArgumentParser(f"smilebench {name}", description=COMMANDS[name])
    command.add_arguments(parser)
    with separate_inputs():
        return int(command.execute(parser.parse_args(arguments)))


def _open_window(arguments: Sequence[str]) -> int:
    commands = "\n".join(f"  {name:10}{summary}" for name, summary in COMMANDS.items())
    parser = argparse.ArgumentParser(
        "smilebench",
        usage="smilebench [FILE ...]\n       smilebench COMMAND [options]",
        description="A workstation for option-pricing studies. With no command, open the window.",
        epilog=f"commands (each has its own --help):\n{commands}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="data, a study or a project to open"
    )
    parser.add_argument("--version", action="version", version=f"Smilebench {VERSION}")
    files = parser.parse_args(arguments).files
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(os.environ.get(name) for name in screens):
        print(
            "smilebench: There is no screen to open the window on. Start it from a desktop, "
            f"or give one of the commands: {', '.join(COMMANDS)}.",
            file=sys.stderr,
        )
        return BAD_INPUT
    try:
        from ui.app import open_window

        return open_window(files)
    except Exception as error:
        failed_start.report_exception(error)
        return FAILED
