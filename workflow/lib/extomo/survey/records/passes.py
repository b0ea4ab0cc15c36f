"""Pick a whole survey: first each record alone, and then each with the help of all the others."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.stats import theilslopes

from extomo.support.arrays import Floats, evenly
from extomo.support.errors import InputError
from extomo.survey.records.moveout import NO_ARRIVALS, fit_moveout, guide, without_later_waves
from extomo.survey.records.onsets import Onsets, Wavelet, refine, search
from extomo.survey.records.read import Record
from extomo.survey.records.timing import SLOWEST
from extomo.survey.records.wavelet import aic_onsets, first_wavelet

_NEAREST = 8  # traces
_FASTEST = 10.0  # m/ms


def pick_alone(records: Sequence[Record]) -> tuple[list[Onsets], Wavelet]:
    """Each record's onsets, and the survey's wavelet. Wrong positions do not spoil these."""
    rough = [aic_onsets(record) for record in records]
    if np.isnan(np.concatenate(rough)).all():
        raise InputError(NO_ARRIVALS)
    earliest = [np.where(t <= np.sort(t)[np.isfinite(t).sum() // 6], t, np.nan) for t in rough]
    shortest = min(record.samples.shape[1] * record.interval for record in records)
    period = first_wavelet(records, earliest, shortest / 8).period

    # The rough picks may be of ground roll, at whose scale the first arrivals pass for noise.
    some = evenly(len(records), 3).tolist()
    times = {i: _search(records[i], rough[i], period).time for i in some}
    for finer in period / np.array([2, 4]):
        others = {i: _search(records[i], np.fmin(rough[i], times[i]), finer).time for i in some}
        if np.mean([_is_earlier(records[i], others[i], times[i], period) for i in some]) > 0.4:
            period, times = finer, others

    onsets = [_search(*each, period) for each in zip(records, rough, strict=True)]
    if not any(np.isfinite(each.time).sum() >= 3 for each in onsets):
        raise InputError(NO_ARRIVALS)
    firsts = [without_later_waves(r, o.time, period) for r, o in zip(records, onsets, strict=True)]
    return onsets, first_wavelet(records, firsts, period)


def pick_together(
    records: Sequence[Record], onsets: Sequence[Onsets], wavelet: Wavelet, apart: Collection[int]
) -> list[Onsets]:
    """Better onsets, guided by the survey's moveout. The records that are `apart` keep theirs."""
    onsets, period = list(onsets), wavelet.period
    together = {index: record for index, record in enumerate(records) if index not in apart}
    for _ in range(2):
        times = [without_later_waves(r, onsets[i].time, period) for i, r in together.items()]
        moveout = fit_moveout(list(together.values()), times, period)
        spread = max(2 * moveout.spread, period / 5)
        for index, own, fitted in zip(together, times, moveout.fitted, strict=True):
            onsets[index] = refine(records[index], wavelet, guide(own, fitted, 3 * spread), spread)
    return onsets


def _is_earlier(record: Record, times: Floats, rivals: Floats, period: float) -> bool:
    """Whether `times` follow a wave from the shot that their `rivals` have missed.

    It must show away from the shot, where the air wave is late, and take time to travel, which the
    trigger's own pulse does not.
    """
    is_away = record.offsets > 4 * record.spacing
    is_new = is_away & np.isfinite(times) & ~(times > rivals - period / 2)
    if is_new.sum() < max(0.15 * is_away.sum(), 3):
        return False
    slowness = theilslopes(times[is_new], record.offsets[is_new]).slope
    return bool(slowness > 1 / _FASTEST)


def _search(record: Record, rough: Floats, period: float) -> Onsets:
    """Search up to the `rough` times, but skip most of a long lead before the shot.

    A lead may hold other arrivals, such as the step that swings the hammer. It lasts as long as the
    header's delay, or longer if the nearest traces show that. They are taken both by their offsets
    and by their strengths, since either may mislead.
    """
    rough = np.nan_to_num(rough)
    nearest = rough[np.argsort([record.offsets, -record.strengths])[:, :_NEAREST]]
    shots = nearest - np.sort(record.offsets)[:_NEAREST] / SLOWEST
    announced = min(abs(record.delay), np.median(nearest, axis=1).min() - period)
    start = max(np.quantile(shots, 0.75, axis=1).min() - 1.5 * period, announced - 2.5 * period, 0)
    end = max(np.quantile(rough, 0.95), start + 3 * period) + 3 * period
    return search(record, Wavelet(period), start, end)
