"""Carries ions through the faces of cells, one direction at a time, at any Courant number.

A face's *flow* is the volume that crosses it in a step. What crosses with it is the content of
that volume upstream, from piecewise parabolas (Colella and Woodward 1984). Each sweep also moves
the cells' volumes, so that a flow which only one direction sees as divergent leaves a uniform
density uniform (Easter 1993). Volumes may be in any unit.
"""

import math

from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel, routine
from atmos.numerics.ppm import limited_mismatch, swept_excess

_VOLUME, _CONTENT, _FLOW, _DENSITY, _MISMATCH, _EDGE, _CARRIED, RING_ROWS = range(8)
"""Of `ring` (row, cell): a closed chain of cells. Flows and edges are on a cell's forward side."""
RING_MARGIN = 4
"""The room that `ring` needs beyond its cells."""
_MOST_OUTFLOW = 0.7  # of a cell's volume, less its inflow, in a substep


@routine
def _sweep(count: int, ring: Array) -> None:
    """Advance the contents and volumes of `count` cells. None may lose more than its volume."""
    volume, content, flow = line(ring, (_VOLUME, 0)), line(ring, (_CONTENT, 0)), ring[_FLOW]
    q, mismatch = line(ring, (_DENSITY, 1)), line(ring, (_MISMATCH, 0))
    edge, carried = line(ring, (_EDGE, 1)), line(ring, (_CARRIED, 1))
    for i in range(count):
        q[i] = content[i] / volume[i]
    q[-1], q[count] = q[count - 1], q[0]
    for i in range(count):
        behind, ahead = q[i] - q[i - 1], q[i + 1] - q[i]
        mismatch[i] = limited_mismatch(0.25 * (behind + ahead), behind, ahead)
    mismatch[count] = mismatch[0]
    for i in range(count):
        edge[i] = 0.5 * (q[i] + q[i + 1]) + (mismatch[i] - mismatch[i + 1]) * (1.0 / 3.0)
    edge[-1] = edge[count - 1]
    for i in range(count):
        back = int(flow[i] < 0.0)
        source, rest, total = i + back, abs(flow[i]), 0.0
        while True:
            source += count * (int(source < 0) - int(source == count))
            if not rest > volume[source]:
                break
            rest, total = rest - volume[source], total + content[source]
            source += 2 * back - 1
        near, far = edge[source - back] - q[source], edge[source + back - 1] - q[source]
        excess = swept_excess(rest / volume[source], near, far, mismatch[source])
        carried[i] = (1 - 2 * back) * (total + rest * (q[source] + excess))
    carried[-1], entering = carried[count - 1], flow[count - 1]
    for i in range(count):
        content[i] = max(content[i] + (carried[i - 1] - carried[i]), 0.0)  # against rounding
        volume[i] += entering - flow[i]
        entering = flow[i]


@kernel
def lift(
    start: int, stop: int, volumes: Array, flows: Array, density: Array, lost: Array, ring: Array
) -> None:
    """Advance `density` by the upward `flows` through the layers' tops. All are (lev, col).

    Nothing passes the base, and what passes the lid is added to `lost` (col). The ring is closed
    by an empty cell above the lid.
    """
    nlay = len(volumes)
    for i in range(start, stop):
        flow = 0.0
        for cell in range(nlay):
            k = nlay - 1 - cell
            flow = min(flows[k, i], flow + volumes[k, i])
            ring[_VOLUME, cell], ring[_FLOW, cell] = volumes[k, i], flow
            ring[_CONTENT, cell] = volumes[k, i] * density[k, i]
        ring[_VOLUME, nlay] = volumes[0, i] + abs(flow)
        ring[_CONTENT, nlay] = ring[_FLOW, nlay] = 0.0
        _sweep(nlay + 1, ring)
        for k in range(nlay):
            density[k, i] = ring[_CONTENT, nlay - 1 - k] / volumes[k, i]
        lost[i] += ring[_CONTENT, nlay]


@routine
def _along_latitudes(share: float, east: Array, cells: Array, ring: Array) -> None:
    nlat, nlon = east.shape
    for j in range(1, nlat - 1):
        for i in range(nlon):
            ring[_VOLUME, i], ring[_CONTENT, i] = cells[0, j, i], cells[1, j, i]
            ring[_FLOW, i] = share * east[j, i]
        _sweep(nlon, ring)
        for i in range(nlon):
            cells[0, j, i], cells[1, j, i] = ring[_VOLUME, i], ring[_CONTENT, i]


@routine
def _along_meridians(share: float, north: Array, cells: Array, ring: Array) -> None:
    """A ring goes up one meridian and down the opposite one. It has two sectors of each cap."""
    last, half = north.shape[0], north.shape[1] // 2
    for i in range(half):
        other = i + half
        for j in range(last):
            ring[_FLOW, j] = share * north[j, i]
            ring[_FLOW, 2 * last - 1 - j] = -share * north[j, other]
        for kind in range(2):
            for j in range(1, last):
                ring[kind, j], ring[kind, 2 * last - j] = cells[kind, j, i], cells[kind, j, other]
            for j in range(0, last + 1, last):
                ring[kind, j] = cells[kind, j, i] + cells[kind, j, other]
        _sweep(2 * last, ring)
        for kind in range(2):
            for j in range(1, last):
                cells[kind, j, i], cells[kind, j, other] = ring[kind, j], ring[kind, 2 * last - j]
            for j in range(0, last + 1, last):
                cells[kind, j, i] = cells[kind, j, other] = 0.5 * ring[kind, j]


@routine
def _substeps(volumes: Array, east: Array, north: Array) -> int:
    """So many that no sweep empties a cell."""
    (nlat, nlon), most = volumes.shape, 0.0
    for i in range(nlon):
        for j in range(1, nlat - 1):
            zonal, meridional = east[j, i] - east[j, i - 1], north[j, i] - north[j - 1, i]
            outflow = 0.5 * zonal + max(meridional + max(0.5 * zonal, 0.0), 0.0)
            most = max(most, outflow / volumes[j, i])
        other = i - nlon // 2
        most = max(most, (north[0, i] + north[0, other]) / (volumes[0, i] + volumes[0, other]))
        most = max(most, -(north[-1, i] + north[-1, other]) / (volumes[-1, i] + volumes[-1, other]))
    return max(math.ceil(most / _MOST_OUTFLOW), 1)


@kernel
def carry(
    first: int,
    last: int,
    volumes: Array,
    east: Array,
    north: Array,
    density: Array,
    cells: Array,
    ring: Array,
) -> None:
    """Advance the layers `first` to `last` of `density` (lev, lat, lon) by horizontal flows.

    `east` and `north` are those through the cells' eastern and northern faces; `north` lacks the
    last row. `cells` (2, lat, lon) is scratch. A zonal half step comes before and after each
    meridional step, and each polar cap is then mixed.
    """
    _, nlat, nlon = volumes.shape
    for k in range(first, last):
        count = _substeps(volumes[k], east[k], north[k])
        for _ in range(count):
            for j in range(nlat):
                for i in range(nlon):
                    cells[0, j, i] = volumes[k, j, i]
                    cells[1, j, i] = volumes[k, j, i] * density[k, j, i]
            _along_latitudes(0.5 / count, east[k], cells, ring)
            _along_meridians(1.0 / count, north[k], cells, ring)
            _along_latitudes(0.5 / count, east[k], cells, ring)
            for j in range(nlat):
                content = volume = 0.0
                for i in range(nlon):
                    density[k, j, i] = cells[1, j, i] / volumes[k, j, i]
                    content, volume = content + cells[1, j, i], volume + volumes[k, j, i]
                if j == 0 or j == nlat - 1:
                    for i in range(nlon):
                        density[k, j, i] = content / volume
