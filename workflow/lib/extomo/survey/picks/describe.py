"""What was read, in words."""

import numpy as np

from extomo.support.arrays import Floats
from extomo.support.words import Facts, counted, rounded
from extomo.survey.picks.doubts import repeat_scatter
from extomo.survey.picks.picks import Picks

_VIEWS = {
    "y": "map",
    "lat": "map on the WGS84 ellipsoid",
    "depth": "section, depth pointing down",
    "elevation": "section, elevation pointing up",
}


def describe_picks(picks: Picks) -> Facts:
    """What `extomo check` says of a survey, in the survey's own units."""
    frame = picks.frame
    sources, receivers = (np.unique(end) for end in picks.pairs.T)
    links = int(picks.links.max()) + 1
    directed = len(np.unique(picks.pairs[:, 0] * len(picks.stations) + picks.pairs[:, 1]))
    step = float(np.ptp(picks.stations, axis=0).max()) / 200
    extent = ", ".join(
        f"{axis} {rounded(values.min(), step)} to {rounded(values.max(), step)}"
        for axis, values in zip(frame.axes, picks.stations.T, strict=True)
    )
    velocities, unit = picks.apparent_velocities, picks.velocity_unit
    errors = "none given" if picks.errors is None else span(picks.errors, frame.time_unit)
    beside = " and ".join(path.name for path in picks.remarks.companions)
    facts = [
        ("Format", picks.remarks.format + f", with {beside}" * bool(beside)),
        ("Picks", f"{len(picks.times):,} used, {len(picks.remarks.left_out):,} left out"),
        (
            "Stations",
            f"{len(picks.stations):,}: {counted(sources.size, 'source')}, "
            f"{counted(receivers.size, 'receiver')}, "
            f"{np.intersect1d(sources, receivers).size:,} of them both",
        ),
        ("Pairs", f"{links:,}"),
        ("Columns", ", ".join(f"{role} {text}" for role, text in picks.remarks.headings.items())),
        (
            "View",
            _VIEWS[frame.second].replace("section", "volume" if frame.is_volume else "section"),
        ),
        ("Layout", f"{picks.site.layout}, {picks.site.reason}"),
        ("Extent", f"{extent} {frame.coordinate_unit}"),
        ("Offsets", span(picks.distances, frame.length_unit)),
        ("Times", span(picks.times, frame.time_unit)),
        ("Errors", errors),
        (
            "Apparent velocity",
            f"{unit.span(velocities)}, median {unit.number(float(np.median(velocities)))}",
        ),
    ]
    if (scatter := repeat_scatter(picks)) is not None:
        facts[3] = (
            "Pairs",
            f"{links:,}, with {counted(len(picks.times) - directed, 'repeated pick')} and "
            f"{counted(directed - links, 'reciprocal')}, which scatter by {scatter:.2g} "
            f"{frame.time_unit}; each counts as a measurement",
        )
    facts += [("Note", note) for note in dict.fromkeys(picks.remarks.notes)]
    return facts + [("Doubt", doubt) for doubt in picks.remarks.doubts]


def span(values: Floats, unit: str) -> str:
    """The least and the greatest of some values, with their unit."""
    low, high = f"{values.min():.4g}", f"{values.max():.4g}"
    return f"{low} {unit}" if low == high else f"{low} to {high} {unit}"
