"""Test the geometry against the records: first breaks must be earliest beside the shot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extomo.support.errors import InputError
from extomo.support.words import counted
from extomo.survey.records.onsets import Onsets
from extomo.survey.records.positions import GIVE_TABLES, has_counters
from extomo.survey.records.read import Record

_VELOCITIES = (0.04, 15.0)  # m/ms: wider than any ground's apparent velocities


def misplaced(records: Sequence[Record], onsets: Sequence[Onsets], period: float) -> dict[int, str]:
    """What is wrong with each record that contradicts its positions, by its index.

    If over a third do, the fault is the whole geometry's, and the rest cannot be trusted either.
    """
    faults, slownesses = {}, []
    for index, (record, found) in enumerate(zip(records, onsets, strict=True)):
        if (clear := np.isfinite(found.time)).sum() < 3:
            continue
        if fault := _contradiction(record, found, period):
            mirrored = replace(record, receivers=record.receivers[::-1])
            is_reversed = not _contradiction(mirrored, found, period)
            faults[index] = fault + (", as if the spread were reversed." if is_reversed else ".")
        slownesses.append(np.ptp(found.time[clear]) / np.ptp(record.offsets[clear]))
    if 3 * len(faults) > len(slownesses) and (len(faults) > 1 or len(slownesses) == 1):
        first = list(faults)[len(faults) // 2]
        counters = " The positions look like counters." if has_counters(records[first]) else ""
        raise InputError(
            f"the geometry does not fit {len(faults)} of {counted(len(records), 'record')}. In "
            f"{records[first].name}, {faults[first]}{counters} To mend it, {GIVE_TABLES}"
        )
    if not _VELOCITIES[0] < (velocity := 1 / np.median(slownesses)) < _VELOCITIES[1]:
        fault = f"the positions imply ground of {1000 * velocity:,.0f} m/s"
        raise InputError(f"{fault}, so their unit or their scalar is wrong; {GIVE_TABLES}")
    return faults


def _contradiction(record: Record, onsets: Onsets, period: float) -> str:
    """A farther trace is both earlier and stronger than the nearest, or the times mostly fall."""
    clear = np.flatnonzero(np.isfinite(onsets.time))
    clear = clear[np.argsort(record.offsets[clear])]
    times, offsets = onsets.time[clear], record.offsets[clear]
    is_earlier = times[0] - times > period / 8
    is_farther = offsets > 1.5 * offsets[0] + 0.4 * record.spacing
    is_stronger = record.strengths[clear] > record.strengths[clear[0]]
    trend = np.corrcoef(np.argsort(times), np.arange(times.size))[0, 1]  # Spearman's
    if not (is_earlier & is_farther & is_stronger).any() and trend > -0.5:
        return ""
    apex, nearest = record.channels[[clear[times.argmin()], record.offsets.argmin()]]
    return (
        f"the first break is earliest at channel {apex}, but the shot is put by channel {nearest}"
    )
