"""Records in each format, and files that are none."""

import struct
import subprocess
import sys

import numpy as np
import obspy
import pytest

import extomo
from extomo.cli import main
from extomo.io.record_format import record_format
from extomo.io.shipped import workflow_root
from extomo.survey.records.read import read_records


def as_su(segy, order):
    stream = obspy.read(segy, format="SEGY", unpack_trace_headers=True)
    for trace in stream:
        trace.data, trace.stats.su = trace.data.astype(np.float32), trace.stats.segy
    stream.write(path := segy.with_suffix(".su"), format="SU", byteorder=order)
    return path


WRITERS = {
    "SEG-2": lambda line: line.seg2(),
    "SEG-2 in feet": lambda line: line.seg2(units="FEET", metres=0.3048, order=">"),
    "SEG-2 in cm": lambda line: line.seg2(units="CENTIMETERS", metres=0.01),
    "SEG-2 month first": lambda line: line.seg2(
        ACQUISITION_DATE="10/17/2021", ACQUISITION_TIME="9:30"
    ),
    "SEG-Y": lambda line: [line.segy()],
    "SU little": lambda line: [as_su(line.segy(), "<")],
    "SU big": lambda line: [as_su(line.segy(), ">")],
}


@pytest.mark.parametrize("form", WRITERS)
def test_every_format_gives_the_same_records(form, line):
    records = read_records(WRITERS[form](line))
    assert [record.source[0] for record in records] == pytest.approx(line.shots)
    for record, samples in zip(records, line.samples, strict=True):
        assert record.receivers[:, 0] == pytest.approx(line.geophones)
        assert (record.interval, record.delay) == pytest.approx((0.5, -10))
        assert record.channels.tolist() == list(range(1, 25))
        assert np.corrcoef(record.samples.ravel(), samples.ravel())[0, 1] > 0.9999


def test_segy_in_feet_is_given_in_metres(line):
    data = bytearray((path := line.segy()).read_bytes())
    struct.pack_into(">h", data, 3254, 2)
    path.write_bytes(data)
    assert read_records([path])[1].source == pytest.approx(np.array([11, 0, 50]) * 0.3048)


@pytest.mark.parametrize("form", ["SEG-2", "SEG-Y", "SU big"])
@pytest.mark.parametrize("kept", [0.1, 0.5, 0.7001, 0.999])
def test_a_file_that_is_cut_short_gets_one_line_that_names_it(form, kept, line, capsys):
    paths = WRITERS[form](line)
    data = paths[-1].read_bytes()
    paths[-1].write_bytes(data[: int(kept * len(data)) | 1])
    assert main(["pick", *map(str, paths), "--out", str(line.folder / "out")]) == 2
    [message] = capsys.readouterr().err.splitlines()
    assert f"{paths[-1]}: this {form.split()[0]} file is cut short" in message
    assert not (line.folder / "out").exists()


@pytest.mark.parametrize(
    "name", ["examples/line.csv", "docs/gallery/line.png", "tests/io/format_2/survey.nc"]
)
def test_a_foreign_file_is_named(name):
    with pytest.raises(extomo.InputError, match=f"{name}: not a SEG-2, SEG-Y or SU record"):
        extomo.pick(workflow_root() / name)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_text_is_never_taken_for_a_record(encoding):
    assert record_format(("U:1.5,2.5\n" * 50_000).encode(encoding)) is None


@pytest.mark.parametrize("form", ["SEG-2", "SEG-Y", "SU little"])
@pytest.mark.parametrize("command", [["check"], ["invert", "--out", "unused"]])
def test_other_commands_send_records_to_pick(command, form, line, capsys):
    assert main([*command, *map(str, WRITERS[form](line))]) == 2
    assert "extomo pick" in capsys.readouterr().err


def test_other_commands_do_not_load_obspy():
    code = "import sys, extomo.api, extomo.cli; sys.exit('obspy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
