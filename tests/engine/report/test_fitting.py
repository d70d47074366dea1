from engine.core.values import Column, Table
from engine.report.fitting import as_lines


def test_a_wide_ranking_fits_a_terminal_and_loses_nothing():
    figures = [
        Column.of(f"In-sample error {n}", [n + 0.12345, n + 0.54321], decimals=5) for n in range(14)
    ]
    columns = [
        Column.of("Rank", [1, 2], "integer"),
        Column.of("Model", ["walk-leverage", "hn"], "text"),
        Column.of("Name", ["Random walk with leverage", "Heston-Nandi"], "text"),
        *figures,
        Column.of("Failed fits", [0, 77], "integer"),
        Column.of("Not ranked because", ["", "It priced too few quotes. " * 6], "text"),
    ]
    lines = list(as_lines(Table("Ranking", columns), 100))
    assert max(map(len, lines)) <= 100
    own = " ".join(line for line in lines if "Heston-Nandi" in line).split()
    assert {f"{n + 0.54321:.5f}" for n in range(14)} | {"hn"} <= set(own)
    assert "77" in "".join(lines[: lines.index("")])  # failures stay in the first panel
    assert " ".join(lines).count("priced") == 6
