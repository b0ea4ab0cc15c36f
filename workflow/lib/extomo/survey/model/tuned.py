"""Every number in a survey's prior and fit that was set by trial. Each result records them.

Amplitudes are in log slowness, so 0.05 is about 5 %. Lengths are shares of the grid. A *level* is
a share of the rows, from the top down. `benchmarks/tuned.py` varies each number in turn.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from extomo.inference.fit import Schedule
from extomo.problem.expansion import Scale

# ruff: noqa: RUF009 (the defaults are tuples)


_MANY_PICKS = 1500
_ROUGH_ARRAY = 4.0  # like fits under an array differ in evidence by this many times a line's


class Normal(NamedTuple):
    """A Gaussian prior, by its mean and its standard deviation."""

    mean: float
    spread: float


@dataclass(frozen=True)
class Tuned(Schedule):
    """The fit's schedule, and these. docs/error-bars.md says what each part of the prior is for."""

    # The rough field of the background, and of each layer.
    field_amplitude: Scale = Scale(median=0.03, log_spread=1.0, least=0.008)
    field_length: Scale = Scale(median=0.15, log_spread=0.8)
    field_decay: Scale = Scale(median=0.5, log_spread=0.3, least=1.0)
    stretch_spread: float = 0.35  # of the logs of a field's stretch and tilt
    layering: Scale = Scale(median=0.02, log_spread=1.0, least=0.004)
    # Under a line it would mostly draw slow layers that send no first arrival.
    line_layering: Scale = Scale(median=0.011, log_spread=0.9, least=0.004)
    # Slabs parallel to two boreholes hardly change a time, so the picks cannot rule them out.
    slabs: Scale = Scale(median=0.012, log_spread=0.8, least=0.012)

    # A body's rim wanders about that of an anomaly in a smoother fit.
    rim_level: float = 0.55  # where the anomaly has this share of its peak
    wide_rim_level: float = 0.25
    rim_shift: Scale = Scale(median=0.4, log_spread=0.3)  # these two in the anomaly's radii
    rim_length: Scale = Scale(median=1.0, log_spread=0.5)
    rim_decay: Scale = Scale(median=2.0)
    slow_contrast: Scale = Scale(median=0.55, log_spread=0.7)
    fast_contrast: Scale = Scale(median=0.3, log_spread=0.6)

    # Layers under a line.
    interface_level_spread: float = 0.15
    interface_relief: Scale = Scale(median=0.035, log_spread=0.9, least=0.008)  # in levels
    interface_length: Scale = Scale(median=0.08, log_spread=0.7)
    interface_decay: Scale = Scale(median=1.0)
    layer_spread: float = 0.35
    cover_gradient: Normal = Normal(mean=0.6, spread=0.35)  # the rise in log velocity for a level
    bedrock_gradient: Normal = Normal(mean=0.2, spread=0.3)

    # Of any delay, in median times. The mean is that of a delay common to all picks.
    delay: Normal = Normal(mean=0.08, spread=0.06)

    # Weighing structures and faults, in log evidence.
    evidence_error: float = 6.0
    against_effect: float = 4.0
    against_body: float = 8.0
    # A smooth field can mimic a step, but a refraction line is usually shot over a real one.
    for_abrupt_interface: float = 8.0

    def for_volume(self, roughness: float) -> "Tuned":
        """Its layers are fewer and thicker, its cover is seen less, and its steps cost more.

        With one more axis, a spectrum must decay by a half more to keep the same texture. The
        solver's errors are shared between picks, so its evidence is worth less by its `roughness`.
        Taken at its word, it would raise a scale without end, to fit those errors.
        """
        (mean, spread), field, relief = self.cover_gradient, self.field_decay, self.interface_relief
        return replace(
            self,
            interface_relief=relief._replace(median=2 * relief.median),
            field_decay=field._replace(least=field.least + 0.5),
            interface_decay=Scale(self.interface_decay.median + 0.5),
            rim_decay=Scale(self.rim_decay.median + 0.5),
            cover_gradient=Normal(0.7 * mean, spread),
            trust_in_evidence=1 / roughness,
            steps=round(0.8 * self.steps),
        )


def roughness_of(picks: int, is_array: bool) -> float:
    """How many times as uncertain a survey's log evidence is as that of a usual line.

    A fit stops within a share of its misfit, so many picks give a rougher evidence.
    """
    return max(picks / _MANY_PICKS, _ROUGH_ARRAY if is_array else 1)
