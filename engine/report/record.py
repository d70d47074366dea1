"""What is needed to repeat a run: its files, its settings and the version."""

from engine.core.values import Column, Table
from engine.study.collection.values import RunCollection
from engine.study.description import describe_study
from engine.study.files import study_to_toml
from engine.study.results import Results

SIMULATED = "The data is simulated. These results describe no real market."


def subject(results: Results) -> str:
    scope = results.scope
    return f"{results.market_name}, {scope.span}" if scope.quotes else results.market_name


def extent(results: Results) -> str:
    if not (scope := results.scope).quotes:
        return f"{results.market_name}: the study needs no filtered quotes, and has none."
    when = f"{days:,} days from {scope.span}" if (days := len(scope.dates)) > 1 else scope.span
    return f"{results.market_name}: {scope.quotes:,} quotes passed the filters, on {when}."


def record_tables(results: Results) -> list[Table]:
    return [files_table(results), _settings(results), _study_file(results)]


def files_table(results: Results) -> Table:
    sources = results.sources
    if not sources:
        origin = "was simulated by Smilebench" if results.simulated else "was built in Python"
        return Table("Data files", unavailable=f"The market {origin}, so no file was read")
    dropped = [sum(rows.count for rows in source.dropped) for source in sources]
    columns = [
        Column.of("File", [source.name for source in sources], "text", id="file"),
        Column.of("Role", [source.role for source in sources], "text", id="role"),
        Column.of("Layout", [source.layout for source in sources], "text"),
        Column.of("Rows kept", [source.rows for source in sources], "integer", id="rows-kept"),
        Column.of("Rows dropped", dropped, "integer", id="rows-dropped"),
        Column.of("From", [source.first for source in sources], "date", id="from"),
        Column.of("To", [source.last for source in sources], "date", id="to"),
    ]
    remarks = [
        " ".join(
            [*(f"{d.count:,} dropped: {d.reason.rstrip('.')}." for d in s.dropped), *s.warnings]
        )
        for s in sources
    ]
    optional = {"SHA-256": [source.sha256 for source in sources], "Remarks": remarks}
    columns += [Column.of(title, texts, "text") for title, texts in optional.items() if any(texts)]
    return Table("Data files", columns)


def _settings(results: Results) -> Table:
    described = {
        ("Run", "Smilebench version"): results.version,
        ("Run", "Finished"): f"{results.finished:%Y-%m-%d %H:%M %Z}".strip(),
        ("Run", "Market"): results.market_name,
        **describe_study(results.study),
    }
    columns = [
        Column.of("Section", [section for section, _ in described], "text"),
        Column.of("Setting", [label for _, label in described], "text"),
        Column.of("Value", list(described.values()), "text"),
    ]
    return Table("Settings", columns, results.conventions)


def _study_file(results: Results) -> Table:
    data = "--sample" if results.simulated else "and the files on the sheet Data files"
    if isinstance(results, RunCollection) and len(results.symbols) > 1:
        data = f'--symbol "{",".join(results.symbols)}" {data}'
    notes = [
        "To repeat the run, paste the lines below into a text file, study.toml. Open it in the "
        f"window, or give it to the command line: smilebench run --study study.toml {data}"
    ]
    lines = [line for line in study_to_toml(results.study).split("\n") if line]
    return Table("Study file", [Column.of("# study.toml", lines, "text")], notes)
