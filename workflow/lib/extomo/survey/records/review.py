"""`review.html`: every gather with its picks, on one page that needs no server and no network."""

from base64 import b64encode
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader

from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.support.units import SECONDS
from extomo.support.words import Facts
from extomo.survey.records.onsets import resampled
from extomo.survey.records.read import Record
from extomo.survey.records.table import DECIMALS, pick_columns

_SAMPLES_A_PERIOD = 40
# A byte b stands for sinh(b / _STEPS) / _BOOST, so that weak first breaks survive any gain.
_STEPS, _BOOST = 16, 30
_SHOWN = ["row", "channel", "time_ms", "error_ms", "left_out", "is_edited", "modelled_ms"]


def review_page(
    records: list[Record], traces: pd.DataFrame, doubts: dict[int, str], facts: Facts, period: float
) -> str:
    """The page. `traces` follow the records' order, and `doubts` are by a record's index."""
    columns, is_used = pick_columns(traces), traces["left_out"] == ""
    # A pick that the user adds is on a poor trace.
    usual_error = round(2 * traces["error_ms"][is_used].median(), DECIMALS)
    rows = traces[columns[:-2]].to_csv(index=False, header=False, lineterminator="\r\n")
    errors = traces["error_ms"].where(traces["time_ms"].notna(), usual_error)
    shown = traces.assign(row=rows.split("\r\n")[:-1], error_ms=errors)
    ends = np.cumsum([len(record.channels) for record in records])
    gathers = [
        _gather(record, shown[end - len(record.channels) : end], period)
        | {"doubt": doubts.get(index, "")}
        for index, (record, end) in enumerate(zip(records, ends, strict=True))
    ]
    survey = {"header": ",".join(columns), "steps": _STEPS, "boost": _BOOST, "gathers": gathers}
    pages = Environment(loader=PackageLoader(__package__, ""), autoescape=True, trim_blocks=True)
    return pages.get_template("review.html.j2").render(survey=survey, facts=facts)


def modelled_times(traces: pd.DataFrame, source: Path) -> Floats:
    """The time that a result predicts for each trace, or NaN if it did not have that very pick.

    A result has its own coordinates, but keeps the picks' times and order, and is matched by those.
    """
    from extomo.survey.result import read_inversion  # xarray is slow to load

    result, used = read_inversion(source), np.flatnonzero(traces["left_out"] == "")
    to_ms = SECONDS[result.attrs["time_unit"]] / SECONDS["ms"]
    ours, theirs = traces["time_ms"].to_numpy()[used].round(DECIMALS), result["time"].values * to_ms
    matcher = SequenceMatcher(a=list(ours), b=list(theirs.round(DECIMALS)), autojunk=False)
    modelled = np.full(len(traces), np.nan)
    for here, there, size in matcher.get_matching_blocks():
        predicted = result["predicted_time"].values[there : there + size]
        modelled[used[here : here + size]] = (predicted * to_ms).round(DECIMALS)
    if 2 * np.isfinite(modelled).sum() < theirs.size:
        raise InputError(f"--result: {source} was not made from these picks; invert them again")
    return modelled


def _gather(record: Record, traces: pd.DataFrame, period: float) -> dict[str, Any]:
    """One record as the page's script takes it. Each trace is scaled by its own first arrival."""
    first_sample = traces["first_sample_ms"].iloc[0]
    length = record.samples.shape[1] * record.interval
    onsets = (traces["time_ms"] - first_sample).interpolate(limit_direction="both")
    onsets = onsets.fillna(length / 4).clip(0, length).to_numpy()
    start = max(min(onsets.min(), -first_sample) - period, 0)
    end = onsets.max() + 0.3 * (onsets.max() - start) + 3 * period
    samples, interval = resampled(record, period / _SAMPLES_A_PERIOD, end)
    samples = samples[:, (skipped := int(start / interval)) :]
    cycles = ((skipped + np.arange(samples.shape[1])) * interval - onsets[:, None]) / period
    just_before = ((cycles > -0.5) & (cycles <= 0)) + 1e-12
    samples = samples - np.average(samples, axis=1, weights=just_before, keepdims=True)
    peaks = np.abs(samples * (np.abs(cycles) < 0.5)).max(axis=1, keepdims=True) + 1e-30
    waves = (_STEPS * np.arcsinh(_BOOST * samples / peaks)).round().clip(-127, 127).astype(np.int8)
    table = traces.filter(_SHOWN).assign(offset=record.offsets.round(2)).astype(object)
    return {
        "name": record.name,
        "digest": record.digest,
        "firstSample": first_sample,
        "start": first_sample + skipped * interval,
        "interval": interval,
        "waves": b64encode(waves.tobytes()).decode(),
        "traces": table.where(table.notna(), None).to_dict("records"),
    }
