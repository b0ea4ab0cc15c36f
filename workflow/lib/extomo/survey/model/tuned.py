"""Every number in a survey's prior and fit that was set by trial. Each result records them.

Amplitudes are in log slowness, so 0.05 is about 5 %. Lengths are shares of the grid. A *level* is
a share of the rows, from the top down.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from extomo.inference.pilots import Course
from extomo.problem.expansion import Scale

# ruff: noqa: RUF009 (the defaults are tuples)


class Normal(NamedTuple):
    """A Gaussian prior, by its mean and its standard deviation."""

    mean: float
    spread: float


@dataclass(frozen=True)
class Tuned(Course):
    """The ensemble's course, and these. docs/error-bars.md says what each part is for."""

    cooling_steps: int = 8
    settling_steps: int = 5
    first_noise: float = 12.0

    # The rough field of the background, and of each layer.
    field_amplitude: Scale = Scale(median=0.03, log_spread=1.0, least=0.008)
    line_amplitude: Scale = Scale(median=0.012, log_spread=0.8, least=0.018)
    lateral: Scale = Scale(median=0.03, log_spread=1.0)  # under a line, along the ground alone
    field_length: Scale = Scale(median=0.15, log_spread=0.8)
    field_decay: Scale = Scale(median=0.5, log_spread=0.3, least=1.0)
    stretch_spread: float = 0.35  # of the logs of a field's stretch and tilt
    layering: Scale = Scale(median=0.02, log_spread=1.0, least=0.004)
    # Slabs parallel to two boreholes hardly change a time, so the picks cannot rule them out.
    slabs: Scale = Scale(median=0.01, log_spread=0.7, least=0.008)

    # The share of the members with no edges.
    most_smooth: float = 0.92
    most_if_rough: float = 0.55  # if edges take over some of the rough field
    least_smooth: float = 0.2  # unless the evidence is against them
    temperature: float = 25.0  # a difference of surprises that changes its odds by a factor of e
    for_edges: float = 3.2  # log odds, for each factor of e by which they lessen the rough field
    abrupt: float = 0.26  # under a line, the share of the rise in one step that halves it

    # The shares of the members with edges that have no bodies, slow ones, fast ones, and both.
    bodies: tuple[float, ...] = (0.0, 0.27, 0.35, 0.38)
    bodies_under_line: tuple[float, ...] = (0.95, 0.05, 0.0, 0.0)
    body_terms: float = 0.4  # a share of the rough field's
    # A body's rim wanders about those of the anomalies of a smooth fit. Lengths are in cells.
    rim_levels: tuple[float, float] = (0.25, 0.7)  # where an anomaly has such a share of its peak
    rim_shift: Scale = Scale(median=1.5, log_spread=0.4)
    rim_length: Scale = Scale(median=4.0, log_spread=0.4)
    rim_decay: Scale = Scale(median=2.0)
    body_clearance: float = 5.0  # how far the rim must shift, to make a body elsewhere
    slow_contrast: Scale = Scale(median=0.55, log_spread=0.75)
    fast_contrast: Scale = Scale(median=0.45, log_spread=0.5)

    # Layers under a line.
    interfaces: tuple[float, ...] = (0.35, 0.4, 0.25)  # the shares with one, two and three
    # The shares whose cover is uniform, follows a power of depth, or gains speed steadily.
    covers: tuple[float, ...] = (0.3, 0.33, 0.37)
    most_power: float = 0.35
    most_gain: float = 0.4  # in log velocity, down to the rock
    cover_spread: float = 0.03  # of its rise in log velocity for a level, beyond those
    middle_velocity: tuple[float, float] = (0.05, 0.85)  # shares of the way to the rock's, in logs
    middle_spreads: tuple[float, float] = (0.12, 0.1)  # of the logs of its depth and velocity
    rock_spreads: tuple[float, float] = (0.18, 0.15)
    layer_gain: Normal = Normal(mean=0.25, spread=0.22)  # the rise in log velocity for a level
    most_middle_gain: float = 1.1  # more than that, in a layer above the rock
    most_loss: float = 0.45  # of log velocity, at the top of weathered rock
    fade: float = 0.25  # of that loss, in log depth
    hidden: float = 0.5  # with a hole or a log, the chance of a slow layer on the rock
    deeper: float = 0.3  # the chance of still faster rock, far down
    stepped: float = 0.4  # the chance of a step or a trough in the rock
    dip: float = 0.2  # in log depth from end to end, as the relief is
    relief: Scale = Scale(median=0.07, log_spread=0.8, least=0.02)
    relief_length: Scale = Scale(median=0.08, log_spread=0.6)
    relief_decay: Scale = Scale(median=1.0)

    # The scales of shared errors. The first three are in the picks' own errors.
    shot_error: Scale = Scale(median=0.6, log_spread=0.8)
    geophone_error: Scale = Scale(median=0.3, log_spread=0.7)
    gather_error: Scale = Scale(median=0.4, log_spread=0.8)
    delay: float = 0.008  # in median times
    anisotropy: float = 0.004  # in log time
    drift: float = 0.003  # in a hole's length

    def for_bodies(self) -> "Tuned":
        """In a plane that is no line. A body's first guess is poorer than a layer's."""
        return replace(self, cooling_steps=self.cooling_steps + 4, rounds=self.rounds + 1)

    def for_linearised(self) -> "Tuned":
        """It needs only the best fit.

        On a large map, the first fit misses the long rays by many times its usual residual. If
        those passed for wild, they could never teach the noise's law or the ground that they cross.
        """
        return replace(self, pilots=(0, 0), rounds=7, first_lenience=30.0)

    def for_volume(self) -> "Tuned":
        """Its steps cost more, and the errors of its solver make the evidence rougher.

        With one more axis, a spectrum must decay by a half more to keep the same texture.
        """
        decay = self.field_decay
        return replace(
            self,
            field_decay=decay._replace(least=decay.least + 0.5),
            relief_decay=Scale(self.relief_decay.median + 0.5),
            rim_decay=Scale(self.rim_decay.median + 0.5),
            pilots=(2, 6),
            temperature=4 * self.temperature,
            abrupt=self.abrupt / 2,
        )
