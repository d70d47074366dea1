from pathlib import Path

import pytest

import engine

IMPORTS = Path(__file__).with_name("model-imports.txt").read_text("utf-8").splitlines()[1:]


@pytest.mark.parametrize("statement", IMPORTS, ids=lambda statement: statement.split()[1])
def test_what_released_model_files_import_is_still_there(statement):
    names = {}
    exec(statement, names)
    assert names.keys() >= set(statement.partition(" import ")[2].split(", "))


def test_an_old_path_gives_the_same_class_as_the_new():
    from engine.errors import InputError

    assert InputError is engine.InputError
