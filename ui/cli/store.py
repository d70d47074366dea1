"""`smilebench store`."""

import argparse

from engine.runtime.store import MOST_BYTES, VARIABLE, Store


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--clear", action="store_true", help="delete them; projects keep their own")


def execute(args: argparse.Namespace) -> int:
    store = Store.usual()
    if store.folder is None:
        print(f"No fits are kept, since {VARIABLE} is off.")
    elif args.clear:
        print(f"Freed {store.clear() / 1e6:,.1f} MB in {store.folder}")
    else:
        print(f"{store.size / 1e6:,.1f} of at most {MOST_BYTES / 1e6:,.0f} MB in {store.folder}")
    return 0
