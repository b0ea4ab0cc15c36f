import re

import pytest

from extomo.paper.extensions.ray_file import read_ray_file
from extomo.support.errors import InputError

CLEAN = "# réseau\npanels:\n  a:\n    - []\n    - [[5e-1, 2], [-2.5, 4.5]]\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    (path := tmp_path / "rays.yaml").write_text(CLEAN, encoding=encoding, newline=newline)
    assert read_ray_file(path) == {"a": [[], [(0.5, 2.0), (-2.5, 4.5)]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs `panels:`"),
        ("- [[1, 2]]", "needs `panels:`"),
        ("panels: {a: [[]]}\nb: [[]]", "unknown key 'b'"),
        ("panels: {a: []}", "panel 'a' must be a list of one or more rays"),
        ("panels:\n  a: [[]]\n  a: [[]]", "line 3: 'a' is given twice"),
        ("panels:\n\ta: [[]]", "line 2: "),
        ("panels: {a: [[], 3]}", "panel 'a', ray 2: must be a list of bends"),
        ("panels: {a: [[1, 2]]}", "ray 1: a bend is [across, along], got 1"),
        ("panels: {a: [[[1,5, 2]]]}", "a bend is [across, along], got [1, 5, 2]"),
        ("panels: {a: [[[true, 2]]]}", "a bend is [across, along]"),
        ("panels: {a: [[[2.6, 2]]]}", "the bend [2.6, 2] is outside the template"),
        ("panels: {a: [[[0, .nan]]]}", "is outside the template"),
        ("\0\1", "not a YAML text file"),
    ],
)
def test_a_bad_file_is_named_with_the_place(tmp_path, text, message):
    (path := tmp_path / "rays.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"rays\.yaml.*{re.escape(message)}"):
        read_ray_file(path)
