"""The spectral cores' vertical differences (CAM5 description, equations 3.232 to 3.238).

They conserve energy: the hydrostatic sum is the transpose of the sum that gives omega.
"""

import numpy as np

from atmos.grid.levels import REFERENCE_PRESSURE, Levels
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel

FIXED, SIGMA = range(2)


def hybrid_table(levels: Levels) -> Array:
    """(2, lev + 1): an interface's pressure is its `FIXED` part, in Pa, plus `SIGMA` times PS."""
    return np.array([levels.hyai * REFERENCE_PRESSURE, levels.hybi])


@kernel
def vertical_motion(
    start: int,
    stop: int,
    hybrid: Array,
    surface: Array,
    u: Array,
    v: Array,
    divergence: Array,
    omega: Array,
    mass_flux: Array,
    log_tendency: Array,
) -> None:
    """Integrate the continuity equation in columns `start` to `stop`.

    `surface` (3, col) holds PS in Pa, and the eastward and northward slopes of ln PS in 1/m. The
    winds and their divergence are (lev, col). It sets `omega` (lev, col) and the downward
    `mass_flux` through interfaces, eta-dot dp/d(eta) (lev + 1, col), both in Pa/s, and the local
    rate of change of ln PS, `log_tendency` (col), in 1/s.
    """
    nlev, count = len(u), stop - start
    ps, east, north = (
        line(surface, (0, start)),
        line(surface, (1, start)),
        line(surface, (2, start)),
    )
    top, total = line(mass_flux, (0, start)), line(mass_flux, (nlev, start))
    for i in range(count):
        top[i] = 0.0
    for k in range(nlev):
        at, above, below = (k, start), line(mass_flux, (k, start)), line(mass_flux, (k + 1, start))
        uk, vk, spreading, result = line(u, at), line(v, at), line(divergence, at), line(omega, at)
        fixed, sigma = (
            hybrid[FIXED, k + 1] - hybrid[FIXED, k],
            hybrid[SIGMA, k + 1] - hybrid[SIGMA, k],
        )
        mid_sigma = 0.5 * (hybrid[SIGMA, k + 1] + hybrid[SIGMA, k])
        for i in range(count):
            advection = ps[i] * (uk[i] * east[i] + vk[i] * north[i])
            outflow, so_far = spreading[i] * (fixed + sigma * ps[i]) + sigma * advection, above[i]
            below[i] = so_far + outflow
            result[i] = mid_sigma * advection - (so_far + 0.5 * outflow)
    for k in range(1, nlev):
        flux, sigma = line(mass_flux, (k, start)), hybrid[SIGMA, k]
        for i in range(count):
            flux[i] = sigma * total[i] - flux[i]
    rate = line(log_tendency, (start,))
    for i in range(count):
        rate[i] = -total[i] / ps[i]
        total[i] = 0.0
