"""The columns of `plasma_columns`, with ions that move among them."""

import numpy as np

from atmos.core.fields import Field
from atmos.ionosphere.transport.scheme import OxygenIonTransport
from tests.ionosphere.plasma_columns import (
    RADIUS,
    depths,
    dipole_dip,
    heights,
    ions,
    plasma_columns,
    set_ions,
)

CLOSED = {"oplus_day_flux": 0.0, "oplus_night_flux": 0.0}


def plasma_globe(grid, **settings):
    extra = [Field(name, "", "") for name in ("UI", "VI")]
    settings = CLOSED | {"oplus_motion": "three_dimensional"} | settings
    return plasma_columns([OxygenIonTransport], grid, extra, **settings)


def volumes(globe):
    """Of the cells, in cm per area of the Earth's surface."""
    spread = (1 + heights(globe) / globe.setup.planet.radius) ** 2
    return depths(globe) * spread * globe.setup.grid.column_weights


def fountain(grid, speed, hours, **settings):
    """Ions of a Chapman source and a linear loss, under a drift across a dipole's shells.

    The drift is `speed` upward at the equator, and fades at shells beyond 25 degrees.
    """
    globe = plasma_globe(grid, **settings)
    z, (sine, cosine), lat = heights(globe), dipole_dip(globe), globe.setup.grid.column_lat
    across = speed * np.cos(lat) ** 3 / np.sqrt(1 + 3 * np.sin(lat) ** 2) * (1 + z / RADIUS) ** 2
    across *= np.exp(-((lat / np.radians(30)) ** 4))
    globe["WI"][:], globe["VI"][:] = across * cosine, across * sine
    air = np.minimum(globe["PMID"] / 1e-5, 1e4)
    source, loss = 300 * air * np.exp(-air / 12), 4e-4 * air**1.75
    kept = np.exp(-loss * globe.setup.dtime)
    for _ in range(round(hours * 3600 / globe.setup.dtime)):
        globe.step()
        set_ions(globe, ions(globe) * kept - source / loss * np.expm1(-loss * globe.setup.dtime))
    return globe
