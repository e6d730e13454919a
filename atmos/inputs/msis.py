"""The global mean of NRLMSISE-00 (Picone et al. 2002), as a function of pressure."""

import functools
from typing import NamedTuple

import numpy as np

from atmos.inputs.profiles import Sounding
from atmos.numerics.arrays import Array

SOLAR_FLUX = 150.0
"""F10.7, daily and 81-day mean."""
GEOMAGNETIC_AP = 4.0
LOWEST_PRESSURE = 1.0e-8
"""Pa. The profile ends here, near 850 km."""
GASES = ("O", "O2", "H")

_EQUINOX = "2000-03-20T12:00"
_BOLTZMANN = 1.38065e-23
_MOLAR_MASSES = {"N2": 28.0, "O2": 32.0, "O": 16.0, "HE": 4.0, "H": 1.0, "AR": 40.0, "N": 14.0}
_SEA_LEVEL_PRESSURE = 101325.0


class _Profile(NamedTuple):
    log_pressures: Array
    temperatures: Array
    mixing_ratios: dict[str, Array]


@functools.cache
def _global_mean() -> _Profile:
    import pymsis

    sines, weights = np.polynomial.legendre.leggauss(6)
    longitudes = np.arange(0.0, 360.0, 60.0)
    kilometres = np.concatenate([np.arange(0, 140), np.geomspace(140, 1500, 100)])
    # Giving every index keeps pymsis from downloading them.
    output = pymsis.calculate(
        np.datetime64(_EQUINOX),
        longitudes,
        np.degrees(np.arcsin(sines)),
        kilometres,
        f107s=[SOLAR_FLUX],
        f107as=[SOLAR_FLUX],
        aps=[[GEOMAGNETIC_AP] * 7],
        version=0,
    )
    # Gases that the model omits at some height are NaN there.
    columns = np.nan_to_num(output.astype(np.float64)).reshape(-1, *output.shape[-2:])
    temperature = columns[..., pymsis.Variable.TEMPERATURE]
    numbers = {gas: columns[..., pymsis.Variable[gas]] for gas in _MOLAR_MASSES}
    mass = sum(numbers[gas] * molar_mass for gas, molar_mass in _MOLAR_MASSES.items())
    log_pressure = np.log(sum(numbers.values()) * _BOLTZMANN * temperature)
    common = np.linspace(np.log(LOWEST_PRESSURE), np.log(_SEA_LEVEL_PRESSURE), 600)

    def mean(values: Array) -> Array:
        on_common = [
            np.interp(common, levels[::-1], column[::-1])
            for levels, column in zip(log_pressure, values, strict=True)
        ]
        return np.average(on_common, axis=0, weights=np.tile(weights, len(longitudes)))

    ratios = {gas: mean(numbers[gas] * _MOLAR_MASSES[gas] / mass) for gas in GASES}
    return _Profile(common, mean(temperature), ratios)


def msis_mixing_ratio(gas: str, pressure: Array) -> Array:
    """The mass of one of `GASES` per unit mass of air, at pressures in Pa."""
    profile = _global_mean()
    return np.interp(np.log(pressure), profile.log_pressures, profile.mixing_ratios[gas])


class MsisGlobalMean(Sounding):
    """Dry and at rest, with temperature and composition that depend on pressure alone."""

    def __init__(self, gas_constant: float) -> None:
        profile = _global_mean()
        super().__init__(
            profile.log_pressures, profile.temperatures, _SEA_LEVEL_PRESSURE, gas_constant
        )

    def mixing_ratios(self, lat: Array, pressure: Array) -> dict[str, Array]:
        gases = {gas: msis_mixing_ratio(gas, pressure) for gas in GASES}
        return super().mixing_ratios(lat, pressure) | gases
