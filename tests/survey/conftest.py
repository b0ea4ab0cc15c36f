from pathlib import Path

import pytest

import extomo


@pytest.fixture(scope="session")
def line_folder(tmp_path_factory):
    """The result of a line over 4 m of cover. Copy it before changing it."""
    picks, out = Path(__file__).parent / "cases/two_layers.csv", tmp_path_factory.mktemp("line")
    extomo.invert(extomo.read_picks(picks), out=out, draws=32)
    return out


@pytest.fixture(scope="session")
def line(line_folder):
    return extomo.read_result(line_folder / "posterior.nc")
