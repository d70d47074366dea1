"""Every figure of a run as a file of its own."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from engine.core.errors import InputError
from engine.core.values import Figure
from engine.report.drawing import drawn
from engine.report.pages.exhibits import for_print
from engine.report.symbols import slug
from engine.runtime.atomic import replacing_together, write_failure
from engine.runtime.progress import CancelToken, Progress, cancellable, checkpoint, silent
from engine.study.results import Results


def write_figures(
    results: Results,
    folder: str | os.PathLike[str],
    *,
    progress: Progress = silent,
    cancel: CancelToken | None = None,
) -> None:
    """Write each figure as PDF, SVG and PNG, and their titles and notes as captions.txt.

    No file is replaced until all of them are written.
    """
    if not results.figures:
        raise InputError("This run has no figures. Add one to the study, and run it again.")
    figures = [for_print(results, figure) for figure in results.figures]
    files, captions = {}, ""
    with cancellable(cancel):
        for done, (figure, stem) in enumerate(file_stems(figures).items()):
            progress(done / len(figures), f"Drawing {figure.title}")
            for suffix, contents in drawn(figure, ["pdf", "svg", "png"]).items():
                files[Path(folder, f"{stem}.{suffix}")] = contents
            captions += f"{stem}: {figure.title}\n{' '.join(figure.notes)}\n\n"
        files[Path(folder, "captions.txt")] = captions.encode(errors="replace")
        write_together(files, Path(folder))
    progress(1.0, "Figures written")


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
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(error.filename, error) from error
    with replacing_together() as draft_of:
        for path, contents in files.items():
            draft_of(path).write_bytes(contents)
        checkpoint()
