"""The data that the arguments name."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from engine.data.options import ANSWERS
from engine.data.source import Source
from ui.cli.inputs import _FILES, _account, _percent_or_files


def data_options(args: Namespace) -> dict[str, Any]:
    """The files and answers, as `load_market` takes them."""
    options: dict[str, Any] = {role: getattr(args, role, []) for role in _FILES}
    for role in ("rates", "dividends"):
        options[role] = _percent_or_files(options[role], f"--{role}")
    return {**options, "mapping": args.mapping} | {name: getattr(args, name) for name in ANSWERS}


def report_losses(sources: Sequence[Source]) -> None:
    for line in _account(sources):
        print(line, file=sys.stderr)
