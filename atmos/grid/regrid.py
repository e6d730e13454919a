"""Moves fields between global latitude-longitude grids.

Fields are (..., lat, lon). Sums run in a fixed order, without BLAS, so that the result does not
depend on the number of cores. Either mesh may be a `Scattered` one instead.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from atmos.grid.cube_grid import CubeGrid
from atmos.grid.horizontal import Grid, LatLonGrid
from atmos.numerics.arrays import Array, IntArray

_SAME_DEGREES = 1.0e-4  # covers coordinates stored in single precision
_MOST_GAUSSIAN_ROWS = 2560


@dataclass(frozen=True, eq=False)
class Mesh:
    """The centres of cells that cover the globe, in degrees.

    Both coordinates ascend, and the longitudes span less than 360 degrees from any origin.
    """

    lat: Array
    lon: Array
    has_rings: ClassVar[bool] = True

    @classmethod
    def centres(cls, grid: Grid) -> "Mesh":
        from atmos.grid.scattered import Scattered  # it imports this module

        return Scattered.of_cube(grid) if isinstance(grid, CubeGrid) else cls(grid.lat, grid.lon)

    @classmethod
    def evenly(cls, nlat: int) -> "Mesh":
        """Of cells with equal sides in degrees, and with edges at the poles."""
        steps = (np.arange(2 * nlat) + 0.5) * (180.0 / nlat)
        return cls(steps[:nlat] - 90.0, steps)

    @classmethod
    def zonal_wind_points(cls, grid: Grid) -> "Mesh":
        return cls(grid.lat_edges[1:-1], grid.lon)

    @classmethod
    def meridional_wind_points(cls, grid: Grid) -> "Mesh":
        return cls(grid.lat, grid.lon_edges[:-1])

    @property
    def size_text(self) -> str:
        return f"{len(self.lat)}x{len(self.lon)}"

    def on_rings(self, values: Array) -> tuple[Array, "Mesh"]:
        """A scalar on a mesh that has rings, and that mesh."""
        return values, self

    def means_of(self, values: Array, source: "Mesh") -> Array:
        """As `regrid_means`, from a mesh that has rings."""
        return _means_between_rings(values, source, self)

    def wind_of(self, values: Array, source: "Mesh") -> Array:
        """As `regrid_wind`, from a mesh that has rings."""
        return _wind_between_rings(values, source, self)

    def matches(self, other: "Mesh") -> bool:
        """Whether the points are the same, whichever longitude comes first."""
        if not other.has_rings:
            return False
        return _same(self.lat, other.lat) and _rotation(self.lon, other.lon) is not None

    def sine_edges(self) -> Array:
        """(lat + 1). Halfway in latitude; on a Gaussian grid, rows have their Gaussian weights."""
        spacing = np.diff(self.lat)
        nearly_even = 10 * _SAME_DEGREES < np.ptp(spacing) < 0.02 * spacing.mean()
        if nearly_even and len(self.lat) <= _MOST_GAUSSIAN_ROWS:
            sines, weights = np.polynomial.legendre.leggauss(len(self.lat))
            if _same(self.lat, np.degrees(np.arcsin(sines))):
                return np.concatenate([[-1.0], np.cumsum(weights[:-1]) - 1.0, [1.0]])
        inner = np.sin(np.radians(0.5 * (self.lat[:-1] + self.lat[1:])))
        return np.concatenate([[-1.0], inner, [1.0]])

    def lon_edges(self) -> Array:
        """(lon + 1)."""
        around = np.concatenate([[self.lon[-1] - 360.0], self.lon, [self.lon[0] + 360.0]])
        return 0.5 * (around[:-1] + around[1:])


def arrange_mesh(lat: Array, lon: Array) -> tuple[Mesh, IntArray, IntArray]:
    """The mesh of a file's coordinates, and the file's rows and columns in the mesh's order.

    A longitude that repeats the first is dropped. ValueError if the points are not a global grid.
    """
    if len(lat) < 3 or len(lon) < 3:
        raise ValueError(f"it has only {len(lat)} latitudes and {len(lon)} longitudes")
    if np.abs(lat).max() > 90.0 + _SAME_DEGREES:
        raise ValueError("its latitudes go beyond 90 degrees")
    if abs(abs(lon[-1] - lon[0]) - 360.0) < _SAME_DEGREES:
        lon = lon[:-1]
    rows, columns = np.argsort(lat), np.argsort(lon % 360.0)
    mesh = Mesh(np.clip(lat[rows], -90.0, 90.0), lon[columns] % 360.0)
    lat_gaps, lon_gaps = np.diff(mesh.lat), np.diff(mesh.lon, append=mesh.lon[0] + 360.0)
    if min(lat_gaps.min(), lon_gaps.min()) < _SAME_DEGREES:
        raise ValueError("a latitude or longitude is repeated")
    polar_gap = 90.0 - min(-mesh.lat[0], mesh.lat[-1])
    if polar_gap > 1.5 * lat_gaps.max() or lon_gaps.max() > 1.9 * np.sort(lon_gaps)[-2]:
        raise ValueError(
            f"it covers only latitudes {lat.min():g} to {lat.max():g} "
            f"and longitudes {lon.min():g} to {lon.max():g}"
        )
    return mesh, rows, columns


def regrid_means(values: Array, source: Mesh, target: Mesh) -> Array:
    """Cell means on `target`, with the same global integral and no new extremes.

    Each source cell holds a limited linear profile, so that refining leaves no staircase. From a
    scattered mesh they are means of its interpolant, whose integral is only nearly the same.
    """
    if not source.has_rings and source.matches(target):
        return values.copy()
    return target.means_of(*source.on_rings(values))


def _means_between_rings(values: Array, source: Mesh, target: Mesh) -> Array:
    if (rotation := _rotation(source.lon, target.lon)) is not None:
        values = values[..., rotation]
    else:
        edges, wanted = source.lon_edges(), target.lon_edges()
        turns = np.floor((wanted[0] - edges[0]) / 360.0)
        edges, cells = _unrolled(edges[:-1] + 360.0 * turns, wanted)
        values = _remap(values[..., cells[:-1]], edges, wanted)
    if _same(source.lat, target.lat):
        return values
    rows_last = _remap(values.swapaxes(-1, -2), source.sine_edges(), target.sine_edges())
    return rows_last.swapaxes(-1, -2)


def regrid_wind(values: Array, source: Mesh, target: Mesh) -> Array:
    """An eastward or northward component at the points of `target`.

    It is bilinear, across the poles too; from a grid over twice as fine, it is a cell mean.
    """
    if source.has_rings:
        return target.wind_of(values, source)
    if not source.matches(target):
        raise ValueError("a vector leaves a scattered mesh by component_on_rings")
    return values.copy()


def _wind_between_rings(values: Array, source: Mesh, target: Mesh) -> Array:
    if len(source.lat) > 2 * len(target.lat) and len(source.lon) > 2 * len(target.lon):
        return regrid_means(values, source, target)
    rows = _around_circle(values, source.lon, target.lon)
    if _same(source.lat, target.lat):
        return rows
    lat = source.lat
    # A meridian continues over the pole on the far side, where east and north are reversed.
    beyond = -_around_circle(values[..., [0, -1], :], source.lon, target.lon + 180.0)
    if lat[0] > -90.0:
        lat, rows = np.append(-180.0 - lat[0], lat), np.concatenate([beyond[..., :1, :], rows], -2)
    if lat[-1] < 90.0:
        lat, rows = np.append(lat, 180.0 - lat[-1]), np.concatenate([rows, beyond[..., 1:, :]], -2)
    return _linear(rows.swapaxes(-1, -2), lat, target.lat).swapaxes(-1, -2)


def at_point(values: Array, source: Mesh, lat: float, lon: float) -> Array:
    """(...), bilinear in degrees. Poleward of the source's last row, that row holds."""
    values, source = source.on_rings(values)
    if len(source.lon) > 1:
        values = _around_circle(values, source.lon, np.array([lon]))
    return at_latitudes(values[..., 0], source, np.array([lat]))[..., 0]


def at_latitudes(values: Array, source: Mesh, lat: Array) -> Array:
    """The same for zonal means (..., lat)."""
    return _linear(values, source.lat, np.clip(lat, source.lat[0], source.lat[-1]))


def means_on_grid(values: Array, source: Mesh, grid: Grid) -> Array:
    """Cell means (..., nlat, nlon) on the model's grid, with any poles uniform."""
    means = regrid_means(values, source, Mesh.centres(grid))
    if grid.has_poles:
        average_poles(means)
    return means


def with_rings(grid: Grid, refinement: int = 1) -> Grid:
    """The grid itself, or for a cube the latitude-longitude grid of its spacing or a finer one."""
    if grid.has_rings:
        return grid
    count = refinement * round(grid.pole_to_pole)
    return LatLonGrid(grid.name, count + 1, 2 * count)


def average_poles(values: Array) -> None:
    """Give the first and last rows their means, in place. A uniform row keeps its bits."""
    for row in (values[..., 0, :], values[..., -1, :]):
        first = row[..., :1].copy()
        row[:] = first + (row - first).mean(axis=-1, keepdims=True)


def smooth(values: Array, grid: Grid, strength: float) -> Array:
    """Diffuse (lat, lon) cell means, keeping their global mean and making no new extremes.

    Strength 1 is one 1-2-1 filter each way. Towards the poles, where cells are narrower than
    they are tall, the zonal filter is repeated until it reaches as far as the meridional one.
    """
    if strength == 0:
        return values
    inner = slice(1, -1) if grid.has_poles else slice(None)
    close_poles = average_poles if grid.has_poles else lambda _: None
    height, width = np.pi / grid.pole_to_pole, 2 * np.pi / grid.nlon
    aspect = height / (width * np.cos(np.radians(grid.lat[inner, None])))
    passes, fraction = np.divmod(strength * np.maximum(aspect**2, 1.0), 1.0)
    damping = np.sin(0.5 * width * np.arange(grid.nlon // 2 + 1)) ** 2
    response = (1.0 - damping) ** passes * (1.0 - fraction * damping)
    result = values.copy()
    result[inner] = np.fft.irfft(np.fft.rfft(values[inner]) * response, grid.nlon)
    close_poles(result)
    conductance = 0.25 * height * np.cos(np.radians(grid.lat_edges[1:-1, None]))
    if grid.has_poles:
        conductance[[0, -1]] *= 0.5  # so that a pole cap, like any row, keeps half its own value
    for done in range(int(np.ceil(strength))):
        flux = min(strength - done, 1.0) * conductance * np.diff(result, axis=0)
        result += np.diff(flux, axis=0, prepend=0.0, append=0.0) / grid.row_weights[:, None]
        close_poles(result)
    return result


def _same(first: Array, second: Array) -> bool:
    return len(first) == len(second) and bool(np.abs(first - second).max() < _SAME_DEGREES)


def _rotation(source: Array, target: Array) -> IntArray | None:
    """The order in which the source's longitudes are the target's, if there is one."""
    if len(source) != len(target):
        return None
    distance = np.abs((source - target[0] + 180.0) % 360.0 - 180.0)
    order = np.roll(np.arange(len(source)), -int(distance.argmin()))
    return (
        order
        if _same((source[order] - target + 180.0) % 360.0, np.full(len(order), 180.0))
        else None
    )


def _unrolled(lon: Array, wanted: Array) -> tuple[Array, IntArray]:
    """Periodic points continued two beyond each end of `wanted`, and their indices."""
    points = (lon + 360.0 * np.arange(-1, 4)[:, None]).ravel()
    first, last = np.searchsorted(points, [wanted[0], wanted[-1]])
    kept = np.arange(first - 2, last + 3)
    return points[kept], kept % len(lon)


def _around_circle(values: Array, source: Array, target: Array) -> Array:
    if (rotation := _rotation(source, target)) is not None:
        return values[..., rotation]
    points, columns = _unrolled(source + 360.0 * np.floor((target[0] - source[0]) / 360.0), target)
    return _linear(values[..., columns], points, target)


def _linear(values: Array, points: Array, wanted: Array) -> Array:
    """Interpolate along the last axis."""
    left = np.clip(np.searchsorted(points, wanted) - 1, 0, len(points) - 2)
    share = (wanted - points[left]) / (points[left + 1] - points[left])
    return values[..., left] + share * (values[..., left + 1] - values[..., left])


def _remap(values: Array, edges: Array, wanted: Array) -> Array:
    """Means between `wanted` edges along the last axis, with van Leer's (1977) limited slopes."""
    centres, widths = 0.5 * (edges[:-1] + edges[1:]), np.diff(edges)
    steps = np.diff(values)
    before, after = steps[..., :-1], steps[..., 1:]
    centred = np.abs(before + after) / (centres[2:] - centres[:-2])
    steepest = np.minimum(np.abs(before), np.abs(after)) * (2 / widths[1:-1])
    slopes = np.zeros_like(values)
    slopes[..., 1:-1] = 0.5 * (np.sign(before) + np.sign(after)) * np.minimum(centred, steepest)
    cuts = np.union1d(wanted, edges[(edges > wanted[0]) & (edges < wanted[-1])])
    cells = np.searchsorted(edges, cuts[:-1], "right") - 1
    offsets = 0.5 * (cuts[:-1] + cuts[1:]) - centres[cells]
    pieces = (values[..., cells] + slopes[..., cells] * offsets) * np.diff(cuts)
    return np.add.reduceat(pieces, np.searchsorted(cuts, wanted[:-1]), axis=-1) / np.diff(wanted)
