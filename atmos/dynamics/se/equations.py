"""The adiabatic equations on the hybrid levels (CAM5 description, sections 3.2.8 to 3.2.11).

Only the horizontal derivatives are found in the elements. Every factor that multiplies them is
continuous, so the rest is done once in each column, after the summation, with the same result.
"""

from typing import NamedTuple

from atmos.dynamics.se.layout import (
    CHANGE,
    EAST,
    ENERGY,
    FIXED_MIDDLE,
    FIXED_THICKNESS,
    HAS_LAYER_BELOW,
    IS_LAYER,
    NORTH,
    SIGMA_BELOW,
    SIGMA_MIDDLE,
    SIGMA_THICKNESS,
    SURFACE,
    THICKNESS,
    T,
    U,
    V,
)
from atmos.dynamics.se.mesh import COLUMN, Plan, fetch_ahead, summed
from atmos.dynamics.se.operators import curl, divergence, gradient
from atmos.numerics.arrays import Array, Line, line
from atmos.numerics.jit import inline, kernel
from atmos.numerics.lane_order import (
    first_lane,
    last_lane,
    preceding,
    sums_from_first,
    sums_from_last,
)
from atmos.numerics.lanes import LANES, Lanes, filled, load, store
from atmos.numerics.tiles import by_lane, gather, places, scatter

STAGES = (1 / 4, 1 / 6, 3 / 8, 1 / 2, 1.0)
"""Each goes this share of the step from its start, at the last one's rate. The method is of second
order, and stable for waves that turn through up to `STABLE_TURN` radians in a step."""
STABLE_TURN = 4.0
VAPOUR_HEAT_CAPACITY = 1810.0
"""J/kg/K."""

_MASS = ENERGY  # where a slot has the divergence of the mass flux


class Gas(NamedTuple):
    """R and cp of dry air, and what they gain per unit of specific humidity, in J/kg/K."""

    constant: float
    moist_constant: float
    capacity: float
    moist_capacity: float


@inline
def _hybrid(levels: Array, fixed: int, sigma: int, k: int, surface_pressure: Lanes) -> Lanes:
    return load(line(levels, (fixed, 0)), k) + load(line(levels, (sigma, 0)), k) * surface_pressure


@inline
def _set_energy(air: Line, humidity: Line, levels: Array, gas: Gas) -> None:
    """A column's kinetic energy plus geopotential (equation 3.115)."""
    depth = levels.shape[1]
    pressure, ground = load(air, SURFACE * depth), load(air, SURFACE * depth + LANES)
    for k in range(depth - LANES, -1, -LANES):
        thickness = _hybrid(levels, FIXED_THICKNESS, SIGMA_THICKNESS, k, pressure)
        heat = (gas.constant + gas.moist_constant * load(humidity, k)) * load(air, T * depth + k)
        rise = heat * thickness / _hybrid(levels, FIXED_MIDDLE, SIGMA_MIDDLE, k, pressure)
        tops = ground + sums_from_last(rise)
        u, v = load(air, U * depth + k), load(air, V * depth + k)
        store(air, ENERGY * depth + k, tops + 0.5 * (u * u + v * v - rise))
        ground = first_lane(tops)


@kernel
def begin_step(
    start: int, stop: int, air: Array, origin: Array, tracers: Array, levels: Array, gas: Gas
) -> None:
    """Make columns of `air` ready for the first stage, and copy them to `origin`."""
    depth = levels.shape[1]
    for column in range(start, stop):
        now, copy = line(air, (column, 0)), line(origin, (column, 0))
        _set_energy(now, line(tracers, (column, 0)), levels, gas)
        for k in range(0, ENERGY * depth, LANES):
            store(copy, k, load(now, k))
        store(copy, ENERGY * depth, load(now, SURFACE * depth))


@inline
def _element_terms(
    element: int, plan: Plan, slots: Array, air: Array, origin: Array, levels: Array
) -> None:
    """Amounts of the horizontal terms of u, v and T, of div(dp u), and of grad(ps)."""
    depth, metric = levels.shape[1], line(plan.metric, (element, 0))
    nodes, out = places(air, plan.columns, element), places(slots, plan.slots, element)
    east, north = gradient(gather(nodes, SURFACE * depth), metric)
    scatter(out, SURFACE * depth, east)
    scatter(out, SURFACE * depth + LANES, north)
    for k in range(0, depth, LANES):
        fetch_ahead(plan, element, k, depth, air, range(SURFACE * depth + 2 * LANES))
        at_u, at_v = U * depth + k, V * depth + k
        fixed = by_lane(load(line(levels, (FIXED_THICKNESS, 0)), k))
        sigma = by_lane(load(line(levels, (SIGMA_THICKNESS, 0)), k))
        thickness = fixed + sigma * gather(nodes, SURFACE * depth)
        u, v = gather(nodes, at_u), gather(nodes, at_v)
        scatter(out, _MASS * depth + k, divergence(thickness * u, thickness * v, metric))
        east, north = gradient(gather(nodes, T * depth + k), metric)
        scatter(out, T * depth + k, gather(nodes, at_u) * east + gather(nodes, at_v) * north)
        fetch_ahead(plan, element, k, depth, origin, range(ENERGY * depth + LANES))
        scatter(out, at_v, curl(gather(nodes, at_u), gather(nodes, at_v), metric))
        east, north = gradient(gather(nodes, ENERGY * depth + k), metric)
        scatter(out, at_u, east - gather(out, at_v) * gather(nodes, at_v))
        scatter(out, at_v, north + gather(out, at_v) * gather(nodes, at_u))


@kernel
def advance_stage(
    start: int,
    stop: int,
    plan: Plan,
    slots: Array,
    air: Array,
    origin: Array,
    tracers: Array,
    flow: Array,
    coriolis: Array,
    levels: Array,
    gas: Gas,
    seconds: float,
    flow_seconds: float,
    flow_kept: float,
) -> None:
    """A sweep that sets `air` to `origin` plus `seconds` of its own tendency (3.109 to 3.114).

    A step's last stage has `flow_seconds`. It adds that much of its mass flux to the share
    `flow_kept` of `flow`, and leaves omega (Pa/s) in the energy's place.
    """
    depth = levels.shape[1]
    for turn in range(start, stop):
        if turn < len(plan.columns):
            _element_terms(turn, plan, slots, air, origin, levels)
            for k in range(0, depth, LANES):
                fetch_ahead(plan, turn, k, depth, tracers, range(depth))
                if flow_seconds:
                    fetch_ahead(plan, turn, k, depth, flow, range(THICKNESS * depth))
        for n in range(plan.due[turn], plan.due[turn + 1]):
            column = plan.sums[n, COLUMN]
            now, before = line(air, (column, 0)), line(origin, (column, 0))
            humidity, carried = line(tracers, (column, 0)), line(flow, (column, 0))
            terms = summed(plan, n, slots, SURFACE * depth + 2 * LANES)
            per_area, f = plan.per_area[column], coriolis[column]
            slope_east = per_area * load(terms, SURFACE * depth)
            slope_north = per_area * load(terms, SURFACE * depth + LANES)
            pressure, outflow = load(now, SURFACE * depth), filled(0.0)
            for k in range(0, depth, LANES):
                outflow += load(terms, _MASS * depth + k)
            outflow = per_area * last_lane(sums_from_first(outflow))
            above = u_above = v_above = t_above = filled(0.0)
            for k in range(0, depth, LANES):
                at_u, at_v, at_t = U * depth + k, V * depth + k, T * depth + k
                u, v, t, q = load(now, at_u), load(now, at_v), load(now, at_t), load(humidity, k)
                spreading = per_area * load(terms, _MASS * depth + k)
                down_to_here = above + sums_from_first(spreading)
                sinking = load(line(levels, (SIGMA_BELOW, 0)), k) * outflow - down_to_here
                sinking *= load(line(levels, (HAS_LAYER_BELOW, 0)), k)
                u_below = sinking * (load(now, at_u + 1) - u)
                v_below = sinking * (load(now, at_v + 1) - v)
                t_below = sinking * (load(now, at_t + 1) - t)

                sigma = load(line(levels, (SIGMA_MIDDLE, 0)), k)
                omega = sigma * (u * slope_east + v * slope_north) + 0.5 * spreading - down_to_here
                thickness = _hybrid(levels, FIXED_THICKNESS, SIGMA_THICKNESS, k, pressure)
                middle = _hybrid(levels, FIXED_MIDDLE, SIGMA_MIDDLE, k, pressure)
                capacity = gas.capacity + gas.moist_capacity * q
                inverse = 1.0 / (thickness * middle * capacity)  # one division for all three
                half_per_thickness = 0.5 * inverse * middle * capacity
                warming = (gas.constant + gas.moist_constant * q) * t * inverse * thickness
                push = warming * capacity * sigma

                du = f * v - per_area * load(terms, at_u) - push * slope_east
                dv = -f * u - per_area * load(terms, at_v) - push * slope_north
                dt = warming * omega - per_area * load(terms, at_t)
                du -= half_per_thickness * (u_below + preceding(u_above, u_below))
                dv -= half_per_thickness * (v_below + preceding(v_above, v_below))
                dt -= half_per_thickness * (t_below + preceding(t_above, t_below))
                span = seconds * load(line(levels, (IS_LAYER, 0)), k)
                store(now, at_u, load(before, at_u) + span * du)
                store(now, at_v, load(before, at_v) + span * dv)
                store(now, at_t, load(before, at_t) + span * dt)
                above, u_above, v_above, t_above = (
                    last_lane(down_to_here),
                    u_below,
                    v_below,
                    t_below,
                )
                if flow_seconds:
                    store(now, ENERGY * depth + k, omega)
                    _add(carried, EAST * depth + k, flow_kept, flow_seconds * thickness * u)
                    _add(carried, NORTH * depth + k, flow_kept, flow_seconds * thickness * v)
                    _add(carried, CHANGE * depth + k, flow_kept, -flow_seconds * spreading)
            store(now, SURFACE * depth, load(before, ENERGY * depth) - seconds * outflow)
            if not flow_seconds:
                _set_energy(now, humidity, levels, gas)


@inline
def _add(values: Line, at: int, kept: float, more: Lanes) -> None:
    store(values, at, kept * load(values, at) + more if kept else more)
