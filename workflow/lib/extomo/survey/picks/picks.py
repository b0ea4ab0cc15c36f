"""A survey as it was read, and what `extomo check` says of it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from extomo.geometry.frame import Frame, VelocityUnit
from extomo.geometry.stations import Geometry
from extomo.io.table.file import Remarks
from extomo.support.arrays import Floats, Ints
from extomo.support.words import Facts, as_text, counted, rounded
from extomo.survey.options import Reading
from extomo.survey.picks.site import Site
from extomo.survey.time_unit import TimeUnit


@dataclass(frozen=True, eq=False, repr=False)
class Picks:
    """A survey in the units of its `frame`. Printed, it says what `extomo check` says of the file.

    Attributes
    ----------
    stations : array of shape (station, 2), or (station, 3) in a volume
        In the survey's own coordinates.
    pairs : array of shape (pick, 2)
        The rows of each source and receiver in `stations`.
    times, errors : array of shape (pick,)
        The times, and their standard deviations if the file gives any.
    lines : array of shape (pick,)
        The line of the file that each pick came from.
    spans : array of shape (pick,), or None
        The true horizontal distances, which a section along a track has.
    reading : Reading
        What the user said of the file, so that a result can say how to repeat it.
    zero_offset_times : array
        Those of picks whose receiver stood at the shot. They tell only how late the clock is.
    suspects : tuple of str
        Any sets of picks that an inversion left out as no arrivals, in words.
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
    reading: Reading
    zero_offset_times: Floats
    suspects: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return as_text(describe_picks(self))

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
        length, time = self.frame.length_unit, self.frame.time_unit
        return VelocityUnit.suited_to(self.distances, length, self.times, time)

    @cached_property
    def time_unit(self) -> TimeUnit:
        """The unit in which its times are shown."""
        return TimeUnit.suited_to(self.times, self.frame.time_unit)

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

    @cached_property
    def link_means(self) -> Floats:
        """The mean time of each pick's repeats and reciprocals, with itself: shape (pick,)."""
        return (np.bincount(self.links, self.times) / np.bincount(self.links))[self.links]


def describe_picks(picks: Picks) -> Facts:
    """What `extomo check` says of a survey."""
    frame, remarks, unit = picks.frame, picks.remarks, picks.velocity_unit
    sources, receivers = map(np.unique, picks.pairs.T)
    ends = f"{counted(sources.size, 'source')}, {counted(receivers.size, 'receiver')}"
    both = np.intersect1d(sources, receivers).size
    step = float(np.ptp(picks.stations, axis=0).max()) / 200
    extent = ", ".join(
        f"{axis} {rounded(values.min(), step)} to {rounded(values.max(), step)}"
        for axis, values in zip(frame.axes, picks.stations.T, strict=True)
    )
    beside = " and ".join(path.name for path in remarks.companions)
    median = unit.number(float(np.median(picks.apparent_velocities)))
    shown, factor = picks.time_unit
    own = "" if factor == 1 else f", read in {frame.time_unit}"
    return [
        ("Format", f"{remarks.format}, with {beside}" if beside else remarks.format),
        ("Picks", f"{len(picks.times):,} used, {len(remarks.left_out):,} left out"),
        ("Stations", f"{len(picks.stations):,}: {ends}, {both:,} of them both"),
        ("Pairs", _pairs_in_words(picks)),
        ("Columns", ", ".join(f"{role} {text}" for role, text in remarks.headings.items())),
        ("View", _view_in_words(frame)),
        ("Layout", f"{picks.site.layout}, {picks.site.reason}"),
        ("Extent", f"{extent} {frame.coordinate_unit}"),
        ("Offsets", _span(picks.distances, frame.length_unit)),
        ("Times", _span(factor * picks.times, shown) + own),
        ("Errors", "none given" if picks.errors is None else _span(factor * picks.errors, shown)),
        ("Apparent velocity", f"{unit.span(picks.apparent_velocities)}, median {median}"),
        *(("Note", note) for note in dict.fromkeys(remarks.notes)),
        *(("Doubt", doubt) for doubt in remarks.doubts),
    ]


def _pairs_in_words(picks: Picks) -> str:
    """How many there are, and the standard deviation of any repeats about their means."""
    count, links = picks.times.size, int(picks.links.max()) + 1
    if links == count:
        return f"{links:,}"
    directed = len(np.unique(picks.pairs[:, 0] * len(picks.stations) + picks.pairs[:, 1]))
    scatter = np.sqrt(np.sum((picks.times - picks.link_means) ** 2) / (count - links))
    return (
        f"{links:,}, with {counted(count - directed, 'repeated pick')} and "
        f"{counted(directed - links, 'reciprocal')}, which scatter by "
        f"{picks.time_unit.words(scatter, 2)}; each counts as a measurement"
    )


def _view_in_words(frame: Frame) -> str:
    if not frame.has_depth:
        return "map on the WGS84 ellipsoid" if frame.is_geographic else "map"
    view = "volume" if frame.is_volume else "section"
    return f"{view}, {frame.second} pointing {'up' if frame.up > 0 else 'down'}"


def _span(values: Floats, unit: str) -> str:
    """The least and the greatest of some values, with their unit."""
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"
