"""Contours that can be read: smooth, few where they would crowd, and with labels kept apart."""

from collections.abc import Sequence

import numpy as np
import shapely
from contourpy import contour_generator
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from scipy.ndimage import gaussian_filter

from extomo.support.arrays import Bools, Floats
from extomo.survey.output.colours import ColourScale

Contours = dict[float, list[Floats]]  # by level, each line of shape (point, 2)
FLATTEST = 0.16  # a panel's height over its width
# Shares of the panel's longer side: the smoothing, the shortest line, and the least gap.
_BLUR, _SHORTEST, _APART = 0.008, 0.08, 0.007
# A level is that of a plateau if so much of the ground is within so much of the colour scale of it.
_PLATEAU, _NEAR_LEVEL = 0.25, 0.04
_LETTER, _LINE = 0.065, 0.13  # inches, of a label
_LABEL_EVERY = 0.7  # of the panel's longer side
_HALO = [withStroke(linewidth=2, foreground="white")]


def contour_lines(
    centres: Sequence[Floats],
    values: Floats,
    shown: Bools,
    scale: ColourScale,
    beside: Sequence[Floats] = (),
) -> Contours:
    """Of `values[row, column]` at the x and y of `centres`, where they are `shown`.

    Unless the user chose it, a level is left out if it would only trace the ripples of a uniform
    layer, or would run along another contour or one of the lines `beside` them.
    """
    x, y = centres
    if not shown.any():
        return {}
    spans = np.array([np.ptp(x[shown]), np.ptp(y[shown])]) + 1e-12
    sizes = np.array([spans.max(), min(spans.max(), spans[1] / FLATTEST)])
    values = gaussian_filter(values, _BLUR * np.array([0.5, 1]) * values.shape, mode="nearest")
    tracer = contour_generator(x, y, np.ma.array(values, mask=~shown), line_type="Separate")
    taken = [shapely.LineString(each / sizes) for each in beside]
    colours, found = scale.norm(values[shown]), Contours()
    for level in scale.contours.tolist():
        traced = [
            (np.asarray(each), shapely.LineString(np.asarray(each) / sizes))
            for each in tracer.lines(level)
        ]
        if not scale.has_users_contours:
            is_plateau = np.mean(np.abs(colours - scale.norm(level)) < _NEAR_LEVEL) > _PLATEAU
            is_ragged = is_plateau and len(traced) > 1
            others = shapely.union_all(taken).simplify(_APART / 10).buffer(_APART)
            traced = [
                (points, line)
                for points, line in traced
                if line.length > _SHORTEST and not is_ragged
                if line.difference(others).length > line.length / 2
            ]
        taken += [line for _, line in traced]
        found |= {level: [points for points, _ in traced]} if traced else {}
    return found


def draw_contours(axes: Axes, contours: Contours, scale: ColourScale) -> list[LineCollection]:
    """On `axes` whose limits are set. A label goes where its line is level, and has most room."""
    limits = np.array([axes.get_xlim(), axes.get_ylim()])
    corner, stretch = limits.min(axis=1), float(axes.get_aspect())
    page = np.array(axes.figure.bbox.size) / axes.figure.dpi
    box, spans = page * axes.get_position(original=True).size, np.ptp(limits, axis=1)
    inches = np.array([1, stretch]) * np.min(box / (spans * [1, stretch]))
    panel, labels, drawn = spans * inches, np.zeros((0, 2)), []
    for level, lines in contours.items():
        is_dark = np.dot(colormaps[scale.colours](scale.norm(level))[:3], [0.3, 0.6, 0.1]) < 0.4
        drawn.append(
            LineCollection(lines, colors="0.85" if is_dark else "0.1", linewidths=0.5, alpha=0.7)
        )
        axes.add_collection(drawn[-1], autolim=False).set_gid(f"contour {level:g}")
        text = f"{level:g}"
        size = np.array([_LETTER * (len(text) + 1.5), _LINE])
        points = (np.concatenate(lines) - corner) * inches
        steps = np.abs(np.concatenate([np.gradient(each, axis=0) for each in lines]) * inches)
        steepness = steps[:, 1] / (steps.sum(axis=1) + 1e-12)
        length = steps.sum() / panel.max()
        for _ in range(int(np.clip(length / _LABEL_EVERY, 1, 3))):
            gaps = np.abs(points[:, None] - labels) / size
            to_rim = np.min(np.minimum(points, panel - points) / size, axis=1)
            room = np.minimum(gaps.max(axis=2).min(axis=1, initial=np.inf), 2 * to_rim)
            aside = gaps[..., 0].min(axis=1, initial=np.inf).clip(max=4)
            merit = np.where(room > 1, room.clip(max=3) + aside / 2 - 3 * steepness, -np.inf)
            if np.isfinite(merit.max()):
                labels = np.vstack([labels, points[merit.argmax()]])
                x, y = labels[-1] / inches + corner
                axes.text(x, y, text, size=7, ha="center", va="center", path_effects=_HALO)
    return drawn
