"""Tracer transport along floating layers, with the air's mean mass flux (CAM5 description, 3.2.13).

A step is three forward stages of half its length, of whose result it keeps two thirds (Spiteri and
Ruuth 2002). Each stage is limited within the elements, before the summation, which only averages.
Everything is written as a change in the mixing ratio, so a uniform tracer stays so to the bit.
"""

import math

from atmos.dynamics.se.layout import CHANGE, EAST, NORTH, THICKNESS
from atmos.dynamics.se.mesh import COLUMN, SHARERS, SLOTS, Plan, fetch_ahead, summed
from atmos.dynamics.se.operators import AREA, diffusion, divergence
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import inline, kernel
from atmos.numerics.lanes import (
    LANES,
    Lanes,
    filled,
    larger,
    load,
    smaller,
    store,
    total,
    where_above,
)
from atmos.numerics.tiles import (
    TILE_NODES,
    Tile,
    by_lane,
    by_node,
    clipped,
    gather,
    node_greatest,
    node_least,
    node_sum,
    places,
    scatter,
    unless_equal,
)

TRACER_STAGES = 3
KEPT_SHARE = 2.0 / 3.0
UNLIMITED, SIGN_PRESERVING, MONOTONE, MONOTONE_IN_ONE_PASS = 0, 4, 8, 9
_CORNERS = (0, 3, 12, 15)


@kernel
def survey(
    start: int,
    stop: int,
    plan: Plan,
    slots: Array,
    tracers: Array,
    surveyed: Array,
    depth: int,
    first: int,
    count: int,
) -> None:
    """A sweep before the stages, over `count` tracers from `first`.

    A record of `surveyed` gets their Laplacians; at the elements' corners, also their least and
    then their greatest values in the elements that meet there.
    """
    width, batch = count * depth, range(first * depth, (first + count) * depth)
    for turn in range(start, stop):
        if turn < len(plan.columns):
            metric = line(plan.metric, (turn, 0))
            nodes, out = places(tracers, plan.columns, turn), places(slots, plan.slots, turn)
            for k in range(0, width, LANES):
                fetch_ahead(plan, turn, k, width, tracers, batch)
                fetch_ahead(plan, turn, k, width, surveyed, range(width))
                q = gather(nodes, first * depth + k)
                low, high = node_least(q), node_greatest(q)
                scatter(out, k, diffusion(q - by_lane(low), by_lane(filled(1.0)), metric))
                for corner in _CORNERS:
                    slot = line(slots, (plan.slots[turn, corner], 0))
                    store(slot, width + k, low)
                    store(slot, 2 * width + k, high)
        for n in range(plan.due[turn], plan.due[turn + 1]):
            entry, terms = plan.sums[n], summed(plan, n, slots, width)
            result, per_area = line(surveyed, (entry[COLUMN], 0)), plan.per_area[entry[COLUMN]]
            for k in range(0, width, LANES):
                store(result, k, per_area * load(terms, k))
            for k in range(width, 2 * width if entry[SHARERS] > 2 else 0, LANES):
                low, high = load(terms, k), load(terms, width + k)
                for sharer in range(1, entry[SHARERS]):
                    slot = line(slots, (entry[SLOTS + sharer], 0))
                    low, high = smaller(low, load(slot, k)), larger(high, load(slot, width + k))
                store(result, k, low)
                store(result, width + k, high)


@inline
def limited(q: Tile, mass: Tile, low: Lanes, high: Lanes, in_one_pass: bool) -> Tile:
    """Bring an element's mixing ratios within bounds, and keep the tracer's mass.

    What is clipped is spread evenly over the nodes that have room, until none overflows; or
    `in_one_pass`, in proportion to their room. A bound gives way to the element's mean.
    The ideas are those of Guba et al. (2014) and Bradley et al. (2019), recalled and not checked.
    """
    for attempt in range(TILE_NODES + 1):
        held = clipped(q, low, high)
        excess = node_sum(mass * (q - held))
        if not total(larger(excess, 0.0 - excess)) > 0.0:
            return held
        if attempt == 0:
            mean = node_sum(mass * q) / node_sum(mass)
            low, high = smaller(low, mean), larger(high, mean)
            held = clipped(q, low, high)
            excess = node_sum(mass * (q - held))
        full = where_above(excess, 0.0, high, low)
        if in_one_pass:
            gaps = by_lane(full) - held
            share = excess / node_sum(mass * gaps)  # NaN if there is neither excess nor room
            return held + gaps * by_lane(smaller(larger(share, 0.0), 1.0))
        room = larger(node_sum(unless_equal(held, full, mass)), 1.0e-100)
        q = held + unless_equal(held, full, excess / room)
    return q


@kernel
def advect_stage(
    start: int,
    stop: int,
    plan: Plan,
    slots: Array,
    tracers: Array,
    staged: Array,
    surveyed: Array,
    flow: Array,
    minima: Array,
    depth: int,
    first: int,
    count: int,
    stage: int,
    limiter: int,
    smoothing: float,
) -> None:
    """A sweep over `count` tracers from `first`, which pass through `staged` and back.

    `smoothing` (m4) is the hyperviscosity times the time for which this stage applies it.
    """
    width, batch = count * depth, range(first * depth, (first + count) * depth)
    source, offset = (staged, 0) if stage else (tracers, first * depth)
    for turn in range(start, stop):
        if turn < len(plan.columns):
            metric, out = line(plan.metric, (turn, 0)), places(slots, plan.slots, turn)
            nodes, air = places(source, plan.columns, turn), places(flow, plan.columns, turn)
            for k in range(0, depth, LANES):
                fetch_ahead(plan, turn, k, depth, flow, range((THICKNESS + 1) * depth))
                at_east, at_north = EAST * depth + k, NORTH * depth + k
                outflow = divergence(gather(air, at_east), gather(air, at_north), metric)
                change = gather(air, CHANGE * depth + k)
                thickness = gather(air, THICKNESS * depth + k) + float(stage) * change
                mass = by_node(metric, AREA) * thickness - outflow
                per_mass = 1.0 / mass
                fetch_ahead(plan, turn, k, depth, staged, range(width))
                if stage != 1:
                    fetch_ahead(plan, turn, k, depth, tracers, batch)
                if smoothing:
                    fetch_ahead(plan, turn, k, depth, surveyed, range(width))
                for tracer in range(count):
                    at = tracer * depth + k
                    base = load(line(source, (plan.columns[turn, 0], 0)), offset + at)
                    excess = gather(nodes, offset + at) - by_lane(base)
                    east, north = excess * gather(air, at_east), excess * gather(air, at_north)
                    gain = excess * outflow - divergence(east, north, metric)
                    if smoothing:
                        laplacian = gather(places(surveyed, plan.columns, turn), at)
                        gain = gain - diffusion(laplacian, smoothing * thickness, metric)
                    low, high = filled(math.inf), filled(-math.inf)
                    if limiter >= MONOTONE:
                        for corner in _CORNERS:
                            around = line(surveyed, (plan.columns[turn, corner], 0))
                            low = smaller(low, load(around, width + at))
                            high = larger(high, load(around, 2 * width + at))
                    else:
                        floor = minima[first + tracer] if limiter == SIGN_PRESERVING else -math.inf
                        low, high = filled(floor), filled(math.inf)
                    q = gather(nodes, offset + at) + gain * per_mass
                    q = limited(q, mass, low, high, limiter == MONOTONE_IN_ONE_PASS)
                    scatter(out, at, mass * (q - gather(nodes, offset + at)))
        for n in range(plan.due[turn], plan.due[turn + 1]):
            column, gains = plan.sums[n, COLUMN], summed(plan, n, slots, width)
            old, record = line(source, (column, offset)), line(flow, (column, 0))
            own, between = line(tracers, (column, first * depth)), line(staged, (column, 0))
            for k in range(0, depth, LANES):
                at_start, step = (
                    load(record, THICKNESS * depth + k),
                    load(record, CHANGE * depth + k),
                )
                reached = at_start + (stage + 1.0) * step
                per_amount = plan.per_area[column] / reached
                if stage < TRACER_STAGES - 1:
                    for at in range(k, width, depth):
                        store(between, at, load(old, at) + per_amount * load(gains, at))
                    continue
                share = KEPT_SHARE * reached / (at_start + 2.0 * step)
                for at in range(k, width, depth):
                    moved = load(old, at) + per_amount * load(gains, at) - load(own, at)
                    store(own, at, load(own, at) + share * moved)
