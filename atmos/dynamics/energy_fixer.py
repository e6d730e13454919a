"""Returns as heat the total energy that a dynamical core loses (CAM5 description, section 3.1.10).

A column's energy is the mass integral of cp T + K, plus the surface geopotential times the surface
pressure. The description integrates cp T + phi + K instead, which the primitive equations do not
conserve. Latent energy is left out, because transport conserves it by itself. As in CAM, the
target is taken before the dry-mass adjustment, so the heat of water that has left comes back too.
"""

import math

from atmos.core.component import Setup
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.numerics.arrays import Array, aligned_zeros, line
from atmos.numerics.jit import kernel
from atmos.parallel.sums import global_mean

ENERGY_FIXER = Setting(
    "energy_fixer",
    "dyn_fv_inparm",
    bool,
    True,
    "Keep the total energy through the dynamics; off over a floor",
)


class EnergyFixer:
    def __init__(self, state: State, setup: Setup) -> None:
        self._state = state
        self._workers, self._ranks = setup.workers, setup.ranks
        self._columns = aligned_zeros((state.grid.ncol,))

    def total_energy(self) -> float:
        """The global mean in J/m2."""
        state = self._state
        arrays = [state[name] for name in ("PDEL", "CPAIRV", "T", "U", "V", "PS", "PHIS")]
        self._workers.run_on_columns(state.grid.ncol, _column_energy, *arrays, self._columns)
        return self._mean(self._columns) / state.planet.gravity

    def restore(self, energy: float, seconds: float) -> float:
        """Heat every kilogram alike until the total is `energy`; return the heating in W/m2."""
        state = self._state
        missing = energy - self.total_energy()
        if not math.isfinite(missing):
            return missing  # heating would spread the NaN, and hide where it arose
        air_pressure = self._mean(state["PS"]) - state.levels.top_pressure
        heat = missing * state.planet.gravity / air_pressure
        self._workers.run_on_columns(state.grid.ncol, _add_heat, heat, state["CPAIRV"], state["T"])
        return missing / seconds

    def _mean(self, columns: Array) -> float:
        grid = self._state.grid
        return global_mean(columns, grid.column_weights, grid.nlon, self._ranks)


@kernel
def _column_energy(
    start: int,
    stop: int,
    thickness: Array,
    heat_capacity: Array,
    temperature: Array,
    eastward: Array,
    northward: Array,
    surface_pressure: Array,
    ground: Array,
    energy: Array,
) -> None:
    """`energy` (col) is gravity times the column's energy per unit area, from (lev, col) in SI."""
    total = line(energy, (start,))
    pressure, height = line(surface_pressure, (start,)), line(ground, (start,))
    for i in range(stop - start):
        total[i] = pressure[i] * height[i]
    for k in range(len(thickness)):
        at = (k, start)
        mass, capacity, t = line(thickness, at), line(heat_capacity, at), line(temperature, at)
        u, v = line(eastward, at), line(northward, at)
        for i in range(stop - start):
            total[i] += mass[i] * (capacity[i] * t[i] + 0.5 * (u[i] * u[i] + v[i] * v[i]))


@kernel
def _add_heat(start: int, stop: int, heat: float, heat_capacity: Array, temperature: Array) -> None:
    """Add `heat` in J/kg to columns of `temperature` (lev, col)."""
    for k in range(len(temperature)):
        t, capacity = line(temperature, (k, start)), line(heat_capacity, (k, start))
        for i in range(stop - start):
            t[i] += heat / capacity[i]
