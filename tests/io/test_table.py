"""However a table is saved, it reads as the numbers that were put in."""

import numpy as np
import pytest
from openpyxl import Workbook

from extomo.io.table.file import Dialect, File
from extomo.io.table.read import read_table
from extomo.io.text import MAX_BYTES, MAX_PICKS
from extomo.support.errors import InputError

HEADER = ["source_x_m", "source_depth_m", "receiver_x_m", "receiver_depth_m", "time_ms", "sigma_ms"]
ROWS = [
    [0.0, 2.0, 10.5, 1.25, 5.125, 0.1],
    [0.0, 2.0, 10.5, 6.0, 5.75, 0.1],
    [0.0, 7.5, 10.5, 1.25, 6.25, 0.2],
    [0.0, 7.5, 10.5, 6.0, 5.5, 0.1],
]
WORDY = (
    "Source X (m),Source Depth [m],Receiver X (m),RECEIVER DEPTH (M),Travel time (ms),Error (ms)"
)


def table(separator=",", header=HEADER, rows=ROWS, cell=str):
    lines = [header, *([cell(value) for value in row] for row in rows)]
    return "".join(separator.join(line) + "\n" for line in lines)


def comma(value):
    return str(value).replace(".", ",")


def numbers_in(tmp_path, content, **dialect):
    """The table, and its values under the roles of `HEADER`, in m and ms."""
    (path := tmp_path / "picks").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    read = read_table(File(path, dialect=Dialect(**dialect)), "picks")
    numbers = read.numbers([heading.rpartition("_")[0] for heading in HEADER])
    read.refuse_faults()
    scales = {None: 1, "m": 1, "ms": 1, "us": 1e-3}
    return read, np.column_stack([each.values * scales[each.unit] for each in numbers.values()])


CLEAN = table()
FORMS = {
    "clean": CLEAN,
    "semicolons": table(";"),
    "tabs": table("\t"),
    "spaces": table("   "),
    "padded": table(" , "),
    "decimal commas": table(";", cell=comma),
    "decimal commas and spaces": table(" ", cell=comma),
    "quoted decimal commas": table(cell=lambda value: f'"{comma(value)}"'),
    "exponents": table(cell=lambda value: f"{value:.5E}"),
    "fortran exponents": table(" ", cell=lambda value: f"{value:.5E}".replace("E", "D")),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": table("\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": ("Arrenæs, café\n" + CLEAN).encode("cp1252"),
    "windows-1251": ("# Скважина\n" + CLEAN).encode("cp1251"),
    "windows-1250": ("# Šťastný\n" + CLEAN).encode("cp1250"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "wordy header": table(header=WORDY.split(",")),
    "wordy header and spaces": table(" ", header=WORDY.split(",")),
    "camel case": table(header=["srcX", "srcDepth", "recX", "recDepth", "timeMs", "errMs"]),
    "numbered ends": table(header=["x1", "depth1", "x2", "depth2", "t/ms", "std"]),
    "sd as a depth": table(header=["sx_m", "sd", "rx_m", "rd", "t_ms", "err"]),
    "words that are no coordinates": table(
        header=[*HEADER, "lag", "log", "last"], rows=[[*row, 1, 2, 3] for row in ROWS]
    ),
    "commented header": "# " + table(" "),
    "comment that looks like a header": "# sx sz rx rz t\n" + CLEAN,
    "titles": 'Site 4, "north, 2021\nsep=,\n\n' + CLEAN,
    "comments and gaps": CLEAN.replace("0.2\n", '0.2 # poor\n\n# a 5" probe\n,,,,,\n  \n'),
    "repeated header": table(rows=ROWS[:2]) + table(rows=ROWS[2:]),
    "row of units": table(
        header=["sx", "sdepth", "rx", "rdepth", "t", "err"],
        rows=[["m", "m", "m", "m", "ms", "ms"], *ROWS],
    ),
    "units in cells": CLEAN.replace("5.75", "5.75 ms"),
    "extra columns": table(
        header=["", *HEADER[::-1], "remark"],
        rows=[[index, *row[::-1], '"a, b\nc"'] for index, row in enumerate(ROWS)],
    ),
    "errors in another unit": table(
        header=[*HEADER[:5], "sigma (µs)"], rows=[[*row[:5], 1000 * row[5]] for row in ROWS]
    ).encode("cp1252"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, form):
    read, values = numbers_in(tmp_path, FORMS[form])
    np.testing.assert_allclose(values, ROWS)
    assert read.column("time").unit == "ms"
    assert read.column("source_x").unit == (
        None if form in ("camel case", "numbered ends") else "m"
    )


@pytest.mark.parametrize(
    ("encoding", "given"), [("utf-8", None), ("utf-16", None), ("cp1252", None), ("cp850", "cp850")]
)
def test_a_heading_keeps_its_letters_among_symbols(tmp_path, encoding, given):
    text = "±§ ½ ©®\n" + table("|").replace("time_ms", "Größe (ms)")
    read, _ = numbers_in(tmp_path, text.encode(encoding), columns={"time": "5"}, encoding=given)
    assert read.column("time").heading == "Größe (ms)"
    assert ("not UTF-8" in read.file.remarks.notes[0]) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("encoding", "message"), [("ascii", "not valid ascii"), ("ebcdic?", "known")]
)
def test_an_encoding_that_does_not_fit_is_refused(tmp_path, encoding, message):
    with pytest.raises(InputError, match=message):
        numbers_in(tmp_path, "µ\n" + CLEAN, encoding=encoding)


def test_what_is_skipped_or_unused_is_noted(tmp_path):
    text = table(header=[*HEADER, "crew"], rows=[[*row, "A"] for row in ROWS])
    read, _ = numbers_in(tmp_path, f"Site 4\n{text}# again\n{text}")
    assert read.lines == [3, 4, 5, 6, 9, 10, 11, 12]
    assert read.file.remarks.notes == [
        "picks: skipped titles or comments on lines 1, 7.",
        "picks: the header is repeated on line 8.",
        "picks: columns not used: 'crew'.",
    ]


def test_columns_can_be_numbered_in_a_file_without_a_header(tmp_path):
    columns = {heading.rpartition("_")[0]: str(number) for number, heading in enumerate(HEADER, 1)}
    read, values = numbers_in(tmp_path, "Line 7 of 9\n" + table(" ", header=[]), columns=columns)
    np.testing.assert_allclose(values, ROWS)
    assert read.lines == [3, 4, 5, 6]


def test_an_odd_heading_can_be_named_and_keeps_its_unit(tmp_path):
    text = CLEAN.replace("time_ms", "Laufzeit (ms)")
    read, values = numbers_in(tmp_path, text, columns={"time": "laufzeit (MS)"})
    np.testing.assert_allclose(values, ROWS)
    assert read.column("time").unit == "ms"


def test_a_workbook_may_hold_titles_text_numbers_and_other_sheets(tmp_path):
    book = Workbook()
    book.active.append(["Field notes"])
    sheet = book.create_sheet("Picks")
    for row in [["Site 4"], [], WORDY.split(","), *ROWS[:3], list(map(comma, ROWS[3]))]:
        sheet.append(row)
    book.save(path := tmp_path / "picks.xlsx")
    read, values = numbers_in(tmp_path, path.read_bytes())
    np.testing.assert_allclose(values, ROWS)
    assert read.lines == [4, 5, 6, 7]
    book.copy_worksheet(sheet).delete_rows(7)
    book.save(path)
    with pytest.raises(InputError, match="'Picks', 'Picks Copy' all fit; choose with --sheet"):
        numbers_in(tmp_path, path.read_bytes())
    assert numbers_in(tmp_path, path.read_bytes(), sheet="picks copy")[0].lines == [4, 5, 6]


@pytest.mark.parametrize("content", [b"PK\x03\x04broken", b"\xd0\xcf\x11\xe0", bytes(range(256))])
def test_a_file_of_another_kind_is_refused(tmp_path, content):
    with pytest.raises(InputError, match=r"picks: (not a readable|not text|found no header)"):
        numbers_in(tmp_path, content)


def test_files_past_the_limits_are_refused(tmp_path, monkeypatch):
    assert (MAX_BYTES, MAX_PICKS) == (200_000_000, 1_000_000)  # as the docs say
    monkeypatch.setattr("extomo.io.text.MAX_BYTES", 2_000_000)
    monkeypatch.setattr("extomo.io.table.file.MAX_PICKS", 1000)
    with pytest.raises(InputError, match="over the limit of 2 MB"):
        numbers_in(tmp_path, bytes(2_000_001))
    assert len(numbers_in(tmp_path, table(rows=ROWS * 250))[1]) == 1000
    for extra in (1, 1000):  # counted as rows, or at once as lines
        with pytest.raises(InputError, match="over the limit of 1,000 picks"):
            numbers_in(tmp_path, table(rows=ROWS * 250 + ROWS[:1] * extra))
