"""A weak hyperviscosity of the surface pressure, which carries the tracers with the air it moves.

A pressure that alternates from node to node has no projected gradient, so no wind removes it, and
the water that evaporates and falls at the nodes could build it up without end.

A record of `spare` has two surface fields: the Laplacian, and the density at the ground.
"""

from atmos.dynamics.se.layout import SIGMA_THICKNESS, SURFACE, THICKNESS
from atmos.dynamics.se.mesh import COLUMN, Plan, summed
from atmos.dynamics.se.operators import AREA, diffusion
from atmos.dynamics.se.tracers import limited
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel
from atmos.numerics.lanes import LANES, filled, load, store
from atmos.numerics.tiles import (
    by_lane,
    by_node,
    gather,
    node_greatest,
    node_least,
    places,
    scatter,
)

DENSITY = LANES


@kernel
def pressure_laplacian(
    start: int, stop: int, plan: Plan, slots: Array, air: Array, spare: Array, depth: int
) -> None:
    """A sweep for div(grad ps + density grad phis), in Pa/m2, which is zero for air at rest."""
    for turn in range(start, stop):
        if turn < len(plan.columns):
            metric, nodes = line(plan.metric, (turn, 0)), places(air, plan.columns, turn)
            density = gather(places(spare, plan.columns, turn), DENSITY)
            amount = diffusion(gather(nodes, SURFACE * depth), by_lane(filled(1.0)), metric)
            amount = amount + diffusion(gather(nodes, SURFACE * depth + LANES), density, metric)
            scatter(places(slots, plan.slots, turn), 0, amount)
        for n in range(plan.due[turn], plan.due[turn + 1]):
            column, terms = plan.sums[n, COLUMN], summed(plan, n, slots, LANES)
            store(line(spare, (column, 0)), 0, plan.per_area[column] * load(terms, 0))


@kernel
def spread_mass(
    start: int,
    stop: int,
    plan: Plan,
    slots: Array,
    air: Array,
    spare: Array,
    flow: Array,
    tracers: Array,
    levels: Array,
    first: int,
    count: int,
    smoothing: float,
) -> None:
    """A sweep that moves `count` tracers from `first`; the last, with none, moves the air itself.

    `smoothing` (m4) is the hyperviscosity times the step. Each layer has its share of the flux.
    """
    depth, shares = levels.shape[1], line(levels, (SIGMA_THICKNESS, 0))
    for turn in range(start, stop):
        if turn < len(plan.columns):
            metric, out = line(plan.metric, (turn, 0)), places(slots, plan.slots, turn)
            nodes, layers = places(tracers, plan.columns, turn), places(flow, plan.columns, turn)
            potential = smoothing * gather(places(spare, plan.columns, turn), 0)
            outflow = diffusion(potential, by_lane(filled(1.0)), metric)
            scatter(out, 0, outflow)
            for at in range(0, count * depth, LANES):
                share, q = by_lane(load(shares, at % depth)), gather(nodes, first * depth + at)
                thickness = gather(layers, THICKNESS * depth + at % depth)
                mass = by_node(metric, AREA) * thickness - share * outflow
                low, high = node_least(q), node_greatest(q)
                excess = q - by_lane(low)
                gain = share * (excess * outflow - diffusion(potential, excess, metric))
                scatter(
                    out, LANES + at, mass * (limited(q + gain / mass, mass, low, high, True) - q)
                )
        for n in range(plan.due[turn], plan.due[turn + 1]):
            column, gains = plan.sums[n, COLUMN], summed(plan, n, slots, LANES + count * depth)
            per_area, layer = plan.per_area[column], line(flow, (column, THICKNESS * depth))
            fall, own = per_area * load(gains, 0), line(tracers, (column, 0))
            for k in range(0, depth, LANES):
                left = load(layer, k) - load(shares, k) * fall
                for at in range(k, count * depth, depth):
                    change = per_area * load(gains, LANES + at) / left
                    store(own, first * depth + at, load(own, first * depth + at) + change)
                if not count:
                    store(layer, k, left)
            if not count:
                surface = line(air, (column, SURFACE * depth))
                store(surface, 0, load(surface, 0) - fall)
