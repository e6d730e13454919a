"""A moist, zonally symmetric climate in gradient-wind balance, made from NRLMSISE-00.

The wind that balances MSIS's temperatures is singular at the equator and far too strong in the
thermosphere, where drag holds the pressure gradient. So the wind is tamed, and the temperature
is then derived again from the wind, keeping its global mean at each pressure. The balance is exact.

Tables are (pressure, latitude), from the top down and from south to north.
"""

from collections.abc import Callable

import numpy as np

from atmos.core.planet import Planet
from atmos.core.saturation import FREEZING_POINT, goff_gratch_ice, goff_gratch_water
from atmos.inputs import msis
from atmos.inputs.profiles import Atmosphere
from atmos.numerics.arrays import Array, IntArray

DRY_PRESSURE_WITH_TOPOGRAPHY = 98288.0
DRY_PRESSURE_WITHOUT_TOPOGRAPHY = 101325.0 - 245.0
"""Pa: the global means of the weight of dry air that CAM fixes."""
FASTEST_WIND = 120.0
"""m/s."""

_SEA_LEVEL = 101325.0
_LAT_STEP = np.radians(1.0)
_LAT = np.arange(-90, 91) * _LAT_STEP
_LOG_STEP = 0.05
_ROWS_ABOVE_SEA, _ROWS_BELOW_SEA = 600, 12
_TROPICS = np.radians(13.0)  # the half-width of the belt in which the wind fades
_THERMOSPHERE = (0.1, 1.0e-3)  # Pa: between these the temperature becomes its global mean
_AIR_SEA_CONTRAST = 1.0  # K
_SEA_INFLUENCE_TOP = 2.0e4  # Pa
_STRATOSPHERE_HUMIDITY = 2.5e-6  # kg/kg, which is 4 ppmv
_TROPICAL_TROPOPAUSE, _POLAR_TROPOPAUSE = 1.0e4, 2.5e4  # Pa
_PHOTOLYSIS_BASE = 1.0  # Pa: above this the vapour falls off


class Climatology(Atmosphere):
    """The climate of a date (yyyymmdd, whose year is ignored), or with None an aquaplanet's.

    `gas_constant` gives that of dry air at pressures. The air is at rest at sea level, or, with
    the pressure of a `floor`, is there in balance with `msis_floor`.
    """

    def __init__(
        self,
        planet: Planet,
        gas_constant: Callable[[Array], Array],
        date: int | None,
        sun: msis.Sun = msis.MODERATE_SUN,
        floor: float | None = None,
    ) -> None:
        self._planet, self._date = planet, date
        self._lat = lat = _LAT
        descents = np.arange(-_ROWS_ABOVE_SEA, _ROWS_BELOW_SEA + 1) * _LOG_STEP
        self._log_pressures = np.log(_SEA_LEVEL) + descents
        self._pressure = pressure = np.exp(self._log_pressures)[:, None]
        target = msis.zonal_mean_temperature(date, lat, self._log_pressures, sun)
        if date is None:
            target = _over_aquaplanet(target, lat, pressure)
        humidity = _humidity(planet, lat, pressure, target)
        gas = gas_constant(pressure)
        thickness = gas * target * (1 + planet.virtual_factor * humidity)  # per unit of ln p
        mean = _global_mean(thickness)
        lower, upper = np.log(_THERMOSPHERE)
        kept = _smooth_step((np.log(pressure) - upper) / (lower - upper))
        anomaly = _from_sea_level(kept * (thickness - mean))
        if floor:
            given, _ = msis.zonal_mean_surface(date, lat, floor)
            anomaly += given - self._at(anomaly, lat, np.full_like(lat, floor))
        self._wind = _tamed_wind(planet, lat, anomaly)
        anomaly = _balancing_geopotential(planet, self._wind)
        virtual = (mean - np.gradient(anomaly, _LOG_STEP, axis=0)) / gas
        self._geopotential = _from_sea_level(gas * virtual)
        self._lapse = np.gradient(np.log(virtual), _LOG_STEP, axis=0)
        estimate = virtual / (1 + planet.virtual_factor * humidity)
        self._humidity = _humidity(planet, lat, pressure, estimate)
        self._temperature = virtual / (1 + planet.virtual_factor * self._humidity)

    def _log_pressure_at(self, lat: Array, geopotential: Array) -> Array:
        """Linear between the two rows of the table that a bisection finds; NaN below the table."""
        place, table, logs = (
            (lat - self._lat[0]) / _LAT_STEP,
            self._geopotential,
            self._log_pressures,
        )
        south = np.clip(place.astype(int), 0, len(self._lat) - 2)

        def at(row: IntArray) -> Array:
            return table[row, south] + (place - south) * (table[row, south + 1] - table[row, south])

        above = np.zeros(geopotential.shape, np.int64)
        below = np.full_like(above, len(table) - 1)
        for _ in range(len(table).bit_length()):
            middle = (above + below) // 2
            is_higher = at(middle) >= geopotential
            above, below = np.where(is_higher, middle, above), np.where(is_higher, below, middle)
        top, bottom = at(above), at(above + 1)
        slope = (logs[above + 1] - logs[above]) / (top - bottom)
        found = slope * np.maximum(top - geopotential, 0.0) + logs[above]
        return np.where(geopotential < bottom, np.nan, found)

    def _at(self, table: Array, lat: Array, pressure: Array) -> Array:
        row = (np.log(pressure) - self._log_pressures[0]) / _LOG_STEP
        column = (lat - self._lat[0]) / _LAT_STEP
        k = np.clip(row.astype(int), 0, table.shape[0] - 2)
        j = np.clip(column.astype(int), 0, table.shape[1] - 2)
        above, below = (
            table[n, j] + (column - j) * (table[n, j + 1] - table[n, j]) for n in (k, k + 1)
        )
        return above + (row - k) * (below - above)

    def temperature(self, lat: Array, pressure: Array) -> Array:
        return self._at(self._temperature, lat, pressure)

    def zonal_wind(self, lat: Array, lon: Array, pressure: Array) -> Array:
        return self._at(self._wind, lat, pressure)

    def mixing_ratios(self, lat: Array, pressure: Array) -> dict[str, Array]:
        return {"Q": self._at(self._humidity, lat, pressure)}

    def surface_pressure(self, lat: Array, geopotential: Array) -> Array:
        """`lat` is (lat, 1) and `geopotential` (lat, lon). NaN below the table."""
        log_pressure = self._log_pressure_at(lat, geopotential)
        # Between rows the geopotential is a parabola, bent by the lapse rate.
        between = (log_pressure - self._log_pressures[0]) / _LOG_STEP % 1.0
        bend = 0.5 * self._at(self._lapse, lat, np.exp(np.nan_to_num(log_pressure))) * _LOG_STEP**2
        return np.exp(log_pressure + bend * between * (1 - between))

    def geopotential_at(self, lat: Array, pressure: float, gas_constant: float) -> Array:
        """MSIS's, with which the wind is in balance if `pressure` is the `floor`."""
        return msis_floor(self._planet, pressure, lat, self._date)[0]

    def hold_dry_air(self, weight: float, lat: Array, terrain: Array, areas: Array) -> None:
        """Lift or lower the whole atmosphere until its dry air weighs `weight` (Pa) on average.

        That leaves the balance alone. `terrain` is (lat, lon), and `areas` (lat) the rows' weights.
        """
        vapour = _running_integral(self._humidity * self._pressure, _LOG_STEP)
        scale = self._planet.gas_constant * 280.0  # about d(geopotential) / d(ln p) at the ground
        for _ in range(5):
            surface = self.surface_pressure(lat, terrain)
            if not np.isfinite(surface).all():
                return
            dry = (surface - self._at(vapour, lat, surface)).mean(axis=1)
            self._geopotential += scale * np.log(weight / np.average(dry, weights=areas))


def msis_floor(
    planet: Planet, pressure: float, lat: Array, date: int | None
) -> tuple[Array, Array]:
    """The geopotential (m2/s2) and temperature (K) of a floor at noon of a date, at latitudes.

    They are NRLMSISE-00's zonal means, but the geopotential is that of the tamed wind: no wind can
    balance a slope across the equator.
    """
    geopotential, temperature = msis.zonal_mean_surface(date, _LAT, pressure)
    wind = _tamed_wind(planet, _LAT, geopotential[None])
    balanced = _global_mean(geopotential[None]) + _balancing_geopotential(planet, wind)
    return np.interp(lat, _LAT, balanced[0]), np.interp(lat, _LAT, temperature)


def _global_mean(table: Array) -> Array:
    return np.average(table, axis=1, weights=np.cos(_LAT))[:, None]


def _balancing_geopotential(planet: Planet, wind: Array) -> Array:
    """Its departure from the global mean."""
    frame = planet.rotation_rate * planet.radius
    slope = -wind * (2 * frame * np.sin(_LAT) + wind * np.tan(_LAT))
    geopotential = _running_integral(slope.T, _LAT_STEP).T
    return geopotential - _global_mean(geopotential)


def _smooth_step(x: Array) -> Array:
    return np.sin(0.5 * np.pi * np.clip(x, 0.0, 1.0)) ** 2


def _running_integral(values: Array, step: float) -> Array:
    """Along the first axis, by trapezoids."""
    return step * (np.cumsum(values, axis=0) - 0.5 * (values + values[0]))


def _from_sea_level(thickness: Array) -> Array:
    """The geopotential, from R Tv."""
    fall = _running_integral(thickness, _LOG_STEP)
    return fall[_ROWS_ABOVE_SEA] - fall


def _tamed_wind(planet: Planet, lat: Array, geopotential: Array) -> Array:
    """The gradient wind, faded to zero at the equator and kept below `FASTEST_WIND`."""
    frame = planet.rotation_rate * planet.radius * np.cos(lat)
    cotangent = np.divide(np.cos(lat), np.sin(lat), out=np.zeros_like(lat), where=lat != 0)
    # The balance is u (u + 2 frame) = forcing.
    forcing = -np.gradient(geopotential, _LAT_STEP, axis=1) * cotangent
    forcing *= np.expm1(-((lat / _TROPICS) ** 2)) ** 2
    wind = np.copysign(np.sqrt(np.maximum(frame**2 + forcing, 0.0)), frame) - frame
    wind[:, [0, -1]] = 0.0
    return wind / np.sqrt(np.hypot(1.0, (wind / FASTEST_WIND) ** 2))


def _over_aquaplanet(temperature: Array, lat: Array, pressure: Array) -> Array:
    """Symmetric about the equator, and drawn near the ground to the Qobs sea temperature."""
    symmetric = 0.5 * (temperature + temperature[:, ::-1])
    fall = np.sin(1.5 * np.minimum(np.abs(lat), np.pi / 3)) ** 2
    air = FREEZING_POINT + 27.0 * (1 - 0.5 * (fall + fall**2)) - _AIR_SEA_CONTRAST
    nearness = np.maximum(pressure - _SEA_INFLUENCE_TOP, 0.0) / (_SEA_LEVEL - _SEA_INFLUENCE_TOP)
    return symmetric + nearness * (air - symmetric[_ROWS_ABOVE_SEA])


def _humidity(planet: Planet, lat: Array, pressure: Array, temperature: Array) -> Array:
    """kg/kg. Relative humidity is 80% at sea level and falls with height, most in the subtropics.

    It is taken over ice below freezing. Above the tropopause there are 4 ppmv, or less where that
    would saturate.
    """
    humidity = _STRATOSPHERE_HUMIDITY * np.sqrt(np.minimum(pressure / _PHOTOLYSIS_BASE, 1.0))
    humidity = humidity * np.ones_like(lat)
    low = pressure[:, 0] > _PHOTOLYSIS_BASE
    pressure, temperature = pressure[low], np.clip(temperature[low], 100.0, 330.0)
    vapour = np.minimum(goff_gratch_water(temperature), goff_gratch_ice(temperature))
    top = _TROPICAL_TROPOPAUSE + (_POLAR_TROPOPAUSE - _TROPICAL_TROPOPAUSE) * np.sin(lat) ** 2
    depth = np.clip((pressure - top) / (_SEA_LEVEL - top), 0.0, 1.0)
    subtropics = np.exp(-(((np.degrees(np.abs(lat)) - 23.0) / 12.0) ** 2))
    relative = 0.8 * np.sqrt(depth) * (1 - 0.5 * subtropics * np.sin(np.pi * depth))

    def specific(partial: Array) -> Array:
        ratio, partial = planet.air.mass_ratio, np.minimum(partial, pressure)
        return ratio * partial / (pressure - (1 - ratio) * partial)

    floor = np.minimum(humidity[low], specific(0.8 * vapour))
    humidity[low] = np.maximum(specific(relative * vapour), floor)
    return humidity
