import errno

import pytest

from engine.atomic import replacing
from engine.errors import CancelledError, InputError


@pytest.mark.parametrize(
    ("trouble", "raised", "words"),
    [
        (OSError(errno.ENOSPC, "No space"), InputError, "disk is full"),
        (PermissionError(errno.EACCES, "Denied"), InputError, "open in another program"),
        (CancelledError("stop"), CancelledError, "stop"),
    ],
)
def test_trouble_part_way_leaves_the_old_file_and_nothing_else(trouble, raised, words, tmp_path):
    path = tmp_path / "report.xlsx"
    path.write_text("old")

    def write():
        with replacing(path) as temporary:
            temporary.write_text("half of the new")
            raise trouble

    with pytest.raises(raised, match=words):
        write()
    assert [(found.name, found.read_text()) for found in tmp_path.iterdir()] == [(path.name, "old")]
