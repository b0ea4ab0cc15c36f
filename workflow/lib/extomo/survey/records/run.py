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
from extomo.survey.records.passes import pick_alone, pick_together
from extomo.survey.records.positions import place
from extomo.survey.records.read import Record, read_records
from extomo.survey.records.review import modelled_times, review_page
from extomo.survey.records.table import gather_table, picks_of, with_edits, write_tables
from extomo.survey.records.timing import mistriggers, time_zero

REVIEW = "review.html"


def pick_records(paths: Sequence[Path], options: Picking, folder: Path | None) -> pd.DataFrame:
    """The picks, whose `attrs["summary"]` says what was found. A `folder` gets the files."""
    records, facts = place(read_records(paths), options)
    automatic, doubts, timing, period = _pick(records, options)
    traces = with_edits(automatic, folder)
    facts = [*facts, *timing, *_counts(traces)]
    facts.insert(
        0,
        (
            "Records",
            f"{counted(len(records), 'shot')}, with first arrivals of about {1000 / period:.0f} Hz",
        ),
    )
    facts += [("Doubt", f"{records[index].name}: {doubts[index]}") for index in sorted(doubts)]
    if options.result:
        traces["modelled_ms"] = modelled_times(traces, options.result)
    if folder:
        page = review_page(records, traces, doubts, facts, period)
        write_tables(folder, automatic, traces)
        write_text(folder / REVIEW, page)
    picks = picks_of(traces)
    picks.attrs["summary"] = as_text(facts)
    return picks


def _pick(
    records: Sequence[Record], options: Picking
) -> tuple[pd.DataFrame, dict[int, str], Facts, float]:
    """Every trace's row; the doubts, by record; what was found of time zero; and the period."""
    onsets, wavelet = pick_alone(records)
    doubts, faults, period = {}, {}, wavelet.period
    for index, fault in misplaced(records, onsets, period).items():
        faults[index], doubts[index] = "misplaced", f"{fault}. It is left out."
    originals: dict[str, Record] = {}
    for index, record in enumerate(records):
        if (original := originals.setdefault(record.digest, record)) is not record:
            faults[index], doubts[index] = "copied", f"a copy of {original.name}. It is left out."

    onsets = pick_together(records, onsets, wavelet, faults)
    times = [each.time + (np.nan if index in faults else 0) for index, each in enumerate(onsets)]
    if options.first_sample is None:
        first_samples, facts = time_zero(records, times, period)
    else:
        first_samples = np.full(len(records), options.first_sample)
        facts = [("Time zero", f"the first sample is at {options.first_sample:g} ms, as given")]
    triggers = mistriggers(
        records, [sum(each) for each in zip(times, first_samples, strict=True)], period
    )
    for index, lag in triggers.measured.items():
        first_samples[index] -= lag
        doubts[index] = (
            f"mistriggered. By reciprocity its picks were {_lag(lag)}, and are corrected."
        )
    for index, lag in triggers.noticed.items():
        faults[index] = "mistriggered"
        doubts[index] = (
            f"about {_lag(lag)} beside the other shots, as if mistriggered. It is left out."
        )

    tables = []
    for index, record in enumerate(records):
        tables.append(
            gather_table(record, onsets[index], first_samples[index], faults.get(index, ""))
        )
        if (unpicked := (tables[-1]["left_out"] != "").mean()) > 0.25:
            doubts.setdefault(index, f"{unpicked:.0%} of its traces have no pick.")
    return pd.concat(tables, ignore_index=True), doubts, facts, period


def _lag(lag: float) -> str:
    return f"{abs(lag):.1f} ms {'late' if lag > 0 else 'early'}"


def _counts(traces: pd.DataFrame) -> Facts:
    reasons = traces["left_out"].value_counts()
    if not (used := reasons.get("", 0)):
        raise InputError(f"no trace could be picked: most are {reasons.index[0]}")
    error = traces["error_ms"][traces["left_out"] == ""].median()
    left_out = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items() if reason)
    facts = [
        (
            "Picks",
            f"{used:,} of {counted(len(traces), 'trace')}, with a median error of {error:.2g} ms",
        ),
        ("Left out", left_out or "none"),
    ]
    edits = traces["is_edited"].sum()
    return facts + [("Edits", f"{edits:,} kept")] * bool(edits)
