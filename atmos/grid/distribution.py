"""Moves fields between the ranks' parts of a grid, and between those and the whole.

Values are only copied, so their bits never depend on the layout. Functions that take `ranks` are
collective: every rank calls them, each with its own part.
"""

import functools
from collections.abc import Callable

import numpy as np

from atmos.grid.horizontal import Grid
from atmos.numerics.arrays import Array
from atmos.parallel.ranks import Ranks

_BLOCK = 256


def as_slice(rows: range) -> slice:
    return slice(rows.start, rows.stop, rows.step)


def staggered_rows(grid: Grid) -> range:
    """The indices along `slat` of the southern edges of the grid's rows. The pole has none."""
    return grid.shares["slat"]


def own_part(grid: Grid, whole: Array) -> Array:
    """This rank's columns, (..., col), of values for all the columns of the globe."""
    rows = whole.reshape(*whole.shape[:-1], grid.nlat, grid.nlon)[..., as_slice(grid.rows), :]
    return np.ascontiguousarray(rows).reshape(*whole.shape[:-1], grid.ncol)


def row_by_row(grid: Grid, function: Callable[..., Array], *arguments: Array) -> Array:
    """`function(*arguments)` for arrays (..., col), called on one latitude at a time.

    How numpy rounds `exp` or a sum may depend on an array's length and strides. A row is the same
    array in every layout. On the cubed sphere, blocks of columns take the place of rows.
    """
    if not grid.has_rings:
        return _block_by_block(grid, function, arguments)
    rows = (slice(start, start + grid.nlon) for start in range(0, grid.ncol, grid.nlon))
    return np.concatenate(
        [function(*(values[..., row].copy() for values in arguments)) for row in rows], axis=-1
    )


def _block_by_block(
    grid: Grid, function: Callable[..., Array], arguments: tuple[Array, ...]
) -> Array:
    """Each column has its fixed place in a block. Copies of one stand in for other ranks'."""
    blocks, places = np.divmod(grid.column_numbers, _BLOCK)
    results = []
    for own in np.split(np.arange(grid.ncol), np.flatnonzero(np.diff(blocks)) + 1):
        taken = np.full(_BLOCK, own[0])
        taken[places[own]] = own
        result = function(*(values.take(taken, axis=-1) for values in arguments))
        results.append(result.take(places[own], axis=-1))
    return np.concatenate(results, axis=-1)


def gather(grid: Grid, ranks: Ranks, values: Array) -> Array | None:
    """From (..., col) on every rank, the globe's (..., col) on the root, and None elsewhere."""
    whole = gather_rows(grid.rows, ranks, _by_rows(grid, values))
    return None if whole is None else whole.reshape(*values.shape[:-1], -1)


def gather_rows(rows: range, ranks: Ranks, values: Array, axis: int = -2) -> Array | None:
    """The same for an array whose `axis` runs along `rows`, such as a staggered wind."""
    if ranks.count == 1:
        return values
    shares, nothing = ranks.from_all(rows), np.empty(0)
    if not ranks.is_root:
        ranks.swap([(0, np.ascontiguousarray(values), nothing)])
        return None

    def room_for(count: int) -> Array:
        shape = list(values.shape)
        shape[axis] = count
        return np.empty(shape, values.dtype)

    whole = room_for(sum(map(len, shares)))
    for rank, share in enumerate(shares):
        part = room_for(len(share)) if rank else values
        if rank:
            ranks.swap([(rank, nothing, part)])
        np.moveaxis(whole, axis, 0)[as_slice(share)] = np.moveaxis(part, axis, 0)
    return whole


def scatter(grid: Grid, ranks: Ranks, whole: Array | None, values: Array) -> None:
    """Fill every rank's `values`, (..., col), from the root's `whole`. The others pass None."""
    shares, nothing = ranks.from_all(grid.rows), np.empty(0)
    if not ranks.is_root:
        received = np.empty(values.shape, values.dtype)
        ranks.swap([(0, nothing, received)])
        values[...] = received
        return
    whole = np.asarray(whole, values.dtype)
    values[...] = own_part(grid, whole)
    for rank, share in enumerate(shares[1:], start=1):
        ranks.swap([(rank, own_part(grid.part(share), whole), nothing)])


def redistribute(
    source_grid: Grid, target_grid: Grid, ranks: Ranks, source: Array, target: Array
) -> None:
    """Copy a field, (..., col), from one way of sharing the rows to another."""
    source, target = _by_rows(source_grid, source), _by_rows(target_grid, target)
    parcels, places = [], []
    for rank, (held, wanted) in enumerate(ranks.from_all((source_grid.rows, target_grid.rows))):
        outgoing = source[..., _places(source_grid.rows, wanted), :]
        place = target[..., _places(target_grid.rows, held), :]
        if rank == ranks.rank:
            place[...] = outgoing
        elif outgoing.size or place.size:
            incoming = np.empty(place.shape, place.dtype)
            parcels.append((rank, np.ascontiguousarray(outgoing), incoming))
            places.append(place)
    ranks.swap(parcels)
    for place, (_, _, incoming) in zip(places, parcels, strict=True):
        place[...] = incoming


def _by_rows(grid: Grid, values: Array) -> Array:
    """A view as (..., row, lon)."""
    return values.reshape(*values.shape[:-1], len(grid.rows), grid.nlon)


@functools.lru_cache(maxsize=2**14)
def _places(rows: range, others: range) -> slice:
    """Where among `rows` those of `others` are. What two ranges share is evenly spaced."""
    found = [index for index, row in enumerate(rows) if row in others]
    if not found:
        return slice(0)
    return slice(found[0], found[-1] + 1, found[1] - found[0] if len(found) > 1 else 1)
