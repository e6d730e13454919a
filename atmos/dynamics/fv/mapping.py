"""Maps the floating layers back to the hybrid levels (CAM5 description, sections 3.1.6, 3.1.7).

`map_to_levels` leaves in theta's place either the total energy or R times the virtual temperature,
and `retrieve_temperature` finishes once the new winds and composition are known.
"""

from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.hydrostatics import THETA, layer_weights, stack_pressures, take_logarithms
from atmos.dynamics.fv.layout import copy, fill, layer_row, row, wrap, zonal_mean
from atmos.dynamics.fv.tracer_fixer import borrow
from atmos.dynamics.fv.vertical_remap import PLAN_SECTIONS, plan_remap, remap
from atmos.numerics.arrays import Array, Line, line, shifted
from atmos.numerics.jit import kernel, routine

MAPPING_SECTIONS = PLAN_SECTIONS + 6


@routine
def _kinetic_energy(u: Array, v: Array, j: int, energy: Line, nlat: int, nlon: int) -> None:
    """Cell means in m2/s2, from a layer's D-grid winds."""
    if 0 < j < nlat - 1:
        south, north, sides = row(u, j), row(u, j + 1), row(v, j)
        for i in range(nlon):
            zonal = south[i] * south[i] + north[i] * north[i]
            energy[i] = 0.25 * (zonal + (sides[i] * sides[i] + sides[i + 1] * sides[i + 1]))
    else:
        rim = row(u, max(j, 1))
        for i in range(nlon):
            energy[i] = rim[i] * rim[i]
        fill(energy, zonal_mean(energy, nlon), nlon)


@routine
def _hybrid_pressures(floating: Array, hybrid: Array, interfaces: Table, nlon: int) -> None:
    """The hybrid interfaces over the surface pressure of a section of floating ones."""
    surface = row(floating, len(interfaces) - 1)
    for k in range(len(interfaces)):
        fixed, sigma, target = interfaces[k].fixed, interfaces[k].sigma, row(hybrid, k)
        for i in range(nlon):
            target[i] = fixed + sigma * surface[i]


@routine
def _remap_wind(
    wind: Array,
    result: Array,
    j: int,
    pressure: Array,
    neighbour: Array,
    offset: int,
    interfaces: Table,
    scratch: Array,
    nlon: int,
) -> None:
    """Remap row `j` of a wind that lies between two sections of interface pressure."""
    nlev = len(wind)
    values, old, new, plan = scratch[0], scratch[1], scratch[2], scratch[6:]
    for k in range(nlev + 1):
        mean, here, there = row(old, k), row(pressure, k), shifted(row(neighbour, k), offset)
        for i in range(nlon):
            mean[i] = 0.5 * (here[i] + there[i])
    _hybrid_pressures(old, new, interfaces, nlon)
    plan_remap(old, new, plan, nlev, nlon)
    for k in range(nlev):
        copy(layer_row(wind, k, j), row(values, k), nlon)
    remap(values, plan, False, nlev, nlon)
    for k in range(nlev):
        copy(row(values, k), layer_row(result, k, j), nlon)
        wrap(layer_row(result, k, j), nlon)


@routine
def _exchange(columns: Array, j: int, section: Array, into_section: bool, nlon: int) -> None:
    """Copy row `j` of an array (lev, col) into a section, or back."""
    for k in range(len(columns)):
        if into_section:
            copy(line(columns, (k, j * nlon)), row(section, k), nlon)
        else:
            copy(row(section, k), line(columns, (k, j * nlon)), nlon)


@routine
def _remap_tracers(
    mixing_ratios: Array,
    tracers: Table,
    j: int,
    hybrid: Array,
    dry_thickness: Array,
    owed: Array,
    scratch: Array,
    nlon: int,
) -> None:
    """Remap row `j` of the tracers by the current plan, and fix them.

    The dry air is found before the water vapour is fixed. The fixer then counts as physics, whose
    change in mass the next step takes up, and it cannot disturb the dry tracers.
    """
    nlev = len(dry_thickness)
    values, moist, dry, plan = scratch[0], scratch[1], scratch[2], scratch[6:]
    for n in range(len(tracers)):
        _exchange(mixing_ratios[n], j, values, True, nlon)
        remap(values, plan, True, nlev, nlon)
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
        owed[n, j] = borrow(values, basis, tracers[n].minimum, nlev, nlon)
        _exchange(mixing_ratios[n], j, values, False, nlon)
    _exchange(dry_thickness, j, dry, False, nlon)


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
    scratch: Array,
) -> None:
    """Remap rows of every field, and set `surface_pressure` (col; Pa).

    All change in place but u, which the next row also reads, and which goes to `new_u`. Dry tracers
    are restated per `dry_thickness`; `owed` (tracer, lat) is what the fixer could not borrow.
    """
    nlev, nlat = len(thickness), owed.shape[1]
    nlon = len(ground) // nlat
    values, logs, spare, hybrid = scratch[0], scratch[1], scratch[2], scratch[3]
    south, pressure, plan = scratch[4], scratch[5], scratch[6:]
    kappa = interfaces[0].kappa
    for j in range(max(start - 1, 0), stop):
        south, pressure = pressure, south
        stack_pressures(thickness, j, pressure, interfaces[0].fixed, nlon)
        if j < start:
            continue
        copy(row(pressure, nlev), line(surface_pressure, (j * nlon,)), nlon)
        _hybrid_pressures(pressure, hybrid, interfaces, nlon)

        take_logarithms(pressure, logs, nlev, nlon)
        for k in range(nlev + 1):
            copy(row(logs, k), row(spare, k), nlon)
        layer_weights(spare, carried, j, values, interfaces, nlon)
        geopotential, kinetic = row(spare, 0), row(spare, 1)
        copy(line(ground, (j * nlon,)), geopotential, nlon)
        for k in range(nlev - 1, -1, -1):
            heat, theta = row(values, k), layer_row(carried[THETA], k, j)
            log_top, log_bottom = row(logs, k), row(logs, k + 1)
            if conserve_energy:  # equation 3.52
                top, bottom = row(pressure, k), row(pressure, k + 1)
                _kinetic_energy(u[k], v[k], j, kinetic, nlat, nlon)
                for i in range(nlon):
                    rise = heat[i] * theta[i]
                    enthalpy = rise / (kappa * (log_bottom[i] - log_top[i]))
                    potential = geopotential[i] - rise * top[i] / (bottom[i] - top[i])
                    heat[i] = enthalpy + potential + kinetic[i]
                    geopotential[i] += rise
            else:
                for i in range(nlon):
                    heat[i] *= theta[i] / (log_bottom[i] - log_top[i])
        if conserve_energy:
            plan_remap(pressure, hybrid, plan, nlev, nlon)
            remap(values, plan, False, nlev, nlon)
        else:
            take_logarithms(hybrid, spare, nlev, nlon)
            plan_remap(logs, spare, plan, nlev, nlon)
            remap(values, plan, False, nlev, nlon)
            plan_remap(pressure, hybrid, plan, nlev, nlon)
        for k in range(nlev):
            copy(row(values, k), layer_row(carried[THETA], k, j), nlon)

        _exchange(omega, j, values, True, nlon)
        remap(values, plan, False, nlev, nlon)
        _exchange(omega, j, values, False, nlon)
        _remap_tracers(mixing_ratios, tracers, j, hybrid, dry_thickness, owed, scratch, nlon)

        if j > 0:
            _remap_wind(u, new_u, j, pressure, south, 0, interfaces, scratch, nlon)
        if 0 < j < nlat - 1:
            for k in range(nlev + 1):
                row(pressure, k)[-1] = row(pressure, k)[nlon - 1]
            _remap_wind(v, v, j, pressure, pressure, -1, interfaces, scratch, nlon)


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
    nlat: int,
    scratch: Array,
) -> None:
    """Rows of `temperature` (lev, col; K) from what `map_to_levels` left in `mapped`."""
    nlev, nlon = len(mapped), len(ground) // nlat
    pressure, logs, spare = scratch[0], scratch[1], scratch[2]
    geopotential, kinetic = row(spare, 0), row(spare, 1)
    kappa = interfaces[0].kappa
    for j in range(start, stop):
        if conserve_energy:
            _exchange(interface_pressure, j, pressure, True, nlon)
            take_logarithms(pressure, logs, nlev, nlon)
            copy(line(ground, (j * nlon,)), geopotential, nlon)
        for k in range(nlev - 1, -1, -1):
            heat = layer_row(mapped, k, j)
            if conserve_energy:  # equation 3.53
                top, bottom = row(pressure, k), row(pressure, k + 1)
                log_top, log_bottom = row(logs, k), row(logs, k + 1)
                _kinetic_energy(u[k], v[k], j, kinetic, nlat, nlon)
                for i in range(nlon):
                    depth, log_depth = bottom[i] - top[i], log_bottom[i] - log_top[i]
                    static = heat[i] - kinetic[i] - geopotential[i]
                    heat[i] = kappa * static * depth / (depth - kappa * top[i] * log_depth)
                    geopotential[i] += heat[i] * log_depth
            at = (k, j * nlon)
            result, q, constant = line(temperature, at), line(humidity, at), line(gas_constant, at)
            for i in range(nlon):
                result[i] = heat[i] / (constant[i] * (1.0 + virtual_factor * q[i]))
