"""When each shot was fired: the sign of the headers' delay, and the triggers that went wrong."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from extomo.support.arrays import Floats
from extomo.support.words import Facts, counted
from extomo.survey.records.moveout import fit_moveout
from extomo.survey.records.read import Record

SLOWEST = 0.1  # m/ms: no first arrival is slower


class Lag(NamedTuple):
    """How late a record's picks are. If that is not measured, it is too rough to correct them."""

    size: float
    is_measured: bool


def time_zero(
    records: Sequence[Record], times: Sequence[Floats], period: float, given: float | None
) -> tuple[Floats, Facts]:
    """The time of each record's first sample, from the shot, and how that was settled.

    `times[record][trace]` count from the first sample. Records with the same delay in their headers
    are settled together, so that one bad trigger does not count. The nearest picks are extrapolated
    to the shot. Faster ground lies deeper, so that can only come out late: the delay takes the sign
    that puts the shot latest, but not after it.
    """
    if given is not None:
        return np.full(len(records), given), [("Time zero", f"the first sample is at {given:g} ms")]
    first_samples, facts, slack = np.zeros(len(records)), [], period / 3
    for delay in sorted({record.delay for record in records}):
        group = [index for index, record in enumerate(records) if record.delay == delay]
        bounds = np.array([_shot_time(records[index], times[index]) for index in group])
        if not (bounds := bounds[np.isfinite(bounds).all(axis=1)]).size:
            first_samples[group] = delay
            facts.append(("Doubt", f"No trace can test the headers' delay of {delay:g} ms."))
            continue
        nearest = bounds[bounds[:, 0] <= np.median(bounds[:, 0])]
        _, earliest, likeliest, latest = np.median(nearest, axis=0)
        shots = [at for at in (abs(delay), -abs(delay)) if earliest - slack < at < latest + slack]
        shot = next((at for at in shots if at < likeliest + slack), [likeliest, *shots][-1])
        first_samples[group] = -shot
        start = f"{abs(shot):.3g} ms {'before' if shot > 0 else 'after'}" if shot else "at"
        text = (
            f"the first sample is {start} the shot, in {counted(len(group), 'record')} with a "
            f"delay of {delay:g} ms. The nearest traces put the shot {likeliest:z.1f} ms after it"
        )
        facts.append(("Time zero", text))
        if not shots or abs(shot - likeliest) > period / 2:
            cause = "do not confirm the headers' delay" if shots else "overrule the headers' delay"
            facts.append(("Doubt", f"The traces {cause}. If you know it, give --first-sample."))
    return first_samples, facts


def _shot_time(record: Record, times: Floats) -> tuple[float, float, float, float]:
    """The least offset; and the earliest, the extrapolated and the latest time for the shot."""
    clear = np.flatnonzero(np.isfinite(times))
    clear = clear[np.argsort(record.offsets[clear])]
    offsets, times, step = record.offsets[clear], times[clear], 0.4 * record.spacing
    beside = np.flatnonzero(offsets > step)  # under the hammer, a geophone only rings
    beyond = beside[offsets[beside] > offsets[beside].min(initial=np.inf) + step]
    if not beyond.size:
        return (np.nan,) * 4
    near = beside[(beside <= beyond[0] + 1) | (offsets[beside] < 2 * offsets[0])]
    intercept = np.polyfit(offsets[near], times[near], 1)[1]
    return offsets[0], min(times[0] - offsets[0] / SLOWEST, intercept), intercept, times[near].min()


def mistriggers(
    records: Sequence[Record], times: Sequence[Floats], period: float
) -> dict[int, Lag]:
    """The records whose `times[record][trace]`, counted from the shot, are all late or all early.

    Reciprocity measures that, whatever the ground: t(A → B) − t(B → A) = lag(A) − lag(B). Of a
    lone pair that disagree, the one whose nearest picks miss time zero by more is blamed. A shot
    with no partner is set beside its neighbours, whose ground may differ, so its lag must be large.
    """
    moveout = fit_moveout(records, times, period)
    sources = np.array([record.source for record in records])
    distances, has_picks = cdist(sources, sources), np.array([np.isfinite(t).any() for t in times])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # rows of NaN alone
        residuals = [each - curve for each, curve in zip(times, moveout.curve, strict=True)]
        differences = _differences(records, residuals, distances)
        partners, lags = np.isfinite(differences).sum(axis=1), np.zeros(len(records))
        for _ in range(30):
            lags = (lags + np.nan_to_num(np.nanmedian(differences + lags, axis=1))) / 2
            lags -= np.nan_to_num(np.median(lags[partners > 0]))
        scatter = np.nanmedian(np.abs(differences + lags - lags[:, None]), axis=1)
    terms = moveout.shot_terms - np.where(partners > 1, lags, 0)
    misses = [abs(_shot_time(*each)[2]) for each in zip(records, times, strict=True)]
    found = {}
    for index in np.flatnonzero(has_picks).tolist():
        others = [i for i in np.argsort(distances[index]) if i != index and has_picks[i]][:3]
        if partners[index] > 1:
            if abs(lag := lags[index]) > period * (0.1 + 0.4 / partners[index]):
                found[index] = Lag(lag, scatter[index] < min(abs(lag) / 3, period / 4))
        elif partners[index] == 1:
            other = np.nanargmax(differences[index])
            lag = differences[index, other] + (lags[other] if partners[other] > 1 else 0)
            if abs(lag) > period / 3 and (partners[other] > 1 or misses[index] > misses[other]):
                found[index] = Lag(lag, False)
        elif len(others) > 1:
            gaps = terms[index] - terms[others]
            usual = np.nanmedian(times[index]) - np.median(gaps)
            if np.abs(gaps).min() > max(period / 2, 0.2 * usual):
                found[index] = Lag(float(np.median(gaps)), False)
    return found


def _differences(
    records: Sequence[Record], residuals: Sequence[Floats], distances: Floats
) -> Floats:
    """lag(A) − lag(B), shape (A, B), from reciprocal or repeated shots. It is NaN for the others.

    A shot need not be on a geophone: the `residuals` from the curve in offset vary slowly, and are
    taken from the geophones within one spacing of it.
    """
    sources, at_shots = np.array([record.source for record in records]), []
    for record, own in zip(records, residuals, strict=True):
        is_near = cdist(sources, record.receivers) < 1.05 * record.spacing
        at_shots.append((is_near @ np.nan_to_num(own)) / (is_near @ np.isfinite(own).astype(float)))
    differences, spacing = np.array(at_shots) - np.transpose(at_shots), records[0].spacing
    differences[distances < 3 * spacing] = np.nan
    for a, b in np.argwhere(distances < spacing / 10):
        if a != b and np.array_equal(records[a].receivers, records[b].receivers):
            differences[a, b] = np.nanmedian(residuals[a] - residuals[b])
    return differences
