"""The terms of the Eulerian core that are formed on the grid (CAM5 description, section 3.3.7)."""

from atmos.dynamics.spectral.grid_fields import (
    CORIOLIS,
    DIVERGENCE,
    PHIS,
    PS,
    SLOPE_EAST,
    VORTICITY,
    T,
    U,
    V,
    lanes_at,
)
from atmos.dynamics.spectral.grid_terms import diffusion_tilt, drag_power, moist_heat_capacity
from atmos.dynamics.spectral.vertical import FIXED, SIGMA
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel
from atmos.numerics.lanes import LANES, load, store

FORCE_U, FORCE_V, HEATING, FLUX_U, FLUX_V, ENERGY = range(6)
"""The terms: the vector n, Gamma, the fluxes of temperature, and kinetic plus potential energy."""
_BLOCK_COLUMNS = 1024


@kernel
def form_terms(
    start: int,
    stop: int,
    nlon: int,
    gas_constant: float,
    heat_capacity: float,
    virtual_factor: float,
    reference_temperature: float,
    hybrid: Array,
    diffusivity: Array,
    surface: Array,
    fields: Array,
    humidity: Array,
    omega: Array,
    mass_flux: Array,
    forcing: Array,
    earlier_forcing: Array,
    geopotential: Array,
    terms: Array,
) -> None:
    """`terms` (term, lev, col) in rows `start` to `stop`, by equations 3.227 to 3.235.

    The mean of the two forcings (U, V or T, lev, col; per second) is added. So are the frictional
    heating and the correction of the temperature's diffusion to pressure surfaces (3.319 to 3.324),
    whose coefficient is `diffusivity` (lev). `geopotential` (2, col) is scratch for that of the
    interfaces. The last eight columns of a block may overlap those before.
    """
    nlev, rows = len(humidity), max(1, _BLOCK_COLUMNS // nlon)
    for j in range(start, stop, rows):
        first, last = j * nlon, min(j + rows, stop) * nlon
        for k in range(nlev - 1, -1, -1):
            above, below = max(k - 1, 0), min(k + 1, nlev - 1)
            top_fixed, bottom_fixed = hybrid[FIXED, k], hybrid[FIXED, k + 1]
            top_sigma, bottom_sigma = hybrid[SIGMA, k], hybrid[SIGMA, k + 1]
            mid_fixed, mid_sigma = (
                0.5 * (top_fixed + bottom_fixed),
                0.5 * (top_sigma + bottom_sigma),
            )
            under = line(surface, (PHIS, 0)) if k == below else line(geopotential, (k % 2, 0))
            over, coefficient = line(geopotential, (1 - k % 2, 0)), diffusivity[k]
            for block in range(first, last, LANES):
                i = min(block, last - LANES)
                ps, q = load(line(surface, (PS, 0)), i), load(line(humidity, (k, 0)), i)
                u, v, t = (
                    lanes_at(fields, U, k, i),
                    lanes_at(fields, V, k, i),
                    lanes_at(fields, T, k, i),
                )
                thickness = (bottom_fixed - top_fixed) + (bottom_sigma - top_sigma) * ps
                half_per_thickness = 0.5 / thickness
                volume = (
                    gas_constant * t * (1.0 + virtual_factor * q) / (mid_fixed + mid_sigma * ps)
                )
                rise, base = volume * thickness, load(under, i)
                store(over, i, base + rise)
                store(line(terms, (ENERGY, k, 0)), i, base + 0.5 * (rise + u * u + v * v))

                inflow = load(line(mass_flux, (k, 0)), i) * half_per_thickness
                outflow = load(line(mass_flux, (k + 1, 0)), i) * half_per_thickness
                spin = lanes_at(fields, VORTICITY, k, i) + load(line(surface, (CORIOLIS, 0)), i)
                push = volume * mid_sigma * ps
                for n in range(2):
                    wind, turning = (u, spin * v) if n == U else (v, 0.0 - spin * u)
                    force = turning - push * load(line(surface, (SLOPE_EAST + n, 0)), i)
                    force -= outflow * (lanes_at(fields, n, below, i) - wind)
                    force -= inflow * (wind - lanes_at(fields, n, above, i))
                    force += 0.5 * (lanes_at(forcing, n, k, i) + lanes_at(earlier_forcing, n, k, i))
                    store(line(terms, (n, k, 0)), i, force)
                    store(line(terms, (FLUX_U + n, k, 0)), i, wind * (t - reference_temperature))

                work = volume * load(line(omega, (k, 0)), i) - drag_power(fields, k, i)
                heating = work / moist_heat_capacity(heat_capacity, q)
                heating += (t - reference_temperature) * lanes_at(fields, DIVERGENCE, k, i)
                heating += 0.5 * (lanes_at(forcing, T, k, i) + lanes_at(earlier_forcing, T, k, i))
                tilt = diffusion_tilt(coefficient, surface, i) * half_per_thickness
                heating += (tilt * bottom_sigma - outflow) * (lanes_at(fields, T, below, i) - t)
                heating += (tilt * top_sigma - inflow) * (t - lanes_at(fields, T, above, i))
                store(line(terms, (HEATING, k, 0)), i, heating)
