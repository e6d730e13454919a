"""The potential that closes the currents: equation A.32 of Liu et al. (2018), by finite volumes.

Each node owns the nearest quarter of the four cells around it. In a cell, four half faces part
the quarters. The current through one takes the field across it from the two nodes that it parts,
and the field along it from the whole cell. So Hall currents do no work, and the matrix is positive
definite at any ratio of the conductances. No face lies on the equator, so no current leaves
through the foot of the ionosphere there.
"""

import math

import numpy as np

from atmos.ionosphere.dynamo.field_lines import Conductor
from atmos.ionosphere.dynamo.grid import MagneticGrid
from atmos.numerics.arrays import Array, IntArray

BLEND_LENGTH = math.radians(3.0)
"""Halfway through the blend, a departure from the given potential decays over this distance."""

# A cell's corners are west and east on its equatorward side, then west and east on the other.
_EAST, _POLEWARD = np.array([-0.5, 0.5, -0.5, 0.5]), np.array([-0.5, -0.5, 0.5, 0.5])
_EDGE = np.array([[0.5, -0.5], [-0.5, 0.5]])
_PATTERNS = np.array(
    [
        np.kron(np.eye(2), _EDGE),
        np.kron(_EDGE, np.eye(2)),
        np.outer(_EAST, _POLEWARD),
        np.outer(_POLEWARD, _EAST),
    ]
)
_SMALLEST_PART = 4  # nodes along the longer side of a block that is not dissected further


class PotentialEquation:
    """`radius` is that of the reference height in m; `free_latitude`, where the blend begins."""

    def __init__(self, grid: MagneticGrid, radius: float, free_latitude: float) -> None:
        self._grid, self._radius = grid, radius
        self._heights = np.diff(grid.lat)[:, None]  # of the cells, in radians
        self._widths = grid.lon_step * np.cos(grid.cell_lat)[:, None]
        lat, cap = grid.lat[: grid.cap, None], grid.lat[grid.cap]
        self._pull = np.maximum(lat - free_latitude, 0.0) / (cap - lat) / BLEND_LENGTH**2
        self._lay_out_matrix()

    def solve(self, conductor: Conductor, given: Array) -> Array:
        """The potential (row, lon) in V. It is the `given` one in the cap, and nears it outside.

        In the blend, a current flows in along the field in proportion to what the potential
        lacks of the given one. Each call factorises anew, so it depends on no earlier one.
        """
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        cap, size = self._grid.cap, len(self._order)
        factors = np.array(self._factors(conductor))[:, :cap].reshape(len(_PATTERNS), -1)
        elements = np.einsum("fc,fab->abc", factors, _PATTERNS).ravel()
        entries = np.bincount(self._slots, elements)[: len(self._rows)].astype(np.float64)
        entries[self._diagonal] += self.leakage(conductor).ravel()[self._order]
        if not np.isfinite(entries).all():  # the check of the state will say where it failed
            return np.full_like(given, np.nan)
        matrix = csc_array((entries, self._rows, self._starts), shape=(size, size))
        factorised = splu(matrix, "NATURAL", diag_pivot_thresh=0.0, panel_size=4)
        potential, excess = given.copy(), self.outflow(conductor, given).ravel()
        potential.reshape(-1)[self._order] -= factorised.solve(excess[self._order])
        return potential

    def leakage(self, conductor: Conductor) -> Array:
        """(cap, lon), in S: what joins each node of the blend to the given potential."""
        quarters = (0.25 * conductor.meridional * self._heights * self._widths)[: self._grid.cap]
        around = quarters + np.roll(quarters, 1, axis=1)
        around[1:] += around[:-1].copy()
        return self._pull * around

    def outflow(self, conductor: Conductor, potential: Array) -> Array:
        """(row, lon), in A: the current that leaves each node across the field."""
        zonal, meridional, _, _ = self._factors(conductor)
        twist = 0.25 * np.diff(np.roll(potential, -1, axis=1) - potential, axis=0)
        east, poleward = self.currents(conductor, potential)
        east, poleward = (0.5 * self._radius) * np.array(
            [east * self._heights, poleward * self._widths]
        )
        eastward, outflow = np.zeros_like(potential), np.zeros_like(potential)
        eastward[:-1] += east + zonal * twist
        eastward[1:] += east - zonal * twist
        onward = poleward + meridional * twist + np.roll(poleward - meridional * twist, 1, axis=1)
        outflow[:-1] += onward
        outflow[1:] -= onward
        return outflow + eastward - np.roll(eastward, 1, axis=1)

    def currents(self, conductor: Conductor, potential: Array) -> tuple[Array, Array]:
        """Eastward and poleward at the cells' centres, in A/m: equations A.20 and A.21."""
        further, c = np.roll(potential, -1, axis=1), conductor
        fall = potential - further
        east = 0.5 * (fall[:-1] + fall[1:]) / (self._radius * self._widths)
        poleward = -0.5 * np.diff(potential + further, axis=0) / (self._radius * self._heights)
        return (
            c.zonal * east + (c.hall - c.skew) * poleward + c.driven_east,
            c.meridional * poleward - (c.hall + c.skew) * east + c.driven_poleward,
        )

    def _factors(self, c: Conductor) -> tuple[Array, Array, Array, Array]:
        """Of `_PATTERNS`, in each cell."""
        shape = self._heights / self._widths
        return c.zonal * shape, c.meridional / shape, c.hall - c.skew, -c.hall - c.skew

    def _lay_out_matrix(self) -> None:
        """Find where each cell's 16 entries go among compressed columns. The cap's go nowhere."""
        cap, nlon = self._grid.cap, self._grid.nlon
        size = cap * nlon
        numbers = np.arange(size, dtype=np.int64).reshape(cap, nlon)
        self._order = np.concatenate([*_dissected(numbers[:, 1:]), numbers[:, 0]])
        place = np.append(np.argsort(self._order), np.full(nlon, size)).reshape(cap + 1, nlon)
        further = np.roll(place, -1, axis=1)
        corners = np.array([place[:-1], further[:-1], place[1:], further[1:]]).reshape(4, -1)
        rows, columns = corners[:, None], corners[None]
        keys = np.where(np.maximum(rows, columns) < size, columns * size + rows, size * size)
        found, self._slots = np.unique(keys.ravel(), return_inverse=True)
        self._rows = (found[:-1] % size).astype(np.int32)
        self._starts = np.searchsorted(found, size * np.arange(size + 1)).astype(np.int32)
        self._diagonal = np.searchsorted(found, (size + 1) * np.arange(size))


def _dissected(block: IntArray) -> list[IntArray]:
    """Its nodes with each half before the line that parts them, which keeps the factors sparse."""
    if max(block.shape) <= _SMALLEST_PART:
        return [block.ravel()]
    block = block if len(block) >= block.shape[1] else block.T
    middle = len(block) // 2
    return [*_dissected(block[:middle]), *_dissected(block[middle + 1 :]), block[middle]]
