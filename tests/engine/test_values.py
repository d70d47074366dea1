import numpy as np

from engine.core.values import Column, Table


def test_a_table_becomes_a_frame_of_its_own():
    table = Table(
        "T",
        [
            Column.of("Date", ["2024-01-02", "NaT"], "date"),
            Column.of("Model", ["bs", ""], "text"),
            Column.of("Quotes", [3, 4], "integer"),
            Column.of("Rank", [1, np.nan], "integer"),
            Column.of("RMSE bs", [0.123456, 2], "percent", group="RMSE", label="Black-Scholes"),
        ],
    )
    frame = table.to_frame()
    assert list(frame) == ["Date", "Model", "Quotes", "Rank", "RMSE bs"]
    assert [dtype.kind for dtype in frame.dtypes] == ["M", "O", "i", "f", "f"]
    assert frame["RMSE bs"].tolist() == [0.123456, 2]
    frame.loc[0, "RMSE bs"] = 9
    assert table["RMSE bs"][0] == 0.123456
    assert Table("T", unavailable="No data.").to_frame().empty
