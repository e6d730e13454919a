"""What the idealised moist schemes share."""

from typing import NamedTuple

from atmos.core.fields import Field
from atmos.core.planet import Planet

PRECIPITATION_FIELDS = (
    Field("PRECT", "m/s", "Total precipitation rate", None, True, "A", "lwe_precipitation_rate"),
    Field("PRECL", "m/s", "Large-scale precipitation rate", None, True),
)


class Air(NamedTuple):
    """The planet's constants, in SI units, as kernels take them."""

    gravity: float
    gas_constant: float
    vapour_gas_constant: float
    heat_capacity: float


def air_of(planet: Planet) -> Air:
    return Air(
        planet.gravity, planet.gas_constant, planet.vapour_gas_constant, planet.heat_capacity
    )
