"""The Ampere force on the neutral wind, taken implicitly, and the heat that goes with it."""

import math

from atmos.numerics.arrays import Array, line, row, sheet
from atmos.numerics.jit import kernel

(
    STRENGTH,
    B_EAST,
    B_NORTH,
    B_UP,
    DRIFT_EAST,
    DRIFT_NORTH,
    PUSH_EAST,
    PUSH_NORTH,
    DRIFT_SQUARED,
    ROWS,
) = range(10)
"""Of `forcing`: B in T and its direction b; v = E x B / B^2 and b x v in m/s; the mean of v.v.

It is (row, lev, col), with every layer or with one that stands for all.
"""


@kernel
def describe_layers(
    start: int,
    stop: int,
    field: tuple[Array, ...],
    drift: tuple[Array, ...],
    unresolved: Array,
    forcing: Array,
) -> None:
    """Fill `forcing` from B and v (lev, col), and the unresolved field's mean square (col)."""
    variance = line(unresolved, (start,))
    for k in range(forcing.shape[1]):
        at, rows = (k, start), sheet(forcing, (0, k, start), 0)
        east, north, up = line(field[0], at), line(field[1], at), line(field[2], at)
        vx, vy, vz = line(drift[0], at), line(drift[1], at), line(drift[2], at)
        for i in range(stop - start):
            b = math.sqrt(east[i] * east[i] + north[i] * north[i] + up[i] * up[i])
            per_tesla = 1.0 / b
            bx, by, bz = east[i] * per_tesla, north[i] * per_tesla, up[i] * per_tesla
            row(rows, STRENGTH)[i], row(rows, B_UP)[i] = b, bz
            row(rows, B_EAST)[i], row(rows, B_NORTH)[i] = bx, by
            row(rows, DRIFT_EAST)[i], row(rows, DRIFT_NORTH)[i] = vx[i], vy[i]
            row(rows, PUSH_EAST)[i] = by * vz[i] - bz * vy[i]
            row(rows, PUSH_NORTH)[i] = bz * vx[i] - bx * vz[i]
            resolved = vx[i] * vx[i] + vy[i] * vy[i] + vz[i] * vz[i]
            row(rows, DRIFT_SQUARED)[i] = resolved + variance[i] * per_tesla * per_tesla


@kernel
def accelerate(
    start: int,
    stop: int,
    dt: float,
    gravity: float,
    forcing: Array,
    air: tuple[Array, ...],
    conductivities: tuple[Array, ...],
    tendencies: tuple[Array, ...],
    supply: Array,
) -> None:
    """du/dt = l1 (v - u)_perp + l2 b x (v - u) for a horizontal u, by backward Euler.

    `air` is U, V, T, PMID, PDEL, RAIRV and CPAIRV, and the first three change. `conductivities`
    (Pedersen, Hall) set the layers. `tendencies` are those of U, V and T. The heat is that of the
    currents at the new wind, and the kinetic energy that the implicit step loses; so with the
    change of wind it adds up to J.E, whose integral `supply` (col) is in W/m2.
    """
    count, total = stop - start, line(supply, (start,))
    for i in range(count):
        total[i] = 0.0
    for k in range(len(conductivities[0])):
        at, rows = (k, start), sheet(forcing, (0, min(k, forcing.shape[1] - 1), start), 0)
        b, bx, by, bz = row(rows, STRENGTH), row(rows, B_EAST), row(rows, B_NORTH), row(rows, B_UP)
        vx, vy, squared = row(rows, DRIFT_EAST), row(rows, DRIFT_NORTH), row(rows, DRIFT_SQUARED)
        px, py = row(rows, PUSH_EAST), row(rows, PUSH_NORTH)
        u, v, t, p = line(air[0], at), line(air[1], at), line(air[2], at), line(air[3], at)
        thickness, r, capacity = line(air[4], at), line(air[5], at), line(air[6], at)
        pedersen, hall = line(conductivities[0], at), line(conductivities[1], at)
        du, dv, heating = line(tendencies[0], at), line(tendencies[1], at), line(tendencies[2], at)
        for i in range(count):
            per_siemens = b[i] * b[i] * r[i] * t[i] / p[i]
            l1, l2 = per_siemens * pedersen[i], per_siemens * hall[i]
            xx, yy = l1 * (1.0 - bx[i] * bx[i]), l1 * (1.0 - by[i] * by[i])
            skew, turn = -l1 * bx[i] * by[i], l2 * bz[i]
            xy, yx = skew - turn, skew + turn
            fx = l1 * vx[i] + l2 * px[i] - xx * u[i] - xy * v[i]
            fy = l1 * vy[i] + l2 * py[i] - yx * u[i] - yy * v[i]
            xx, xy, yx, yy = 1.0 + dt * xx, dt * xy, dt * yx, 1.0 + dt * yy
            inverse = 1.0 / (xx * yy - xy * yx)
            ax, ay = inverse * (yy * fx - xy * fy), inverse * (xx * fy - yx * fx)
            east, north = u[i] + dt * ax, v[i] + dt * ay
            parallel, following = bx[i] * east + by[i] * north, vx[i] * east + vy[i] * north
            slip = squared[i] - 2.0 * following + east * east + north * north - parallel * parallel
            warming = (l1 * slip + 0.5 * dt * (ax * ax + ay * ay)) / capacity[i]
            work = l1 * (squared[i] - following) + l2 * (px[i] * east + py[i] * north)
            total[i] += work * thickness[i] / gravity
            du[i], dv[i], heating[i] = ax, ay, warming
            u[i], v[i], t[i] = east, north, t[i] + dt * warming
