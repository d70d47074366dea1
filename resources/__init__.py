"""Files that ship with the program: the icon, study presets and file layouts."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent
