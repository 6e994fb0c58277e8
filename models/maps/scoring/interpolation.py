"""Plain interpolation, as geocoders do it. The model has to beat it on the place's own known addresses."""

import numpy as np
import shapely

from cspc.models.maps.arrays import leftward
from cspc.models.maps.book import UNKNOWN, Book
from cspc.models.maps.layout.frontages import Layout
from cspc.models.maps.town import Array

_USUAL_OFFSET = 15  # metres from the middle of a street to its houses


def interpolate(layout: Layout, book: Book, known: Array) -> Array:
    """Spread each side's numbers along the street between the known ones, and take the nearest building."""
    points = np.zeros((len(book), 2))
    chains = 2 * book.street + book.first % 2
    order = np.argsort(chains, kind="stable")
    for chain in np.split(order, np.flatnonzero(np.diff(chains[order])) + 1):
        axis, given = layout.axes[book.street[chain[0]]], chain[known[chain] != UNKNOWN]
        along, offset, _ = axis.locate(layout.footprints.centre[known[given]])
        start, end = [0, axis.along[-1]][:: -1 if len(given) > 1 and along[0] > along[-1] else 1]
        numbers = [book.first[chain[0]] - 1, *book.first[given], book.first[chain[-1]] + 1]
        at = np.searchsorted(axis.along[:-1], np.interp(book.first[chain], numbers, [start, *along, end]))
        aside = np.median(offset) if len(given) else _USUAL_OFFSET * (2 * (book.first[chain[0]] % 2) - 1)
        points[chain] = axis.points[at] + aside * leftward(axis.tangents[at])
    return np.asarray(shapely.STRtree(layout.footprints.shapes).nearest(shapely.points(points)))
