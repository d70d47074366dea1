"""Files that ship with the program: the icon, the manual, study presets and file layouts."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent
ICON = ROOT / "icon" / "smilebench.png"
"""Beside it, with their own suffixes, are its SVG source and the .ico and .icns forms."""


def manual_folder() -> Path:
    """The manual's pages. A wheel or a bundle carries a copy of the checkout's docs folder."""
    packaged = ROOT / "manual"
    return packaged if packaged.is_dir() else ROOT.parent / "docs"
