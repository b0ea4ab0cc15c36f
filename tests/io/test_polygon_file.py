import pytest

from extomo.geometry.frame import Frame
from extomo.io.polygon_file import read_outline, read_polygon
from extomo.io.table.file import File
from extomo.support.errors import InputError

SECTION = Frame("elevation", "m", "ms")


@pytest.mark.parametrize(
    ("text", "frame", "has_depths"),
    [
        ("x,elevation\n0,1\n20,1\n20,5", SECTION, False),
        ("x (km);Depth (cm)\n0;100\n0,02;100\n0,02;500", SECTION, True),
        ("y x\n1 0\n1 20\n5 20", SECTION, False),
        ("lat,lon\n1,0\n1,20\n5,20", Frame("lat", "km", "s", centre=(10, 3)), False),
    ],
)
def test_corners_are_in_the_surveys_coordinates(tmp_path, text, frame, has_depths):
    (path := tmp_path / "polygon.csv").write_text(text)
    corners, are_depths = read_polygon(File(path), frame)
    assert (corners.tolist(), are_depths) == ([[0, 1], [20, 1], [20, 5]], has_depths)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0\n1,1\n2,2", "three or more corners that are not in line"),
        ("x,y\n0,0", "three or more corners"),
        ("x,depth\n0,1\n20,1\n20,5", "needs a column elevation"),
        ("x,y\n0,1\n20,\n20,5", "line 3, column 2.*no value"),
    ],
)
def test_what_is_no_outline_is_refused(tmp_path, text, message):
    (path := tmp_path / "outline.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_outline(File(path), SECTION)
