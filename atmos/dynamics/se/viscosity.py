"""Hyperviscosity, the sponge and their heating (CAM5 description, section 3.2.12)."""

from atmos.dynamics.se.equations import Gas
from atmos.dynamics.se.layout import ENERGY, SPONGE, SURFACE, TERRAIN, T, U, V
from atmos.dynamics.se.mesh import COLUMN, Plan, fetch_ahead, summed
from atmos.dynamics.se.operators import diffusion, vector_diffusion
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel
from atmos.numerics.lanes import LANES, filled, load, store
from atmos.numerics.tiles import by_lane, gather, places, scatter


@kernel
def diffuse(
    start: int,
    stop: int,
    plan: Plan,
    slots: Array,
    air: Array,
    laplacians: Array,
    tracers: Array,
    levels: Array,
    gas: Gas,
    radius: float,
    viscosity: float,
    of_divergence: float,
    seconds: float,
) -> None:
    """Two sweeps make a forward step. The first fills `laplacians`, and has no `seconds`.

    Its coefficients are 1. The second takes the Laplacians of those, with coefficients in m4/s, and
    changes u, v and T of `air`. The kinetic energy that it removes becomes heat in the same place.
    The wind's Laplacian has 2 u / a^2 added, which spares rigid rotation.
    """
    depth = levels.shape[1]
    source, curvature = laplacians if seconds else air, 2.0 * viscosity / (radius * radius)
    ground = SURFACE * depth + LANES
    others, needed = (tracers, range(depth)) if seconds else (air, range(ground, ground + LANES))
    for turn in range(start, stop):
        if turn < len(plan.columns):
            metric = line(plan.metric, (turn, 0))
            nodes, out = places(source, plan.columns, turn), places(slots, plan.slots, turn)
            for k in range(0, depth, LANES):
                at_u, at_v, at_t = U * depth + k, V * depth + k, T * depth + k
                fetch_ahead(plan, turn, k, depth, air, range(ENERGY * depth))
                u, v = gather(nodes, at_u), gather(nodes, at_v)
                east, north = vector_diffusion(u, v, of_divergence, viscosity, metric)
                scatter(out, at_u, east)
                scatter(out, at_v, north)
                fetch_ahead(plan, turn, k, depth, laplacians, range(ENERGY * depth))
                fetch_ahead(plan, turn, k, depth, others, needed)
                heat = gather(nodes, at_t)
                if not seconds:
                    cooling = by_lane(load(line(levels, (TERRAIN, 0)), k))
                    heat = heat + cooling * gather(nodes, ground)
                scatter(out, at_t, diffusion(heat, by_lane(filled(viscosity)), metric))
        for n in range(plan.due[turn], plan.due[turn + 1]):
            column, terms = plan.sums[n, COLUMN], summed(plan, n, slots, ENERGY * depth)
            given, per_area = line(source, (column, 0)), plan.per_area[column]
            target = line(air if seconds else laplacians, (column, 0))
            for k in range(0, depth, LANES):
                at_u, at_v, at_t = U * depth + k, V * depth + k, T * depth + k
                new_u = per_area * load(terms, at_u) + curvature * load(given, at_u)
                new_v = per_area * load(terms, at_v) + curvature * load(given, at_v)
                new_t = per_area * load(terms, at_t)
                if seconds:
                    sponge = load(line(levels, (SPONGE, 0)), k)
                    du = seconds * (sponge * load(given, at_u) - new_u)
                    dv = seconds * (sponge * load(given, at_v) - new_v)
                    dt = seconds * (sponge * load(given, at_t) - new_t)
                    new_u, new_v = load(target, at_u) + du, load(target, at_v) + dv
                    gain = du * (new_u - 0.5 * du) + dv * (new_v - 0.5 * dv)
                    humidity = load(line(tracers, (column, 0)), k)
                    dt -= gain / (gas.capacity + gas.moist_capacity * humidity)
                    new_t = load(target, at_t) + dt
                store(target, at_u, new_u)
                store(target, at_v, new_v)
                store(target, at_t, new_t)
