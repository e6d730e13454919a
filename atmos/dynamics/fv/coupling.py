"""Mass and heat between the core and the state's columns, which are (lev, col) in SI units."""

from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.hydrostatics import (
    KAPPA,
    THETA,
    is_log_form,
    layer_weights,
    stack_pressures,
    take_logarithms,
)
from atmos.dynamics.fv.layout import (
    Band,
    column_section,
    copy,
    fill,
    is_pole,
    layer,
    section,
    spare_sheet,
    surface_row,
    wrap,
    zonal_mean,
)
from atmos.dynamics.fv.winds import set_polar_v
from atmos.numerics.arrays import Array, Line, row
from atmos.numerics.row_jit import kernel, routine


@routine
def _level_cap(values: Line, j: int, band: Band) -> None:
    """Make a polar cap uniform, whatever physics did to its sectors."""
    if is_pole(j, band):
        fill(values, zonal_mean(values, band.nlon), band.nlon)


@kernel
def adjust_dry_mass(
    start: int,
    stop: int,
    moist_thickness: Array,
    dry_thickness: Array,
    mixing_ratios: Array,
    tracers: Table,
    thickness: Array,
    band: Band,
) -> None:
    """Make layers' `thickness` that of their dry air plus the water vapour that physics left.

    Every tracer is restated per that thickness, which keeps its mass (CAM5 description, equations
    3.64 and 3.65).
    """
    nlon = band.nlon
    for k in range(start, stop):
        for j in range(band.first, band.stop):
            moist = row(column_section(moist_thickness, j, band), k)
            dry = row(column_section(dry_thickness, j, band), k)
            humidity = row(column_section(mixing_ratios[0], j, band), k)
            now = row(layer(thickness, k, band), j)
            for i in range(nlon):
                now[i] = dry[i] + humidity[i] * moist[i]
            _level_cap(now, j, band)
            wrap(now, nlon)
            for n in range(len(tracers)):
                q = row(column_section(mixing_ratios[n], j, band), k)
                was = dry if tracers[n].dry else moist
                for i in range(nlon):
                    q[i] += q[i] * (was[i] - now[i]) / now[i]
                _level_cap(q, j, band)


@kernel
def load_heat(
    start: int,
    stop: int,
    virtual_factor: float,
    temperature: Array,
    humidity: Array,
    gas_constant: Array,
    heat_capacity: Array,
    surface_geopotential: Array,
    u: Array,
    v: Array,
    thickness: Array,
    carried: Array,
    ground: Array,
    interfaces: Table,
    meridians: Table,
    band: Band,
    scratch: Array,
) -> None:
    """Fill rows of theta, kappa and `ground`, and v at the poles.

    Kappa is diagnosed afresh at constant temperature, which is the exact form of the correction in
    equation 1 of the WACCM-X description.
    """
    nlev, nlon = len(thickness), band.nlon
    weights, logs = spare_sheet(scratch, 0), spare_sheet(scratch, 1)
    coordinate = spare_sheet(scratch, 2)
    for j in range(start, stop):
        copy(surface_row(surface_geopotential, j, band), row(layer(ground, 0, band), j), nlon)
        if is_pole(j, band):
            set_polar_v(u, v, j, meridians, band)
        constants = column_section(gas_constant, j, band)
        for k in range(nlev if is_log_form(carried) else 0):
            kappa, constant = row(section(carried[KAPPA], j, band), k), row(constants, k)
            capacity = row(column_section(heat_capacity, j, band), k)
            for i in range(nlon):
                kappa[i] = constant[i] / capacity[i]
            _level_cap(kappa, j, band)
            wrap(kappa, nlon)
        stack_pressures(section(thickness, j, band), weights, interfaces, nlon)
        take_logarithms(weights, logs, nlev, nlon)
        for k in range(nlev + 1):
            copy(row(logs, k), row(coordinate, k), nlon)
        layer_weights(coordinate, carried, j, weights, interfaces, band)
        for k in range(nlev):
            t = row(column_section(temperature, j, band), k)
            q, constant = row(column_section(humidity, j, band), k), row(constants, k)
            top, bottom, weight = row(logs, k), row(logs, k + 1), row(weights, k)
            theta = row(section(carried[THETA], j, band), k)
            for i in range(nlon):
                virtual = t[i] * (1.0 + virtual_factor * q[i])
                theta[i] = constant[i] * virtual * (bottom[i] - top[i]) / weight[i]
            _level_cap(theta, j, band)
            wrap(theta, nlon)
