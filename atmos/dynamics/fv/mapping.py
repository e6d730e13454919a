"""Maps the floating layers back to the hybrid levels (CAM5 description, sections 3.1.6, 3.1.7).

`map_to_levels` leaves in theta's place either the total energy or R times the virtual temperature,
and `retrieve_temperature` finishes once the new winds and composition are known.
"""

from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.hydrostatics import THETA, layer_weights, stack_pressures, take_logarithms
from atmos.dynamics.fv.layout import (
    Band,
    Pair,
    column_section,
    copy,
    fill,
    is_pole,
    layer,
    rim_of,
    section,
    spare_sheet,
    surface_row,
    wrap,
    zonal_mean,
)
from atmos.dynamics.fv.tracer_fixer import borrow
from atmos.dynamics.fv.vertical_remap import PLAN_SECTIONS, plan_remap, remap
from atmos.numerics.arrays import Array, Line, Sheet, row, shifted
from atmos.numerics.row_jit import kernel, routine
from atmos.numerics.vector_math import fma

MAPPING_SECTIONS = PLAN_SECTIONS + 6
"""The scratch that it needs: the remapping plan, and then its own."""


@routine
def _kinetic_energy(u: Array, v: Array, k: int, j: int, energy: Line, band: Band) -> None:
    """Cell means in m2/s2, from the D-grid winds."""
    nlon, along = band.nlon, layer(u, k, band)
    if is_pole(j, band):
        rim = row(along, rim_of(j)[0])
        for i in range(nlon):
            energy[i] = rim[i] * rim[i]
        fill(energy, zonal_mean(energy, nlon), nlon)
    else:
        south, north, sides = row(along, j), row(along, j + 1), row(layer(v, k, band), j)
        for i in range(nlon):
            zonal = south[i] * south[i] + north[i] * north[i]
            energy[i] = 0.25 * (zonal + (sides[i] * sides[i] + sides[i + 1] * sides[i + 1]))


@routine
def _hybrid_pressures(floating: Sheet, hybrid: Sheet, interfaces: Table, nlon: int) -> None:
    """The hybrid interfaces over the surface pressure of a section of floating ones."""
    surface = row(floating, len(interfaces) - 1)
    for k in range(len(interfaces)):
        fixed, sigma, target = interfaces[k].fixed, interfaces[k].sigma, row(hybrid, k)
        for i in range(nlon):
            target[i] = fma(sigma, surface[i], fixed)


@routine
def _remap_wind(
    wind: Sheet, pressures: Pair, offset: int, interfaces: Table, scratch: Array, nlon: int
) -> None:
    """Remap a wind that lies between two sections of pressure; the second is read at `offset`."""
    nlev = len(interfaces) - 1
    old, new = spare_sheet(scratch, PLAN_SECTIONS), spare_sheet(scratch, PLAN_SECTIONS + 1)
    for k in range(nlev + 1):
        mean, here, there = row(old, k), row(pressures[0], k), shifted(row(pressures[1], k), offset)
        for i in range(nlon):
            mean[i] = 0.5 * (here[i] + there[i])
    _hybrid_pressures(old, new, interfaces, nlon)
    plan_remap(old, new, scratch, nlev, nlon)
    remap(wind, scratch, False, nlev, nlon)
    for k in range(nlev):
        wrap(row(wind, k), nlon)


@routine
def _remap_tracers(
    mixing_ratios: Array,
    tracers: Table,
    j: int,
    hybrid: Sheet,
    dry: Sheet,
    owed: Array,
    band: Band,
    scratch: Array,
) -> None:
    """Remap row `j` of the tracers by the current plan, find the `dry` thickness, and fix them.

    The dry air is found before the water vapour is fixed. The fixer then counts as physics, whose
    change in mass the next step takes up, and it cannot disturb the dry tracers.
    """
    nlev, nlon, moist = mixing_ratios.shape[1], band.nlon, spare_sheet(scratch, PLAN_SECTIONS)
    for n in range(len(tracers)):
        values = column_section(mixing_ratios[n], j, band)
        remap(values, scratch, True, nlev, nlon)
        for k in range(nlev):
            q, all_air, dry_air = row(values, k), row(moist, k), row(dry, k)
            if n == 0:
                top, bottom = row(hybrid, k), row(hybrid, k + 1)
                for i in range(nlon):
                    all_air[i] = bottom[i] - top[i]
                    dry_air[i] = all_air[i] - q[i] * all_air[i]
            elif tracers[n].dry:
                for i in range(nlon):
                    q[i] += q[i] * (all_air[i] - dry_air[i]) / dry_air[i]
        basis = dry if tracers[n].dry else moist
        owed[n, j - band.first] = borrow(values, basis, tracers[n].minimum, nlev, nlon)


@kernel
def map_to_levels(
    start: int,
    stop: int,
    conserve_energy: bool,
    u: Array,
    v: Array,
    new_u: Array,
    thickness: Array,
    carried: Array,
    ground: Array,
    surface_pressure: Array,
    omega: Array,
    dry_thickness: Array,
    mixing_ratios: Array,
    tracers: Table,
    owed: Array,
    interfaces: Table,
    band: Band,
    scratch: Array,
) -> None:
    """Remap rows of every field, and set `surface_pressure` (col; Pa).

    All change in place but u, which the next row also reads, and which goes to `new_u`. Dry tracers
    are restated per `dry_thickness`; `owed` (tracer, row) is what the fixer could not borrow.
    """
    nlev, nlon, kappa = len(thickness), band.nlon, interfaces[0].kappa
    own = scratch[PLAN_SECTIONS:]
    weights, logs, spare = spare_sheet(own, 0), spare_sheet(own, 1), spare_sheet(own, 2)
    hybrid, south, pressure = spare_sheet(own, 3), spare_sheet(own, 4), spare_sheet(own, 5)
    for j in range(max(start - 1, 0), stop):
        south, pressure = pressure, south
        stack_pressures(section(thickness, j, band), pressure, interfaces, nlon)
        if j < start:
            continue
        copy(row(pressure, nlev), surface_row(surface_pressure, j, band), nlon)
        _hybrid_pressures(pressure, hybrid, interfaces, nlon)

        take_logarithms(pressure, logs, nlev, nlon)
        for k in range(nlev + 1):
            copy(row(logs, k), row(spare, k), nlon)
        layer_weights(spare, carried, j, weights, interfaces, band)
        values, geopotential, kinetic = (
            section(carried[THETA], j, band),
            row(spare, 0),
            row(spare, 1),
        )
        copy(surface_row(ground, j, band), geopotential, nlon)
        for k in range(nlev - 1, -1, -1):
            heat, weight = row(values, k), row(weights, k)
            log_top, log_bottom = row(logs, k), row(logs, k + 1)
            if conserve_energy:  # equation 3.52
                top, bottom = row(pressure, k), row(pressure, k + 1)
                _kinetic_energy(u, v, k, j, kinetic, band)
                for i in range(nlon):
                    rise = heat[i] * weight[i]
                    enthalpy = rise / (kappa * (log_bottom[i] - log_top[i]))
                    potential = geopotential[i] - rise * top[i] / (bottom[i] - top[i])
                    heat[i] = enthalpy + potential + kinetic[i]
                    geopotential[i] += rise
            else:
                for i in range(nlon):
                    heat[i] *= weight[i] / (log_bottom[i] - log_top[i])
        if not conserve_energy:
            take_logarithms(hybrid, spare, nlev, nlon)
            plan_remap(logs, spare, scratch, nlev, nlon)
            remap(values, scratch, False, nlev, nlon)
        plan_remap(pressure, hybrid, scratch, nlev, nlon)
        if conserve_energy:
            remap(values, scratch, False, nlev, nlon)
        remap(column_section(omega, j, band), scratch, False, nlev, nlon)
        dry = column_section(dry_thickness, j, band)
        _remap_tracers(mixing_ratios, tracers, j, hybrid, dry, owed, band, scratch)

        if j > 0:
            wind = section(new_u, j, band)
            for k in range(nlev):
                copy(row(section(u, j, band), k), row(wind, k), nlon)
            _remap_wind(wind, (pressure, south), 0, interfaces, scratch, nlon)
        if not is_pole(j, band):
            for k in range(nlev + 1):
                row(pressure, k)[-1] = row(pressure, k)[nlon - 1]
            _remap_wind(section(v, j, band), (pressure, pressure), -1, interfaces, scratch, nlon)


@kernel
def retrieve_temperature(
    start: int,
    stop: int,
    conserve_energy: bool,
    virtual_factor: float,
    u: Array,
    v: Array,
    mapped: Array,
    ground: Array,
    interface_pressure: Array,
    humidity: Array,
    gas_constant: Array,
    temperature: Array,
    interfaces: Table,
    band: Band,
    scratch: Array,
) -> None:
    """Rows of `temperature` (lev, col; K) from what `map_to_levels` left in `mapped`."""
    nlev, nlon, kappa = len(mapped), band.nlon, interfaces[0].kappa
    logs, spare = spare_sheet(scratch, 0), spare_sheet(scratch, 1)
    geopotential, kinetic = row(spare, 0), row(spare, 1)
    for j in range(start, stop):
        pressure = column_section(interface_pressure, j, band)
        if conserve_energy:
            take_logarithms(pressure, logs, nlev, nlon)
            copy(surface_row(ground, j, band), geopotential, nlon)
        for k in range(nlev - 1, -1, -1):
            heat = row(section(mapped, j, band), k)
            if conserve_energy:  # equation 3.53
                top, bottom = row(pressure, k), row(pressure, k + 1)
                log_top, log_bottom = row(logs, k), row(logs, k + 1)
                _kinetic_energy(u, v, k, j, kinetic, band)
                for i in range(nlon):
                    depth, log_depth = bottom[i] - top[i], log_bottom[i] - log_top[i]
                    static = heat[i] - kinetic[i] - geopotential[i]
                    heat[i] = kappa * static * depth / (depth - kappa * top[i] * log_depth)
                    geopotential[i] += heat[i] * log_depth
            result = row(column_section(temperature, j, band), k)
            q = row(column_section(humidity, j, band), k)
            constant = row(column_section(gas_constant, j, band), k)
            for i in range(nlon):
                result[i] = heat[i] / (constant[i] * (1.0 + virtual_factor * q[i]))
