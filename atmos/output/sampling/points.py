"""Takes the model to points between its columns.

Every rank gets the columns around every point and does the same arithmetic on the same arrays, so
the results cannot depend on the layout.
"""

from collections.abc import Sequence

import numpy as np

from atmos.core.component import Setup
from atmos.core.fields import Field
from atmos.grid.cube_cells import local_axes, stencil, unit_vectors
from atmos.grid.cube_grid import CubeGrid
from atmos.grid.horizontal import Grid
from atmos.numerics.arrays import Array, IntArray
from atmos.output.diagnostics import DIAGNOSTICS, FieldSource
from atmos.output.sampling.heights import OnHeights, inputs_for
from atmos.output.sampling.places import Points
from atmos.output.sampling.rules import Extension, blend
from atmos.output.vectors import vector_of


def neighbours(grid: Grid, points: Points, nearest: bool) -> tuple[IntArray, Array]:
    """The numbers of the columns around each point, and their bilinear weights: (4 or 1, point).

    A pole is a row of the grid, whose winds are given in the frame of each longitude.
    """
    if isinstance(grid, CubeGrid):
        numbers, weights = stencil(grid.ne, unit_vectors(points.lat, points.lon))
        if nearest:
            return numbers[weights.argmax(axis=0), range(len(points))][None], weights[:1] ** 0
        return numbers, weights
    y = (points.lat + 90.0) * (grid.nlat - 1) / 180.0
    x = points.lon * grid.nlon / 360.0
    if not grid.has_poles:
        return _around_poles(grid, points.lat, x, nearest)
    if nearest:
        numbers = np.floor(y + 0.5) * grid.nlon + np.floor(x + 0.5) % grid.nlon
        return numbers.astype(np.int64)[None], np.ones((1, len(points)))
    south, west = np.minimum(np.floor(y), grid.nlat - 2), np.floor(x)
    rows = ((south, 1.0 - (y - south)), (south + 1, y - south))
    meridians = ((west % grid.nlon, 1.0 - (x - west)), ((west + 1) % grid.nlon, x - west))
    corners = [(j * grid.nlon + i, a * b) for j, a in rows for i, b in meridians]
    return np.array([n for n, _ in corners], np.int64), np.array([w for _, w in corners])


def _around_poles(grid: Grid, lat: Array, x: Array, nearest: bool) -> tuple[IntArray, Array]:
    """Beyond the last row, a meridian continues over the pole to that row's far side."""
    continued = np.concatenate([[-180.0 - grid.lat[0]], grid.lat, [180.0 - grid.lat[-1]]])
    y = np.interp(lat, continued, np.arange(-1, grid.nlat + 1))
    south, west = np.floor(y), np.floor(x)
    numbers, weights = [], []
    for j, a in ((south, 1.0 - (y - south)), (south + 1, y - south)):
        row = np.clip(j, 0, grid.nlat - 1)
        for i, b in ((west, 1.0 - (x - west)), (west + 1, x - west)):
            numbers.append(row * grid.nlon + (i + (row != j) * (grid.nlon // 2)) % grid.nlon)
            weights.append(a * b)
    if nearest:
        closest = np.choose(np.argmax(weights, axis=0), numbers)
        return closest.astype(np.int64)[None], np.ones((1, len(lat)))
    return np.array(numbers, np.int64), np.array(weights)


class PointSampler:
    """Interpolates along model levels first, and then to the points' own heights or to `heights`.

    With neither, the fields stay on model levels. The source's `inputs` must be up to date.
    """

    def __init__(
        self,
        setup: Setup,
        extension: Extension,
        fields: Sequence[Field],
        heights: Sequence[float],
        on_heights: bool,
        nearest: bool,
    ) -> None:
        self._setup, self._extension, self._fields = setup, extension, fields
        self._heights, self._on_heights, self._nearest = heights, on_heights, nearest
        self.inputs = inputs_for(fields, extension) if on_heights else [f.name for f in fields]
        known = {"U", "V", *DIAGNOSTICS, *self.inputs}
        vectors = (vector_of(name, known) for name in self.inputs)
        self._vectors = [] if setup.grid.has_poles else [*dict.fromkeys(filter(None, vectors))]
        self.inputs = [*dict.fromkeys([*self.inputs, *(n for pair in self._vectors for n in pair)])]

    def rows(self, field: Field) -> int:
        if field.vertical and self._on_heights:
            return len(self._heights) or 1
        nlev = self._setup.levels.nlev
        return {"lev": nlev, "ilev": nlev + 1, None: 1}[field.vertical]

    def sample(self, source: FieldSource, points: Points) -> dict[str, Array]:
        """Each field as (rows, point). All ranks call it together."""
        numbers, weights = neighbours(self._setup.grid, points, self._nearest)
        wanted, which = np.unique(numbers.ravel(), return_inverse=True)
        around = {
            name: columns[:, which.reshape(numbers.shape)].transpose(1, 0, 2)
            for name, columns in zip(self.inputs, self._columns(source, wanted), strict=True)
        }
        if not self._nearest:
            self._turn_vectors(around, numbers, points)
        profiles = {
            name: np.ascontiguousarray(blend(source.field(name), values, weights))
            for name, values in around.items()
        }
        if not self._on_heights:
            return {field.name: profiles[field.name] for field in self._fields}
        heights = np.outer(self._heights, np.ones(len(points)))
        heights = heights if points.heights is None else points.heights[None]
        planet = self._setup.planet
        result = OnHeights(planet, self._extension, self._fields, profiles.__getitem__, heights)
        result.update(0, len(points))
        return result.values

    def _turn_vectors(self, around: dict[str, Array], numbers: IntArray, points: Points) -> None:
        """Give the neighbours' vectors in each point's own axes, which differ much near a pole."""
        grid = self._setup.grid
        for east, north in self._vectors:
            lon = np.broadcast_to(grid.lon_of_cells, (grid.nlat, grid.nlon)).flat[numbers]
            theirs = local_axes(grid.lat[numbers // grid.nlon], lon)
            turns = (local_axes(points.lat, points.lon)[:, None, None] * theirs).sum(axis=-1)
            u, v = around[east], around[north]
            around[east], around[north] = (x[:, None] * u + y[:, None] * v for x, y in turns)

    def _columns(self, source: FieldSource, numbers: IntArray) -> list[Array]:
        """Each input as (rows, column), for columns of the whole globe."""
        grid = self._setup.grid
        places = np.searchsorted(grid.column_numbers, numbers).clip(max=grid.ncol - 1)
        is_own = grid.column_numbers[places] == numbers
        own = [source[name][:, places[is_own]] for name in self.inputs]
        if self._setup.ranks.count == 1:
            return own
        whole = [np.empty((len(values), len(numbers))) for values in own]
        for held, parts in self._setup.ranks.from_all((is_own, own)):
            for values, part in zip(whole, parts, strict=True):
                values[:, held] = part
        return whole
