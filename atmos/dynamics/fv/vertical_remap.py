"""Conservative piecewise-parabolic remapping of a section from one set of layers to another.

The amount between an interface's old and new places passes from one layer to the next, so the
remap is a vertical advection step. `plan_remap` does what depends only on the layers, once for all
fields. Edge values on uneven layers are those of Colella and Woodward (1984, equations 1.6, 1.7).
"""

from atmos.dynamics.fv.layout import copy, fill, spare_sheet
from atmos.numerics.arrays import Array, Sheet, row
from atmos.numerics.ppm import limited_mismatch, swept_excess
from atmos.numerics.row_jit import routine
from atmos.numerics.vector_math import larger, select, smaller

PLAN_SECTIONS = 12
"""The sections of scratch in a plan: nine of coefficients, and three that each remap overwrites."""
(
    _DEPTH,
    _FROM_ABOVE,
    _FROM_BELOW,
    _EDGE_JUMP,
    _EDGE_UPPER,
    _EDGE_LOWER,
    _SHIFT,
    _FRACTION,
    _PER_NEW_DEPTH,
    _MISMATCH,
    _EDGE,
    _SWEPT,
) = range(PLAN_SECTIONS)


@routine
def plan_remap(old: Sheet, new: Sheet, plan: Array, nlev: int, nlon: int) -> None:
    """Prepare to remap between two sections of interfaces, which share their top and bottom."""
    depth = spare_sheet(plan, _DEPTH)
    for k in range(nlev):
        above, below, layer = row(old, k), row(old, k + 1), row(depth, k)
        new_above, new_below = row(new, k), row(new, k + 1)
        per_new_depth = row(spare_sheet(plan, _PER_NEW_DEPTH), k)
        for i in range(nlon):
            layer[i] = below[i] - above[i]
            per_new_depth[i] = 1.0 / (new_below[i] - new_above[i])
    copy(row(depth, 0), row(depth, -1), nlon)
    copy(row(depth, nlev - 1), row(depth, nlev), nlon)
    for k in range(1, nlev - 1):
        upper, centre, lower = row(depth, k - 1), row(depth, k), row(depth, k + 1)
        from_above, from_below = (
            row(spare_sheet(plan, _FROM_ABOVE), k),
            row(spare_sheet(plan, _FROM_BELOW), k),
        )
        for i in range(nlon):
            a, b, c = upper[i], centre[i], lower[i]
            scale = 0.5 * b / ((a + b + c) * (a + b) * (b + c))
            from_above[i] = scale * (b + 2.0 * c) * (b + c)
            from_below[i] = scale * (2.0 * a + b) * (a + b)
    for k in range(1, nlev):
        d0, d1, d2, d3 = row(depth, k - 2), row(depth, k - 1), row(depth, k), row(depth, k + 1)
        jump, upper = row(spare_sheet(plan, _EDGE_JUMP), k), row(spare_sheet(plan, _EDGE_UPPER), k)
        lower = row(spare_sheet(plan, _EDGE_LOWER), k)
        for i in range(nlon):
            a, b, c, d = d0[i], d1[i], d2[i], d3[i]
            scale = 2.0 / ((a + b + c + d) * (2.0 * b + c) * (b + 2.0 * c))
            up, down = scale * (a + b) * (b + 2.0 * c), scale * (c + d) * (2.0 * b + c)
            jump[i] = b * (1.0 + c * (up - down)) / (b + c)
            upper[i] = c * down
            lower[i] = b * up
        before, after = row(old, k), row(new, k)
        shift, fraction = row(spare_sheet(plan, _SHIFT), k), row(spare_sheet(plan, _FRACTION), k)
        for i in range(nlon):
            move = after[i] - before[i]
            fraction[i] = move / select(move > 0.0, d2[i], d1[i])
            shift[i] = move
    for k in (0, nlev):
        fill(row(spare_sheet(plan, _SHIFT), k), 0.0, nlon)
        fill(row(spare_sheet(plan, _SWEPT), k), 0.0, nlon)


@routine
def _reconstruct(values: Sheet, plan: Array, bounded: bool, nlev: int, nlon: int) -> None:
    """Find each layer's mismatch and the value at each interface."""
    mismatch, edges, depth = (
        spare_sheet(plan, _MISMATCH),
        spare_sheet(plan, _EDGE),
        spare_sheet(plan, _DEPTH),
    )
    for k in range(1, nlev - 1):
        upper, q, lower = row(values, k - 1), row(values, k), row(values, k + 1)
        from_above, from_below = (
            row(spare_sheet(plan, _FROM_ABOVE), k),
            row(spare_sheet(plan, _FROM_BELOW), k),
        )
        slope = row(mismatch, k)
        for i in range(nlon):
            back, ahead = q[i] - upper[i], lower[i] - q[i]
            slope[i] = limited_mismatch(from_above[i] * back + from_below[i] * ahead, back, ahead)
    for k, pair in ((0, 0), (nlev - 1, nlev - 2)):
        upper, lower, slope = row(values, pair), row(values, pair + 1), row(mismatch, k)
        own, first, second = row(depth, k), row(depth, pair), row(depth, pair + 1)
        for i in range(nlon):
            slope[i] = (lower[i] - upper[i]) * own[i] / (first[i] + second[i])
    for k in range(1, nlev):
        upper, lower, edge = row(values, k - 1), row(values, k), row(edges, k)
        upper_slope, lower_slope = row(mismatch, k - 1), row(mismatch, k)
        jump, from_upper = (
            row(spare_sheet(plan, _EDGE_JUMP), k),
            row(spare_sheet(plan, _EDGE_UPPER), k),
        )
        from_lower = row(spare_sheet(plan, _EDGE_LOWER), k)
        for i in range(nlon):
            a, b = upper[i], lower[i]
            curvature = from_upper[i] * upper_slope[i] - from_lower[i] * lower_slope[i]
            value = a + (jump[i] * (b - a) + curvature)
            edge[i] = smaller(larger(value, smaller(a, b)), larger(a, b))
    for k, outer, inner in ((0, 0, 1), (nlev - 1, nlev, nlev - 1)):
        q, outer_edge, inner_edge = row(values, k), row(edges, outer), row(edges, inner)
        for i in range(nlon):
            outer_edge[i] = 2.0 * q[i] - inner_edge[i]
        if bounded:
            fill(row(mismatch, k), 0.0, nlon)


@routine
def _long_sweep(values: Sheet, plan: Array, k: int, i: int, nlev: int) -> float:
    """The mean value that interface `k` sweeps up where it crosses more than one layer."""
    depth, edges = spare_sheet(plan, _DEPTH), spare_sheet(plan, _EDGE)
    shift = row(spare_sheet(plan, _SHIFT), k)[i]
    layer, direction, last = (k, 1, nlev - 1) if shift > 0.0 else (k - 1, -1, 0)
    first = row(values, layer)[i]
    remaining, excess = abs(shift), 0.0
    while layer != last and remaining > row(depth, layer)[i]:
        excess += row(depth, layer)[i] * (row(values, layer)[i] - first)
        remaining -= row(depth, layer)[i]
        layer += direction
    q, fraction = row(values, layer)[i], remaining / row(depth, layer)[i]
    top, bottom = row(edges, layer)[i] - q, row(edges, layer + 1)[i] - q
    near, far = (top, bottom) if shift > 0.0 else (bottom, top)
    part = q + swept_excess(fraction, near, far, row(spare_sheet(plan, _MISMATCH), layer)[i])
    return first + (excess + remaining * (part - first)) / abs(shift)


@routine
def remap(values: Sheet, plan: Array, bounded: bool, nlev: int, nlon: int) -> None:
    """Remap a section of layer means in place, keeping each column's integral.

    The top and bottom layers are linear; if `bounded` they are flat, so that no new extreme arises.
    """
    _reconstruct(values, plan, bounded, nlev, nlon)
    mismatch, edges = spare_sheet(plan, _MISMATCH), spare_sheet(plan, _EDGE)
    for k in range(1, nlev):
        upper, lower, swept = row(values, k - 1), row(values, k), row(spare_sheet(plan, _SWEPT), k)
        edge_above, edge, edge_below = row(edges, k - 1), row(edges, k), row(edges, k + 1)
        upper_slope, lower_slope = row(mismatch, k - 1), row(mismatch, k)
        fraction = row(spare_sheet(plan, _FRACTION), k)
        long_steps = 0
        for i in range(nlon):
            c = fraction[i]
            down = c > 0.0
            q, far = select(down, lower[i], upper[i]), select(down, edge_below[i], edge_above[i])
            slope = select(down, lower_slope[i], upper_slope[i])
            swept[i] = q + swept_excess(abs(c), edge[i] - q, far - q, slope)
            long_steps += abs(c) > 1.0
        if long_steps:
            for i in range(nlon):
                if abs(fraction[i]) > 1.0:
                    swept[i] = _long_sweep(values, plan, k, i, nlev)
    for k in range(nlev):
        layer, per_new_depth = row(values, k), row(spare_sheet(plan, _PER_NEW_DEPTH), k)
        top_shift, top = row(spare_sheet(plan, _SHIFT), k), row(spare_sheet(plan, _SWEPT), k)
        bottom_shift, bottom = (
            row(spare_sheet(plan, _SHIFT), k + 1),
            row(spare_sheet(plan, _SWEPT), k + 1),
        )
        for i in range(nlon):
            q = layer[i]
            gain = bottom_shift[i] * (bottom[i] - q) - top_shift[i] * (top[i] - q)
            layer[i] = q + gain * per_new_depth[i]
