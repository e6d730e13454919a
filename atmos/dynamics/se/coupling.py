"""Between the core's records and the state's fields, which are (lev, col) in SI units."""

from atmos.dynamics.fv.geometry import Table
from atmos.dynamics.fv.tracer_fixer import borrow
from atmos.numerics.arrays import Array, line, sheet
from atmos.numerics.jit import kernel


@kernel
def transpose(
    start: int, stop: int, field: Array, records: Array, offset: int, to_records: bool
) -> None:
    """Copy columns of a field to or from the places that begin at `offset` in their records."""
    for column in range(start, stop):
        record, values, stride = line(records, (column, offset)), line(field, (0, column)), 0
        for k in range(len(field)):
            if to_records:
                record[k] = values[stride]
            else:
                values[stride] = record[k]
            stride += field.shape[1]


@kernel
def adjust_dry_mass(
    start: int,
    stop: int,
    thickness: Array,
    dry_thickness: Array,
    surface_pressure: Array,
    mixing_ratios: Array,
    kinds: Table,
    adjusted: Array,
) -> None:
    """`adjusted` is each layer's dry air plus the water vapour that physics left (equation 3.64).

    The surface pressure follows. Every tracer is restated per that thickness, which keeps its mass.
    """
    surface = line(surface_pressure, (start,))
    for k in range(len(thickness)):
        moist, dry = line(thickness, (k, start)), line(dry_thickness, (k, start))
        humidity, now = line(mixing_ratios, (0, k, start)), line(adjusted, (k, start))
        for i in range(stop - start):
            now[i] = dry[i] + humidity[i] * moist[i]
            surface[i] += now[i] - moist[i]
        for n in range(len(kinds)):
            q, was = line(mixing_ratios, (n, k, start)), dry if kinds[n].dry else moist
            for i in range(stop - start):
                q[i] += q[i] * (was[i] - now[i]) / now[i]


@kernel
def restate_tracers(
    start: int,
    stop: int,
    thickness: Array,
    dry_thickness: Array,
    mixing_ratios: Array,
    kinds: Table,
    owed: Array,
) -> None:
    """Find the dry air, restate the dry tracers per it, and lift all to their minima.

    A cell borrows from the layer above; `owed` (tracer, col; Pa) is what that cannot give. Lifting
    the water vapour counts as physics, whose change in mass the next step takes up.
    """
    nlev = len(thickness)
    for n in range(len(kinds)):
        minimum, below_minimum = kinds[n].minimum, 0
        for k in range(nlev):
            moist, dry = line(thickness, (k, start)), line(dry_thickness, (k, start))
            q = line(mixing_ratios, (n, k, start))
            for i in range(stop - start if n == 0 else 0):
                dry[i] = moist[i] - q[i] * moist[i]
            for i in range(stop - start if kinds[n].dry else 0):
                q[i] += q[i] * (moist[i] - dry[i]) / dry[i]
            for i in range(stop - start):
                below_minimum += q[i] < minimum
        for column in range(start, stop):
            values = sheet(mixing_ratios, (n, 0, column), 1)
            basis = sheet(dry_thickness if kinds[n].dry else thickness, (0, column), 0)
            owed[n, column] = borrow(values, basis, minimum, nlev, 1) if below_minimum else 0.0
