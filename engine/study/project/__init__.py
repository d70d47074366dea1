"""The project file: a market, a study and its runs in one zip of JSON, TOML and Parquet."""

from engine.study.project.file import load_project, save_project
from engine.study.project.project import Project

__all__ = ["Project", "load_project", "save_project"]
