"""Every figure of a run as a file of its own."""

import os
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from pathlib import Path

from engine.core.errors import InputError
from engine.core.values import Figure
from engine.report.csv_files import run_folders
from engine.report.drawing import drawn
from engine.report.pages.exhibits import for_print
from engine.report.symbols import slug
from engine.runtime.atomic import replacing_together, write_failure
from engine.runtime.progress import CancelToken, Progress, cancellable, checkpoint, portion, silent
from engine.study.collection.values import members_of
from engine.study.results import Results


def write_figures(
    results: Results,
    folder: str | os.PathLike[str],
    *,
    progress: Progress = silent,
    cancel: CancelToken | None = None,
) -> None:
    """Write each figure as PDF, SVG and PNG, and their titles and notes as captions.txt.

    Of several runs, each has a folder of its own beneath the figures that cover them all.
    No file is replaced until all of them are written.
    """
    members = members_of(results)
    shares = (
        portion(progress, done / (len(members) + 1), (done + 1) / (len(members) + 1))
        for done in count()
    )
    with cancellable(cancel), replacing_together() as draft_of:
        written = _write_run(results, Path(folder), draft_of, next(shares))
        for name, own in run_folders(members).items():
            written += _write_run(members[name].results, Path(folder, own), draft_of, next(shares))
        if not written:
            raise InputError("This run has no figures. Add one to the study, and run it again.")
        checkpoint()
    progress(1.0, "Figures written")


def _write_run(
    results: Results, folder: Path, draft_of: Callable[[Path], Path], progress: Progress
) -> int:
    """Returns the number of figures."""
    figures = [for_print(results, figure) for figure in results.figures]
    if not figures:
        return 0
    files, captions = {}, ""
    for done, (figure, stem) in enumerate(file_stems(figures).items()):
        progress(done / len(figures), f"Drawing {figure.title}")
        for suffix, contents in drawn(figure, ["pdf", "svg", "png"]).items():
            files[f"{stem}.{suffix}"] = contents
        captions += f"{stem}: {figure.title}\n{' '.join(figure.notes)}\n\n"
    files["captions.txt"] = captions.encode(errors="replace")
    checkpoint()
    _make(folder)
    for name, contents in files.items():
        draft_of(folder / name).write_bytes(contents)
    return len(figures)


def file_stems(figures: Iterable[Figure]) -> dict[Figure, str]:
    """By title and not by number, so that a thesis keeps finding them as others come and go."""
    stems: dict[Figure, str] = {}
    for figure in figures:
        stem = name = f"figure-{slug(figure.title)}".rstrip("-")
        copy = 1
        while name in stems.values():
            name = f"{stem}-{(copy := copy + 1)}"
        stems[figure] = name
    return stems


def write_together(files: Mapping[Path, bytes], folder: Path | None) -> None:
    """All or none. `folder` is made first, if it is needed."""
    checkpoint()
    if folder:
        _make(folder)
    with replacing_together() as draft_of:
        for path, contents in files.items():
            draft_of(path).write_bytes(contents)
        checkpoint()


def _make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(error.filename, error) from error
