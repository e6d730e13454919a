"""Finds where the core has become unstable, before NaN has spread."""

import numpy as np

from atmos.core.health import worst_offender
from atmos.dynamics.se.layout import CHANGE, THICKNESS, U, V
from atmos.dynamics.se.tracers import TRACER_STAGES
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel
from atmos.numerics.lanes import LANES, filled, load, total, where_above


@kernel
def count_faults(
    start: int, stop: int, air: Array, flow: Array, depth: int, fastest: float
) -> float:
    """The cells with a wind of `fastest` (m/s) or NaN, or that the tracer step would empty."""
    faults = filled(0.0)
    for column in range(start, stop):
        winds, layers = line(air, (column, 0)), line(flow, (column, 0))
        for k in range(0, depth, LANES):
            u, v = load(winds, U * depth + k), load(winds, V * depth + k)
            loss = -TRACER_STAGES * load(layers, CHANGE * depth + k)
            faults += where_above(fastest * fastest, u * u + v * v, 0.0, 1.0)
            faults += where_above(load(layers, THICKNESS * depth + k), loss, 0.0, 1.0)
    return total(faults)


def locate_fault(
    air: Array, flow: Array, depth: int, fastest: float
) -> tuple[str, float, int, int]:
    """The field, value, column and layer of the worst that `count_faults` counts."""

    def field(records: Array, number: int) -> Array:
        return records[:, number * depth : (number + 1) * depth]

    with np.errstate(all="ignore"):
        left = field(flow, THICKNESS) + TRACER_STAGES * field(flow, CHANGE)
        speed = np.hypot(field(air, U), field(air, V))
    if place := worst_offender(left, 0.0, np.inf):
        return "PDEL", float(left[place]), place[0], place[1]
    column, layer = worst_offender(speed, -1.0, 0.999 * fastest) or (0, 0)
    name, number = max(
        (("U", U), ("V", V)), key=lambda wind: abs(field(air, wind[1])[column, layer])
    )
    return name, float(field(air, number)[column, layer]), column, layer
