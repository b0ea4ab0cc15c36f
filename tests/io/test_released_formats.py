"""Files that a release wrote keep opening. Never rewrite them: add samples for a new format."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from extomo import InputError, ask, plot_inversion, plot_posterior, read_result
from extomo.cli import main
from extomo.io.netcdf import FORMAT_VERSION

HERE = Path(__file__).parent
SAMPLES = [path.relative_to(HERE).as_posix() for path in sorted(HERE.glob("format_*/*.nc"))]
LINE = HERE / "format_2/line_b9ca9a5.nc"


def test_every_format_has_a_sample_of_the_workflow_and_of_a_survey():
    names = ("extension_only.nc", "survey.nc")
    assert {f"format_{n + 1}/{name}" for n in range(FORMAT_VERSION) for name in names} <= {*SAMPLES}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_released_file_opens_whole_and_plots_and_exports(name, tmp_path):
    result = read_result(path := HERE / name)
    with netCDF4.Dataset(path) as raw:
        assert f"format_{raw.format_version}" == path.parent.name
        np.testing.assert_equal({key: result.attrs[key] for key in raw.ncattrs()}, vars(raw))
        for key, variable in raw.variables.items():
            np.testing.assert_array_equal(
                result[key].transpose(*variable.dimensions), variable[...].data
            )
    assert result["pdf"].dims == ("y", "x", "slowness")
    mean_map = plot_posterior(result).axes[0].collections[0].get_array()
    np.testing.assert_array_equal(mean_map, result["mean"])
    if "source_file" in result.attrs:  # in m and ms
        shown = plot_inversion(result).axes[0].collections[0].get_array()
        np.testing.assert_allclose(shown, 1000 * result["velocity_mean"])

    assert main(["export", shutil.copy(path, str(tmp_path))]) == 0
    table = pd.read_csv((tmp_path / path.name).with_suffix(".csv"))
    np.testing.assert_allclose(table.filter(like="slowness_mean"), mean_map.reshape(-1, 1))


@pytest.mark.parametrize(
    ("name", "trusted"),
    [
        ("format_1/survey.nc", 1),
        ("format_2/survey.nc", 0),
        ("format_2/extensions_b9ca9a5.nc", 0),
    ],
)
def test_an_earlier_result_is_trusted_only_if_its_own_verdict_said_so(name, trusted):
    result = read_result(HERE / name)
    assert result.trusted == trusted == ("warning" not in result.attrs)
    assert result.verdict in result.summary


def test_an_earlier_estimate_by_extensions_stays_marked_and_answers_nothing():
    result = read_result(HERE / "format_2/extensions_b9ca9a5.nc")
    assert "BIASED" in plot_inversion(result).get_suptitle()
    with pytest.raises(InputError, match="no draw is a whole model"):
        ask(result, at=8)


def test_an_earlier_result_answers_as_it_did_however_it_was_opened():
    """The words are those of the release that stored it."""
    for result in (LINE, xr.load_dataset(LINE)):
        assert "830 m/s (90% interval 550 to 3000) at 5 m" in ask(result, at=30).summary


def test_an_earlier_report_is_rendered_again_and_a_copy_keeps_its_answers(tmp_path, no_figures):
    shutil.copy(LINE, tmp_path / "posterior.nc")
    (tmp_path / "report.html").write_text("an earlier answer")
    for place in ("30", "60"):
        assert main(["ask", str(tmp_path), "--at", place]) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("What lies at") == 2 and "The picks alone predict" in page
    assert (tmp_path / "report_earlier.html").read_text() == "an earlier answer"
