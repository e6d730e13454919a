"""Trades rows with the ranks that hold the bands to the south and north."""

from collections.abc import Sequence

import numpy as np

from atmos.dynamics.fv.layout import GHOST_ROWS
from atmos.numerics.arrays import Array
from atmos.parallel.ranks import Ranks


class Halos:
    """Ranks are numbered from south to north. On a single rank every call does nothing."""

    def __init__(self, ranks: Ranks) -> None:
        self._ranks = ranks
        self._sides = [side for side in (-1, 1) if 0 <= ranks.rank + side < ranks.count]
        self._buffers: dict[tuple[int, int], Array] = {}

    def update(self, *fields: tuple[Array, int]) -> None:
        """Fill so many ghost rows on each side of each padded field, in one message a side."""
        if not self._sides:
            return
        own, ghosts = {}, {}
        for side in self._sides:
            # Seen from the north, the rows run backwards.
            views = [(field[..., ::-side, :], depth) for field, depth in fields]
            own[side] = [view[..., GHOST_ROWS : GHOST_ROWS + depth, :] for view, depth in views]
            ghosts[side] = [
                view[..., GHOST_ROWS - depth : GHOST_ROWS, :][..., ::-1, :] for view, depth in views
            ]
        self._trade(own, ghosts)

    def border(self, columns: Array, borders: Array) -> None:
        """Fill `borders` (south or north, ..., n) with the n columns next to those of `columns`."""
        count = borders.shape[-1]
        own = {-1: [columns[..., :count]], 1: [columns[..., -count:]]}
        self._trade(own, {-1: [borders[0]], 1: [borders[1]]})

    def _trade(self, own: dict[int, list[Array]], ghosts: dict[int, list[Array]]) -> None:
        parcels = []
        for side in self._sides:
            size = sum(view.size for view in own[side])
            if (side, size) not in self._buffers:
                self._buffers[side, size] = np.empty((2, size))
            outgoing, incoming = self._buffers[side, size]
            for view, packed in zip(own[side], _divide(outgoing, own[side]), strict=True):
                packed[:] = view
            parcels.append((self._ranks.rank + side, outgoing, incoming))
        self._ranks.swap(parcels)
        for side, (_, _, incoming) in zip(self._sides, parcels, strict=True):
            for view, packed in zip(ghosts[side], _divide(incoming, ghosts[side]), strict=True):
                view[:] = packed


def _divide(buffer: Array, views: Sequence[Array]) -> list[Array]:
    parts, used = [], 0
    for view in views:
        parts.append(buffer[used : used + view.size].reshape(view.shape))
        used += view.size
    return parts
