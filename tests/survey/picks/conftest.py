import pytest

from extomo.survey.options import Reading
from extomo.survey.picks.read import read_picks


@pytest.fixture
def read(tmp_path):
    """Read picks from a path, or from text that is first saved as a table or as pyGIMLi's file."""

    def save_and_read(source, name=None, **options):
        if isinstance(source, str):
            is_sgt = source[:1].isdigit() and "#" in source
            path = tmp_path / (name or ("picks.sgt" if is_sgt else "picks.csv"))
            path.write_text(source, encoding="utf-8")
            source = path
        return read_picks(source, Reading.read(options))

    return save_and_read
