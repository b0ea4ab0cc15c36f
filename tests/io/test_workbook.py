"""A workbook's cells are read as their owner sees them."""

import re
import zipfile

import pytest
from openpyxl import Workbook

from extomo.io.table.file import File
from extomo.io.table.read import read_table
from extomo.support.errors import InputError

HEADER = ["sx_m", "rx_m", "time_ms"]
ROWS = [[0, 2, 4], [0, 4, 8], [10, 4, 12]]


@pytest.fixture
def book(tmp_path):
    """Save rows as a workbook, with a format for the last column and an edit to the XML."""

    def save(rows, number_format="General", edit=lambda xml: xml):
        workbook = Workbook()
        for row in rows:
            workbook.active.append(row)
        for cell in list(workbook.active.columns)[-1]:
            cell.number_format = number_format
        workbook.save(path := tmp_path / "picks.xlsx")
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, xml in parts.items():
                archive.writestr(name, edit(xml))
        return path

    return save


def read(path, role="time"):
    table = read_table(File(path), "picks")
    quantity = table.numbers([role])[role]
    table.refuse_faults()
    return quantity


@pytest.mark.parametrize(
    ("heading", "value", "number_format", "shown", "unit"),
    [
        ("error", 0.03, "0%", 3, "%"),
        ("error (%)", 0.03, "0.00%;[Red]-0.00%", 3, "%"),
        ("error (%)", 3, "General", 3, "%"),
        ("error", 3, '0.0"%"', 3, "%"),
        ("error", 3, r"0\ \%", 3, "%"),
        ("error", 250, '0" µs"', 250, "us"),
        ("error", 250, '0.00," ms"', 0.25, "ms"),
        ("error", 0.125, "#,##0.0_);(#,##0.0)", 0.125, None),
    ],
)
def test_a_cells_format_is_part_of_its_value(book, heading, value, number_format, shown, unit):
    errors = read(
        book([[*HEADER, heading], *([*row, value] for row in ROWS)], number_format), "sigma"
    )
    assert (errors.values.tolist(), errors.unit) == ([shown] * 3, unit)


def test_text_in_a_format_that_scales_numbers_is_refused(book):
    with pytest.raises(InputError, match=r"line 2, column 4.*0.03 as text, in the format 0%"):
        read(book([[*HEADER, "error"], [*ROWS[0], "0.03"]], "0%"), "sigma")


def stored(text):
    """Give every formula a stored value, as a spreadsheet or another library does."""
    kind = "" if text else ' t="str"'
    return lambda xml: re.sub(
        r"><f>(.*?)</f><v ?(/>|></v>)", rf"{kind}><f>\1</f><v>{text}</v>", xml
    )


@pytest.mark.parametrize("edit", [str, stored("0")], ids=["no value", "zeros in its place"])
@pytest.mark.parametrize(
    ("row", "cell"), [(["=A2", "=B2+1", "=C2+2"], "A5"), ([9, "=B2", 6], "B5")]
)
def test_a_formula_that_was_never_calculated_stops_the_reading(book, row, cell, edit):
    with pytest.raises(InputError, match=f"line 5, cell {cell}: a formula.*open the workbook"):
        read(book([HEADER, *ROWS, row], edit=edit))


def test_formulas_that_are_calculated_empty_or_unused_are_no_fault(book):
    assert read(book([HEADER, [0, 2, "=2*B2"]], edit=stored("4"))).values.tolist() == [4]
    assert len(read(book([HEADER, *ROWS, ['=""'] * 3], edit=stored(""))).values) == 3
    assert len(read(book([[*HEADER, "speed"], [0, 2, 4, "=B2/C2"]])).values) == 1


def test_a_strict_workbook_is_refused_by_name(book):
    usual = "schemas.openxmlformats.org/officeDocument/2006/"
    path = book(
        [HEADER, *ROWS], edit=lambda x: x.replace(usual, "purl.oclc.org/ooxml/officeDocument/")
    )
    with pytest.raises(InputError, match=r"Strict Open XML.*save it as 'Excel Workbook"):
        read(path)
