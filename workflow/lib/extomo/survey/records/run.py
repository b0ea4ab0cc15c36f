"""From files of records to picks and their page: the steps, in order."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from extomo.support.atomic import write_text
from extomo.support.errors import InputError
from extomo.support.words import Facts, as_text, counted
from extomo.survey.options import Picking
from extomo.survey.records.apex import misplaced
from extomo.survey.records.hum import without_hum
from extomo.survey.records.passes import pick_alone, pick_together
from extomo.survey.records.positions import place
from extomo.survey.records.read import Record, read_records
from extomo.survey.records.review import modelled_times, review_page
from extomo.survey.records.table import gather_table, picks_of, with_edits, write_tables
from extomo.survey.records.timing import mistriggers, time_zero

_SOUND, _SOIL_DELAY = 0.34, 30  # m/ms, and the most ms by which loose soil lets it lead a P wave
Doubts = dict[int, str]  # by a record's index


def pick_records(paths: Sequence[Path], options: Picking, folder: Path | None) -> pd.DataFrame:
    """The picks, whose `attrs["summary"]` says what was found. A `folder` gets the files."""
    records, geometry = place(read_records(paths), options)
    records = list(map(without_hum, records))
    automatic, doubts, timing, period = _pick(records, options)
    traces = with_edits(automatic, folder)
    shots = f"{counted(len(records), 'shot')}, with first arrivals of about {1000 / period:.0f} Hz"
    facts = [("Records", shots), *geometry, *timing, *_counts(traces)]
    facts += [("Doubt", f"{records[index].name}: {doubts[index]}") for index in sorted(doubts)]
    if options.result:
        traces["modelled_ms"] = modelled_times(traces, options.result)
    if folder:
        page = review_page(records, traces, doubts, facts, period)
        write_tables(folder, automatic, traces)
        write_text(folder / "review.html", page)
    picks = picks_of(traces)
    picks.attrs["summary"] = as_text(facts)
    return picks


def _pick(records: list[Record], options: Picking) -> tuple[pd.DataFrame, Doubts, Facts, float]:
    """Every trace's row; the doubts; what was found of time zero; and the arrivals' period."""
    onsets, wavelet = pick_alone(records)
    doubts = misplaced(records, onsets, period := wavelet.period)
    faults = dict.fromkeys(doubts, "misplaced")  # why a whole record is left out
    originals: dict[str, Record] = {}
    for index, record in enumerate(records):
        original = originals.setdefault(record.digest, record)
        if original is not record and record.samples.any():
            faults[index], doubts[index] = "copied", f"a copy of {original.name}."

    onsets = pick_together(records, onsets, wavelet, faults)
    times = [each.time + (np.nan if index in faults else 0) for index, each in enumerate(onsets)]
    first_samples, facts = time_zero(records, times, period, options.first_sample)
    times = [each + first for each, first in zip(times, first_samples, strict=True)]
    for index, (lag, is_measured) in mistriggers(records, times, period).items():
        size = f"{abs(lag):.1f} ms {'late' if lag > 0 else 'early'}"
        if is_measured:
            first_samples[index] -= lag
            doubts[index] = f"mistriggered. By reciprocity it was {size}, and is corrected."
        else:
            faults[index] = "mistriggered"
            doubts[index] = f"about {size} beside the other shots, as if mistriggered."

    tables = []
    for index, (record, found) in enumerate(zip(records, onsets, strict=True)):
        tables.append(gather_table(record, found, first_samples[index], faults.get(index, "")))
        if index in faults:
            doubts[index] += " It is left out."
        elif (unpicked := (tables[-1]["left_out"] != "").mean()) > 0.25:
            doubts.setdefault(index, f"{unpicked:.0%} of its traces have no pick.")
        elif (tables[-1]["time_ms"] > _SOIL_DELAY + record.offsets / _SOUND).mean() > 0.25:
            doubts.setdefault(index, "its picks are far slower than sound, and may be ground roll.")
    return pd.concat(tables, ignore_index=True), doubts, facts, period


def _counts(traces: pd.DataFrame) -> Facts:
    reasons = traces["left_out"].value_counts()
    if not (used := reasons.get("", 0)):
        raise InputError(f"no trace could be picked: most are {reasons.index[0]}")
    error = traces["error_ms"][traces["left_out"] == ""].median()
    picked = f"{used:,} of {counted(len(traces), 'trace')}, with a median error of {error:.2g} ms"
    left_out = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items() if reason)
    edits = [("Edits", f"{count:,} kept")] if (count := traces["is_edited"].sum()) else []
    return [("Picks", picked), ("Left out", left_out or "none"), *edits]
