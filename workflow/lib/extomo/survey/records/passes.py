"""Pick a whole survey: first each record alone, and then each with the help of all the others."""

from collections.abc import Collection, Sequence

import numpy as np

from extomo.support.arrays import Floats, evenly
from extomo.support.errors import InputError
from extomo.survey.records.moveout import fit_moveout, guide
from extomo.survey.records.onsets import Onsets, Wavelet, refine, search
from extomo.survey.records.read import Record
from extomo.survey.records.timing import SLOWEST
from extomo.survey.records.wavelet import aic_onsets, first_wavelet

_STRONGEST = 8  # traces, which are taken for the nearest
_NO_ARRIVALS = "no first breaks were found; are these raw records of shots?"


def pick_alone(records: Sequence[Record]) -> tuple[list[Onsets], Wavelet]:
    """Each record's onsets, and the survey's wavelet. Wrong positions do not spoil these."""
    rough = [aic_onsets(record) for record in records]
    if np.isnan(np.concatenate(rough)).all():
        raise InputError(_NO_ARRIVALS)
    period = first_wavelet(records, [_best(times, times, 0.15) for times in rough]).period
    starts = _starts(records, rough, period)

    def searched(index: int, period: float) -> Onsets:
        end = max(np.quantile(np.nan_to_num(rough[index]), 0.95), starts[index] + 3 * period)
        return search(records[index], Wavelet(period), starts[index], end + 3 * period)

    # The rough picks may be of ground roll, at whose scale the first arrivals pass for noise. A
    # finer scale then finds earlier ones, and far from the shot, where the air wave is late.
    some, scales = evenly(len(records), 3).tolist(), period / 2.0 ** np.arange(3)
    is_far = np.concatenate([records[i].offsets > np.median(records[i].offsets) for i in some])
    times = np.array([np.concatenate([searched(i, p).time for i in some]) for p in scales])[:, is_far]
    period = scales[(times < np.fmin.reduce(times) + period / 2).sum(axis=1).argmax()]

    onsets = [searched(index, period) for index in range(len(records))]
    if not any(np.isfinite(each.time).sum() >= 3 for each in onsets):
        raise InputError(_NO_ARRIVALS)
    return onsets, first_wavelet(records, [_best(each.time, each.error, 0.4) for each in onsets])


def pick_together(
    records: Sequence[Record], onsets: Sequence[Onsets], wavelet: Wavelet, apart: Collection[int]
) -> list[Onsets]:
    """Better onsets, guided by the survey's moveout. The records that are `apart` keep theirs."""
    onsets, period = list(onsets), wavelet.period
    together = [
        i for i, each in enumerate(onsets) if i not in apart and np.isfinite(each.time).any()
    ]
    for _ in range(2):
        moveout = fit_moveout(
            [records[i] for i in together], [onsets[i].time for i in together], period
        )
        spread = max(2 * moveout.spread, period / 5)
        for index, fitted in zip(together, moveout.fitted, strict=True):
            expected = guide(onsets[index].time, fitted, 3 * spread)
            onsets[index] = refine(records[index], wavelet, expected, spread)
    return onsets


def _best(times: Floats, costs: Floats, share: float) -> Floats:
    """Only this share of the times, whose costs are least. The others become NaN."""
    costs = np.where(np.isfinite(times), costs, np.inf)
    return np.where(costs <= np.sort(costs)[int(share * np.isfinite(costs).sum())], times, np.nan)


def _starts(records: Sequence[Record], rough: Sequence[Floats], period: float) -> Floats:
    """A time in each record that is surely before its shot, but after most of a long lead.

    A lead may hold other arrivals, such as the step that swings the hammer. A far shot bounds its
    own time loosely, and takes the usual bound of the survey where that is tighter.
    """
    bounds = np.zeros((2, len(records)))
    for index, (record, times) in enumerate(zip(records, rough, strict=True)):
        times = np.nan_to_num(times[np.argsort(-record.strengths)[:_STRONGEST]])
        shots = times - np.sort(record.offsets)[:_STRONGEST] / SLOWEST
        bounds[:, index] = np.quantile(shots, 0.75), np.median(times) - 2 * period
    return np.maximum(np.clip(np.median(bounds[0]), *bounds) - 1.5 * period, 0)
