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
from atmos.dynamics.fv.layout import copy, fill, layer_row, row, wrap, zonal_mean
from atmos.numerics.arrays import Array, Line, line
from atmos.numerics.jit import kernel, routine


@routine
def _close_row(values: Line, at_pole: bool, nlon: int) -> None:
    """Make a cap uniform, whatever physics did to its sectors, and fill the ghost cells."""
    if at_pole:
        fill(values, zonal_mean(values, nlon), nlon)
    wrap(values, nlon)


@kernel
def load_mass_and_heat(
    start: int,
    stop: int,
    virtual_factor: float,
    moist_thickness: Array,
    dry_thickness: Array,
    temperature: Array,
    humidity: Array,
    gas_constant: Array,
    heat_capacity: Array,
    thickness: Array,
    carried: Array,
    interfaces: Table,
    nlat: int,
    scratch: Array,
) -> None:
    """Fill rows of `thickness`, theta and kappa.

    A layer's thickness becomes that of its dry air plus the water vapour that physics left in it
    (CAM5 description, equation 3.64). Kappa is diagnosed afresh at constant temperature, which is
    the exact form of the correction in equation 1 of the WACCM-X description.
    """
    nlev, nlon = len(thickness), temperature.shape[1] // nlat
    weights, logs, coordinate = scratch[0], scratch[1], scratch[2]
    for j in range(start, stop):
        at_pole = j == 0 or j == nlat - 1
        for k in range(nlev):
            at = (k, j * nlon)
            moist, dry, q = line(moist_thickness, at), line(dry_thickness, at), line(humidity, at)
            layer = layer_row(thickness, k, j)
            for i in range(nlon):
                layer[i] = dry[i] + q[i] * moist[i]
            _close_row(layer, at_pole, nlon)
            if is_log_form(carried):
                kappa = layer_row(carried[KAPPA], k, j)
                constant, capacity = line(gas_constant, at), line(heat_capacity, at)
                for i in range(nlon):
                    kappa[i] = constant[i] / capacity[i]
                _close_row(kappa, at_pole, nlon)
        stack_pressures(thickness, j, weights, interfaces[0].fixed, nlon)
        take_logarithms(weights, logs, nlev, nlon)
        for k in range(nlev + 1):
            copy(row(logs, k), row(coordinate, k), nlon)
        layer_weights(coordinate, carried, j, weights, interfaces, nlon)
        for k in range(nlev):
            at = (k, j * nlon)
            t, q, constant = line(temperature, at), line(humidity, at), line(gas_constant, at)
            moist, layer = line(moist_thickness, at), layer_row(thickness, k, j)
            top, bottom, weight = row(logs, k), row(logs, k + 1), row(weights, k)
            theta = layer_row(carried[THETA], k, j)
            for i in range(nlon):
                virtual = t[i] * (layer[i] + virtual_factor * q[i] * moist[i])
                theta[i] = constant[i] * virtual * (bottom[i] - top[i]) / (weight[i] * layer[i])
            _close_row(theta, at_pole, nlon)


@kernel
def set_pressures(
    start: int,
    stop: int,
    surface_pressure: Array,
    interfaces: Table,
    interface_pressure: Array,
    midpoint_pressure: Array,
    moist_thickness: Array,
) -> None:
    """The hybrid levels' pressures in columns `start` to `stop`."""
    surface = line(surface_pressure, (start,))
    for k in range(len(interfaces)):
        below = line(interface_pressure, (k, start))
        fixed, sigma = interfaces[k].fixed, interfaces[k].sigma
        for i in range(stop - start):
            below[i] = fixed + sigma * surface[i]
        if k > 0:
            at = (k - 1, start)
            above, middle = line(interface_pressure, at), line(midpoint_pressure, at)
            layer = line(moist_thickness, at)
            for i in range(stop - start):
                middle[i] = 0.5 * (above[i] + below[i])
                layer[i] = below[i] - above[i]
