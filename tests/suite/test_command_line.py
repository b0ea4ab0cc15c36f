"""Mistakes in the files and the words that follow --configfile and --config."""

import pytest

from extomo.suite.command_line import check_config_entry, check_config_file
from extomo.support.errors import InputError


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "mine.yaml, line 1: is empty"),
        (b"# seed: 2\n", "mine.yaml, line 1: is empty"),
        (b"seed=2\n", "mine.yaml, line 1: is not a section of keys"),
        (b"prior:\n  min: 1\n  min: 2\n", "mine.yaml, line 3: 'min' is given twice"),
        (b'{\n\t"seed": 1,\n\t"seed": 2\n}', "mine.yaml, line 3: 'seed' is given twice"),
        (b"seed: 2\nprior:\n\tmin: 1\n", "mine.yaml, line 3: holds a tab"),
        (b"seed: 2\n# r\xe9seau\n", "mine.yaml, line 2: is not UTF-8"),
        ("seed: 2".encode("utf-16"), "mine.yaml, line 1: is not UTF-8"),
        (None, "mine.yaml: no such file"),
    ],
)
def test_a_mistake_in_a_file_names_the_file_the_line_and_the_cause(tmp_path, content, message):
    if content is not None:
        (tmp_path / "mine.yaml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        check_config_file(tmp_path / "mine.yaml")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("synthetic.sigma=0.2", "'synthetic={sigma: 0.2}'"),
        ("exact", "put targets before --config"),
        ("prior={min: 1, min: 2}", "--config prior, line 1: 'min' is given twice"),
    ],
)
def test_a_mistake_after_config_is_named(entry, message):
    with pytest.raises(InputError, match=message):
        check_config_entry(entry)
