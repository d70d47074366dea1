import numpy as np
import pandas as pd
import pytest

from engine.core.frames import compacted, rows_of


def frame():
    columns = {
        "empty": np.full(4, np.nan),
        "zero": np.zeros(4),
        "never": np.full(4, None, "m8[s]"),
        "nearly": [np.nan, np.nan, 1.0, np.nan],
        "kind": pd.Categorical(list("abab")),
    }
    return pd.DataFrame(columns, index=[3, 5, 7, 9])


def test_only_empty_and_zero_columns_lose_their_memory():
    small = compacted(frame())
    pd.testing.assert_frame_equal(small, frame())
    strides = [small[name].to_numpy().strides[0] for name in ("empty", "zero", "never", "nearly")]
    assert strides == [0, 0, 0, 8]


@pytest.mark.parametrize("kept", [[True, False, True, True], [False] * 4])
def test_rows_are_those_that_pandas_selects(kept):
    expected = frame()[kept].reset_index(drop=True)
    pd.testing.assert_frame_equal(rows_of(compacted(frame()).items(), np.array(kept)), expected)


def test_a_write_changes_one_cell_of_one_frame():
    small, other = compacted(frame()), compacted(frame())
    small.loc[5, "empty"] = 2.0
    assert small["empty"].fillna(0).tolist() == [0, 2, 0, 0]
    assert other["empty"].isna().all()
