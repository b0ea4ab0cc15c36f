"""review.html in a real browser. It needs the extra `browser`, and Chromium on the PATH."""

import shutil

import pandas as pd
import pytest

import extomo

playwright = pytest.importorskip("playwright.sync_api")
pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not shutil.which("chromium"), reason="no Chromium"),
]
COUNT_PIXELS = """(rgb) => {
  const { data } = pen.getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((_, at) => at % 4 == 0 && rgb.every((v, i) => data[at + i] == v)).length;
}"""
RED, BLUE, GREEN = [215, 25, 28], [0, 87, 217], [0, 136, 55]


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser):
    """Any error of its script, and any request but for the page itself, fails the test."""
    with browser.new_context(offline=True) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda sent: sent.url.endswith("/review.html") or faults.append(sent))
        yield page
    assert faults == []


def review(page, paths, out, **options):
    picks = extomo.pick(paths, out=out, **options)
    page.goto((out / "review.html").as_uri())
    return picks


def click(page, channel, time, **how):
    x, y = page.evaluate(f"[xOf({channel - 1}), yOf({time})]")
    page.locator("canvas").click(position={"x": x, "y": y}, **how)


def saved(page, path):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save table").click()
    download.value.save_as(path)
    return pd.read_csv(path)


def test_doubtful_gathers_come_first_and_keys_step_gain_and_zoom(page, make_line):
    line = make_line(lags={3: 9})
    review(page, line.seg2(), line.folder)
    assert page.inner_text("#name") == "shot4.dat" and "Mistriggered" in page.inner_text("#doubt")
    assert page.evaluate(COUNT_PIXELS, RED) > 200
    pictures = []
    for key in ("ArrowRight", "+", "i", "o", "-"):
        page.keyboard.press(key)
        pictures.append(page.evaluate("canvas.toDataURL()"))
    assert page.inner_text("#name") == "shot1.dat"
    assert len(set(pictures[:3])) == 3 and pictures[3:] == pictures[1::-1]


def test_edits_are_undone_saved_and_kept(page, line):
    paths, out, scratch = line.seg2(), line.folder / "out", line.folder / "saved.csv"
    automatic = review(page, paths, out)
    pd.testing.assert_frame_equal(saved(page, scratch), automatic, check_dtype=False)

    click(page, 5, 30)
    click(page, 6, 30, button="right")
    assert page.evaluate(COUNT_PIXELS, BLUE) > 0
    page.keyboard.press("ArrowRight")
    click(page, 9, automatic["time_ms"][24 + 8] + 4, modifiers=["Shift"])
    page.keyboard.press("Shift+ArrowDown")
    for key in ("ArrowRight", "x", "ArrowRight", "x", "ArrowRight", "Control+z"):
        page.keyboard.press(key)
    expected = automatic.copy()
    expected.loc[4, "time_ms"] = 30
    expected.loc[24:47, "time_ms"] += 4.1
    expected = expected.drop(index=[5, *range(48, 72)]).reset_index(drop=True)
    table = saved(page, scratch)
    pd.testing.assert_frame_equal(table, expected, check_dtype=False, atol=0.3)

    page.reload()
    pd.testing.assert_frame_equal(saved(page, scratch), table)
    review(page, paths, out)  # before the table was put in its folder
    pd.testing.assert_frame_equal(saved(page, out / "picks.csv"), table)
    page.evaluate("localStorage.clear()")  # as in a colleague's browser
    pd.testing.assert_frame_equal(review(page, paths, out), table, check_dtype=False)
    pd.testing.assert_frame_equal(saved(page, scratch), table)


def test_a_results_times_are_shown_at_their_own_traces(page, line, no_figures):
    paths, out, run = line.seg2(), line.folder / "out", line.folder / "run"
    picks = extomo.pick(paths, out=out)
    result = extomo.invert(extomo.read_picks(out / "picks.csv"), draws=8, out=run)
    picks.drop(index=2).to_csv(out / "picks.csv", index=False)
    review(page, paths, out, result=run)
    shown = page.evaluate("survey.gathers.flatMap((g) => g.traces.map((t) => t.modelled_ms))")
    assert shown.pop(2) is None and page.evaluate(COUNT_PIXELS, GREEN) > 100
    assert shown == pytest.approx(result["predicted_time"].drop_isel(datum=2).values, abs=1e-3)
    with pytest.raises(extomo.InputError, match="was not made from these picks"):
        extomo.pick(paths, first_sample=-5, result=run)


def test_names_stay_text_in_the_page_and_the_table(page, make_line):
    line, name = make_line(lags={0: 9}), '=1+1,"<img src=x onerror=alert(1)><!--<script>.dat'
    first, *others = line.seg2()
    paths = [first.rename(first.with_name(name)), *others]
    review(page, paths, line.folder)
    assert page.inner_text("#name") == name and page.locator("img").count() == 0
    assert name in page.inner_text("dl")
    assert saved(page, line.folder / "picks.csv")["file"][0] == f"'{name}"
    assert "Edits" not in extomo.pick(paths, out=line.folder).attrs["summary"]
