"""The `frontogenesis` component: how fast the flow sharpens gradients of potential temperature."""

import math

import numpy as np

from atmos.core import cadences, exchange
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.state import State
from atmos.dynamics.cube_frontogenesis import CubeFrontogenesis
from atmos.grid.cube_grid import CubeGrid
from atmos.grid.distribution import redistribute
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import inline, kernel
from atmos.numerics.vector_math import power

_INPUTS = ("T", "U", "V", "PMID")
_T, _U, _V, _P = range(4)


class Frontogenesis(Component):
    """Half the rate of change of |grad theta|^2 by horizontal strain, on surfaces of pressure.

    It is Hoskins's (1982) function in the form that WACCM uses, by centred differences. It is 0
    in the first and last rows. On the cubed sphere, gradients are fitted to the neighbours.
    """

    name = "frontogenesis"
    cadence = cadences.PHYSICS
    reads = _INPUTS
    writes = (exchange.FRONTGF,)
    pressure_range = (1.0e4, math.inf)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        grid = setup.grid
        self._is_on = not grid.is_column and self.layers.stop - self.layers.start > 1
        if not self._is_on:
            self.warnings = (
                "'frontogenesis' is 0 without a globe and two layers below 100 hPa. A negative "
                "frontgfc launches frontal waves regardless.",
            )
        # This rank's rows, which may be a band or dealt out, less the poles.
        self._inner = slice(int(0 in grid.rows), len(grid.rows) - (grid.nlat - 1 in grid.rows))

    def prepare(self, state: State) -> None:
        setup, grid = self.setup, self.setup.grid
        if isinstance(grid, CubeGrid):
            self._on_cube = CubeFrontogenesis(grid, setup.planet, setup.ranks)

    def step(self, state: State, clock: Clock) -> None:
        if not self._is_on:
            return
        grid, planet = self.setup.grid, self.setup.planet
        own = np.stack([state[name][self.layers] for name in _INPUTS])
        if not grid.has_rings:
            state[exchange.FRONTGF.name][self.layers] = self._on_cube(*own)
            return
        latitudes, rows = np.radians(grid.lat), grid.rows[self._inner]
        per_width = grid.nlon / (4.0 * math.pi * planet.radius * np.cos(latitudes)[rows])
        per_height = grid.pole_to_pole / (2.0 * math.pi * planet.radius)
        metrics = (per_width, per_height, np.tan(latitudes)[rows] / planet.radius)
        air = (self._by_rows(own), self._neighbours(own, -1), self._neighbours(own, 1))
        result = self._by_rows(state[exchange.FRONTGF.name])[self.layers]
        _sharpen(self._inner.start, *air, *metrics, planet.kappa, result)

    def _by_rows(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], -1, self.setup.grid.nlon)

    def _neighbours(self, own: Array, side: int) -> Array:
        """(..., row, lon) of the rows next to the inner ones, from whichever ranks have them."""
        grid = self.setup.grid
        rows = grid.rows[self._inner]
        beside = grid.part(range(rows.start + side, rows.stop + side, rows.step))
        values = np.empty((*own.shape[:-1], beside.ncol))
        redistribute(grid, beside, self.setup.ranks, own, values)
        return self._by_rows(values)

    def inflow(self, state: State) -> Inflow:
        return Inflow()


@kernel
def _sharpen(
    first: int,
    air: Array,
    south: Array,
    north: Array,
    per_width: Array,
    per_height: float,
    curvature: Array,
    kappa: float,
    result: Array,
) -> None:
    """Fill the inner rows of `result` (lev, row, lon), which begin at `first`, in K2/m2/s.

    `air` is (input, lev, row, lon). Its neighbours, `per_width` and `curvature` (1/m) have only the
    inner rows. Widths and heights are those of two cells.
    """
    nlev, _, nlon = result.shape
    for k in range(nlev):
        above, below = max(k - 1, 0), min(k + 1, nlev - 1)
        for n in range(len(per_width)):
            j = first + n
            for i in range(nlon):
                west, east = i - 1 if i else nlon - 1, i + 1 if i < nlon - 1 else 0
                place = (k, above, below, n, j, i, west, east)
                t_x, t_y = _differences(_T, air, south, north, place)
                u_x, u_y = _differences(_U, air, south, north, place)
                v_x, v_y = _differences(_V, air, south, north, place)
                t_x, u_x, v_x = t_x * per_width[n], u_x * per_width[n], v_x * per_width[n]
                t_y, u_y, v_y = t_y * per_height, u_y * per_height, v_y * per_height
                u_x -= curvature[n] * air[_V, k, j, i]
                shear = v_x + u_y + curvature[n] * air[_U, k, j, i]
                result[k, j, i] = -t_x * t_x * u_x - t_y * t_y * v_y - t_x * t_y * shear
            values, pressure = line(result, (k, j, 0)), line(air, (_P, k, j, 0))
            for i in range(nlon):
                values[i] *= power(REFERENCE_PRESSURE / pressure[i], 2.0 * kappa)


@inline
def _differences(
    field: int, air: Array, south: Array, north: Array, place: tuple[int, ...]
) -> tuple[float, float]:
    """Eastward and northward, across two cells at constant pressure."""
    k, above, below, n, j, i, west, east = place
    per_pascal = air[field, below, j, i] - air[field, above, j, i]
    per_pascal /= air[_P, below, j, i] - air[_P, above, j, i]
    x = air[field, k, j, east] - air[field, k, j, west]
    y = north[field, k, n, i] - south[field, k, n, i]
    x -= per_pascal * (air[_P, k, j, east] - air[_P, k, j, west])
    y -= per_pascal * (north[_P, k, n, i] - south[_P, k, n, i])
    return x, y
