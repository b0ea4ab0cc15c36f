"""The depth at which each draw first reaches a velocity, for refractors and for `ask` alike."""

import numpy as np

from extomo.support.arrays import Floats, Ints

_ABRUPT = 1.4  # the least ratio of velocities across a sharp contact


def first_depths(velocities: Floats, edges: Floats, velocity: Floats | float) -> Floats:
    """Where each draw first reaches a `velocity`: shape (draw, *columns), and infinite if never.

    `velocities[draw, layer, ...]` start from the top, and `edges[layer + 1]` are the layers'
    depths. Log velocity is taken to be linear between the layers' middles, except at a contact.
    The velocity may differ from column to column.
    """
    middles, excess = (edges[:-1] + edges[1:]) / 2, np.log(velocities / velocity)
    first = (excess >= 0).argmax(axis=1)
    before = np.maximum(first - 1, 0)
    short, over = (np.take_along_axis(excess, at[:, None], 1)[:, 0] for at in (before, first))
    share = np.divide(short, short - over, out=np.zeros_like(short), where=first > 0)
    depths = np.where(first > 0, middles[before] + share * (middles[first] - middles[before]), 0)
    contact, above, beneath = _contacts_near(first, velocities)
    at_contact = (
        (first > 0) & (beneath > _ABRUPT * above) & (above < velocity) & (velocity < beneath)
    )
    depths = np.where(at_contact, np.interp(contact, np.arange(edges.size), edges), depths)
    return np.where(over >= 0, depths, np.inf)


def _contacts_near(edge: Ints, velocities: Floats) -> tuple[Floats, Floats, Floats]:
    """The sharpest rise within a layer of each `edge[draw, ...]`, taken as one step.

    Gives its place, counted in layers, and the velocities just above and beneath it. An interface
    blends the root of slowness in up to two cells. So it lies at the centroid of that root's falls
    across three edges, less the trends beyond them. In a gradient, the trends leave no step.
    """
    roots = velocities**-0.5
    falls = -np.diff(roots, axis=1, append=roots[:, -1:])

    def at(values: Floats, layer: Ints) -> Floats:
        return np.take_along_axis(values, layer.clip(0, values.shape[1] - 1)[:, None], 1)[:, 0]

    edge = edge - 1 + np.argmax([at(falls, edge - 1 + step) for step in (-1, 0, 1)], axis=0)
    over, upper, middle, lower, under = (at(falls, edge - 1 + step) for step in range(-2, 3))
    excess = np.maximum([upper - over, middle - (over + under) / 2, lower - under], 1e-12)
    above, beneath = at(roots, edge - 2) - 1.5 * over, at(roots, edge + 1) + 1.5 * under
    return edge + (excess[2] - excess[0]) / excess.sum(axis=0), above**-2.0, beneath**-2.0
