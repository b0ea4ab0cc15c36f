"""A survey as it was read."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from extomo.geometry.frame import Frame
from extomo.geometry.stations import Geometry
from extomo.io.table.remarks import Remarks
from extomo.support.arrays import Floats, Ints
from extomo.support.units import VelocityUnit
from extomo.survey.picks.site import Site


@dataclass(frozen=True, eq=False)
class Picks:
    """A survey in the units of its `frame`.

    `stations` is (station, 2), in the survey's own coordinates, or (station, 3) in a volume.
    `pairs` is (pick, 2): the rows of source and receiver in it. `times`, their standard deviations
    `errors`, and the `lines` of the file that they came from are (pick,). So are `spans`, the true
    horizontal distances, which a section along a track has.
    """

    path: Path
    frame: Frame
    stations: Floats
    pairs: Ints
    times: Floats
    errors: Floats | None
    lines: Ints
    remarks: Remarks
    site: Site
    spans: Floats | None

    @cached_property
    def geometry(self) -> Geometry:
        """The stations in the plane of the inversion."""
        return Geometry(self.frame.to_plane(self.stations), self.pairs)

    @cached_property
    def distances(self) -> Floats:
        """True distance from source to receiver, with shape (pick,), in the unit of length."""
        if self.spans is None:
            return self.flat_distances
        return np.hypot(self.spans, np.diff(self.stations[self.pairs, 1])[:, 0])

    @cached_property
    def flat_distances(self) -> Floats:
        """The same, but within the section, if that is flattened from a track."""
        return self.frame.distances(*self.stations[self.pairs.T])

    @property
    def stretch(self) -> Floats:
        """Distance in the plane over true distance, (pick,). Scaled times keep their velocity."""
        return self.geometry.offsets / self.distances

    @property
    def apparent_velocities(self) -> Floats:
        """Distance over time, with shape (pick,), in the survey's own units."""
        return self.distances / self.times

    @cached_property
    def velocity_unit(self) -> VelocityUnit:
        """The unit in which this survey's velocities are shown."""
        frame = self.frame
        return VelocityUnit.suited_to(
            self.distances, frame.length_unit, self.times, frame.time_unit
        )

    @cached_property
    def links(self) -> Ints:
        """A number from 0, with shape (pick,), that repeats and reciprocals share."""
        low, high = np.sort(self.pairs, axis=1).T
        links = np.unique(low * len(self.stations) + high, return_inverse=True)[1]
        if self.spans is None:
            return links
        # A shot beside the line may share its place in the section with one on it.
        beside = np.round(20 * np.log(self.distances / self.flat_distances))
        return np.unique(np.column_stack([links, beside]), axis=0, return_inverse=True)[1]
