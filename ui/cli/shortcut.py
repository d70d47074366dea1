"""`smilebench shortcut`."""

import argparse
from pathlib import Path

from ui.shortcut import create_shortcut


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--folder", type=Path, help="put it here, and not on the desktop")


def execute(args: argparse.Namespace) -> int:
    print(f"Made {create_shortcut(args.folder)}")
    return 0
