"""The tables of a survey's traces, and the user's edits to them.

`automatic.csv` has every trace as the picker left it. `picks.csv` has those that are used, and is
the user's to change, in the page or by any other means. So an edit is a difference between the two.
"""

from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd

from extomo.io.table.file import File
from extomo.io.table.read import read_table
from extomo.io.table.table import number_in
from extomo.io.text import inert_in_csv
from extomo.support.atomic import atomic_path, write_text
from extomo.support.errors import InputError
from extomo.support.words import quoted
from extomo.survey.records.onsets import Onsets
from extomo.survey.records.read import Record

PICKS, AUTOMATIC = "picks.csv", "automatic.csv"
KEY, MEASURED = ["file", "record", "channel"], ["time_ms", "error_ms"]
DECIMALS = 3


def gather_table(record: Record, onsets: Onsets, first_sample: float, fault: str) -> pd.DataFrame:
    """A row for each trace. `left_out` says why it is not used, and is empty if it is."""
    times = (onsets.time + first_sample).round(DECIMALS)
    reasons = {
        "dead": ~record.samples.any(axis=1),
        fault: np.full(times.size, bool(fault)),
        "at the shot": record.offsets < record.spacing / 20,
        "too noisy": np.isnan(times),
        "before the shot": times <= 0,
    }
    places = {
        f"{end}_{axis}_m": points[..., index].round(4) + 0.0
        for end, points in (("source", record.source), ("receiver", record.receivers))
        for index, axis in enumerate(("x", "y", "elevation"))
    }
    return pd.DataFrame(
        {"file": inert_in_csv(record.file), "record": record.number, "channel": record.channels}
        | places
        | {"time_ms": times, "error_ms": onsets.error.round(DECIMALS)}
        | {"first_sample_ms": round(first_sample, DECIMALS) + 0.0}
        | {"left_out": np.select(list(reasons.values()), list(reasons), "")}
    )


def pick_columns(traces: pd.DataFrame) -> list[str]:
    """Those of `picks.csv`. A line along x has no y."""
    is_line = np.ptp(traces[["source_y_m", "receiver_y_m"]].to_numpy()) == 0
    places = traces.filter(regex="_(x|elevation)_m$" if is_line else "_m$").columns
    return [*KEY, *places, *MEASURED]


def picks_of(traces: pd.DataFrame) -> pd.DataFrame:
    """The table of `picks.csv`."""
    return traces.loc[traces["left_out"] == "", pick_columns(traces)].reset_index(drop=True)


def write_tables(folder: Path, automatic: pd.DataFrame, edited: pd.DataFrame) -> None:
    """A `picks.csv` that changes is first copied, since it may hold more than times and errors.

    In this order, an interruption can at worst make new picks pass for edits.
    """
    picks, path = picks_of(edited).to_csv(index=False, lineterminator="\n"), folder / PICKS
    if path.exists() and (before := path.read_bytes()) != picks.encode(errors="replace"):
        with atomic_path(folder / f"earlier/picks_{sha256(before).hexdigest()[:8]}.csv") as copy:
            copy.write_bytes(before)
    write_text(path, picks)
    write_text(folder / AUTOMATIC, automatic.to_csv(index=False, lineterminator="\n"))


def with_edits(traces: pd.DataFrame, folder: Path | None) -> pd.DataFrame:
    """The `traces` with any edits that were made in this folder, which `is_edited` marks.

    An edit keeps its place on its trace, even if time zero has changed since.
    """
    if not (folder and (folder / PICKS).exists()):
        return traces.assign(is_edited=False)
    try:
        earlier = pd.read_csv(folder / AUTOMATIC, dtype={"file": str}).set_index(KEY)
        before = earlier[MEASURED].where(earlier["left_out"].isna())
    except (OSError, ValueError, KeyError):
        fault = f"its {AUTOMATIC} is missing or changed, so its edits cannot be told"
        raise InputError(f"{folder / PICKS}: {fault}; name another --out") from None
    saved = _saved_picks(folder / PICKS, earlier.index).reindex(earlier.index)
    edits = saved[~np.isclose(saved, before, rtol=0, atol=1e-4, equal_nan=True).all(axis=1)]
    edited = traces.set_index(KEY)
    for file, *_ in edits.index.difference(edited.index):
        fault = f"has edits of {quoted(file)}, which is not among these records"
        raise InputError(f"{folder / PICKS}: {fault}; give that too, or name another --out")
    shift = (edited["first_sample_ms"] - earlier["first_sample_ms"]).reindex(edits.index)
    kept = edits.assign(time_ms=(edits["time_ms"] + shift).round(DECIMALS)).dropna()
    edited.loc[edits.index, "left_out"] = "deleted"
    edited.loc[kept.index, [*MEASURED, "left_out"]] = kept.assign(left_out="")
    return edited.assign(is_edited=edited.index.isin(edits.index)).reset_index()


def _saved_picks(path: Path, known: pd.Index) -> pd.DataFrame:
    """Times and errors by trace, however a spreadsheet has saved them. An empty time is none."""
    table = read_table(File(path), "picks")
    labels = [next((c.cells for c in table.columns if c.is_called(name)), None) for name in KEY]
    if None in labels or not table.has("sigma"):
        raise table.error(
            f"needs the columns {', '.join(KEY + MEASURED)}, for its edits to be kept"
        )
    times, errors = (
        each.values for each in table.numbers(["time", "sigma"], optional=True).values()
    )
    table.refuse_faults()
    unseen, keys = {(file.lstrip("'"), a, b): (file, a, b) for file, a, b in known}, []
    for row, (file, record, channel) in enumerate(zip(*labels, strict=True)):
        if not (key := unseen.pop((file.lstrip("'"), number_in(record), number_in(channel)), None)):
            raise table.error("this trace is listed twice, or is not in the records", row)
        if times[row] > 0 and not errors[row] > 0:
            raise table.error("this pick needs an error", row)
        keys.append(key)
    saved = pd.DataFrame(np.c_[times, errors], pd.MultiIndex.from_tuples(keys, names=KEY), MEASURED)
    return saved.where(saved["time_ms"] > 0)
