"""Balanced mid-latitude jets, with the bump in the wind that starts a baroclinic wave."""

import math

import numpy as np

from atmos.core.planet import Planet
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.inputs.profiles import Atmosphere, newton
from atmos.inputs.sphere import cosine_of_distance
from atmos.numerics.arrays import Array

_LAPSE_RATE = 0.005  # K/m, in both tests
_BUMP_LAT = math.radians(40.0)
_BUMP_LON = math.radians(20.0)
_BUMP_RADIUS = 0.1  # planet radii
_BUMP_SPEED = 1.0  # m/s


def _bump_distance(lat: Array, lon: Array) -> Array:
    """In radii of the bump."""
    return np.arccos(cosine_of_distance(lat, lon, _BUMP_LAT, _BUMP_LON)) / _BUMP_RADIUS


class JablonowskiWilliamson(Atmosphere):
    """Jablonowski and Williamson (2006), QJRMS 132, 2943, with eta = p / 1000 hPa."""

    JET_SPEED = 35.0
    JET_ETA = 0.252
    TROPOPAUSE_ETA = 0.2
    SURFACE_TEMPERATURE = 288.0
    STRATOSPHERE_WARMING = 4.8e5

    def __init__(self, planet: Planet, gas_constant: float, perturbed: bool) -> None:
        self._gas_constant = gas_constant
        self._exponent = gas_constant * _LAPSE_RATE / planet.gravity
        self._equator_speed = planet.radius * planet.rotation_rate
        self._bump_speed = _BUMP_SPEED if perturbed else 0.0

    def _phase(self, eta: Array) -> Array:
        return (eta - self.JET_ETA) * (math.pi / 2)

    def _jet(self, eta: Array) -> Array:
        return self.JET_SPEED * np.cos(self._phase(eta)) ** 1.5

    def _balance(self, lat: Array) -> tuple[Array, Array]:
        """The factors of the jet speed's square, and of the speed, in the geopotential."""
        sine, cosine = np.sin(lat), np.cos(lat)
        curvature = 10 / 63 - 2 * sine**6 * (cosine**2 + 1 / 3)
        coriolis = 1.6 * cosine**3 * (sine**2 + 2 / 3) - math.pi / 4
        return curvature, self._equator_speed * coriolis

    def _geopotential(self, lat: Array, eta: Array) -> Array:
        """Below the tropopause."""
        curvature, coriolis = self._balance(lat)
        mean = self._gas_constant * self.SURFACE_TEMPERATURE * (1 - eta**self._exponent)
        return mean / self._exponent + self._jet(eta) * (self._jet(eta) * curvature + coriolis)

    def temperature(self, lat: Array, pressure: Array) -> Array:
        eta = pressure / REFERENCE_PRESSURE
        mean = self.SURFACE_TEMPERATURE * eta**self._exponent
        mean += self.STRATOSPHERE_WARMING * np.maximum(self.TROPOPAUSE_ETA - eta, 0.0) ** 5
        curvature, coriolis = self._balance(lat)
        jet = self._jet(eta)
        shear = -0.75 * math.pi * jet * np.tan(self._phase(eta))  # d(jet) / d(eta)
        return mean - eta / self._gas_constant * shear * (2 * jet * curvature + coriolis)

    def own_terrain(self, lat: Array) -> Array:
        return self._geopotential(lat, np.ones_like(lat))

    def surface_pressure(self, lat: Array, geopotential: Array) -> Array:
        def slope(log_eta: Array) -> Array:
            return -self._gas_constant * self.temperature(lat, REFERENCE_PRESSURE * np.exp(log_eta))

        log_eta = newton(
            lambda log_eta: self._geopotential(lat, np.exp(log_eta)) - geopotential,
            slope,
            np.zeros_like(geopotential),
            steps=6,
        )
        return REFERENCE_PRESSURE * np.exp(log_eta)

    def zonal_wind(self, lat: Array, lon: Array, pressure: Array) -> Array:
        jet = self._jet(pressure / REFERENCE_PRESSURE) * np.sin(2 * lat) ** 2
        return jet + self._bump_speed * np.exp(-(_bump_distance(lat, lon) ** 2))


class Ullrich(Atmosphere):
    """Ullrich et al. (2014), QJRMS 140, 1590, for a shallow atmosphere, as DCMIP2016 sets it up."""

    EQUATOR_TEMPERATURE = 310.0
    POLE_TEMPERATURE = 240.0
    JET_DEPTH = 2.0  # scale heights
    JET_POWER = 3
    BUMP_TOP = 15.0e3
    SURFACE_HUMIDITY = 0.018
    HUMID_LATITUDES = math.radians(40.0)
    HUMID_DEPTH = 34.0e3  # Pa
    HUMID_TOP = 10.0e3  # Pa
    STRATOSPHERE_HUMIDITY = 1.0e-12

    def __init__(self, planet: Planet, gas_constant: float, perturbed: bool, moist: bool) -> None:
        self._planet = planet
        self._moist = moist
        self._bump_speed = _BUMP_SPEED if perturbed else 0.0
        self._gravity_over_r = planet.gravity / gas_constant
        equator, pole = self.EQUATOR_TEMPERATURE, self.POLE_TEMPERATURE
        self._mean_temperature = 0.5 * (equator + pole)
        self._depth = self.JET_DEPTH * self._mean_temperature / self._gravity_over_r
        self._polar_excess = 1 / pole - 1 / self._mean_temperature
        self._contrast = 0.5 * (self.JET_POWER + 2) * (1 / pole - 1 / equator)

    def _excess(self, lat: Array) -> Array:
        """1 / Tv at sea level, less that of the mean temperature."""
        power, cosine = self.JET_POWER, np.cos(lat)
        shape = cosine**power - power / (power + 2) * cosine ** (power + 2)
        return self._polar_excess - self._contrast * shape

    def _inverse_temperature(self, lat: Array, height: Array) -> Array:
        """1 / Tv."""
        scaled = (height / self._depth) ** 2
        background = np.exp(_LAPSE_RATE * height / self._mean_temperature) / self._mean_temperature
        return background + self._excess(lat) * (1 - 2 * scaled) * np.exp(-scaled)

    def _ascent(self, lat: Array, height: Array) -> Array:
        """ln(P0 / p)."""
        background = np.expm1(_LAPSE_RATE * height / self._mean_temperature) / _LAPSE_RATE
        jet = self._excess(lat) * height * np.exp(-((height / self._depth) ** 2))
        return self._gravity_over_r * (background + jet)

    def _height(self, lat: Array, pressure: Array) -> Array:
        ascent = np.log(REFERENCE_PRESSURE / pressure)
        without_jet = np.log1p(ascent * _LAPSE_RATE / self._gravity_over_r)
        return newton(
            lambda height: self._ascent(lat, height) - ascent,
            lambda height: self._gravity_over_r * self._inverse_temperature(lat, height),
            without_jet * self._mean_temperature / _LAPSE_RATE,
            steps=4,
        )

    def temperature(self, lat: Array, pressure: Array) -> Array:
        virtual = 1 / self._inverse_temperature(lat, self._height(lat, pressure))
        return virtual / (1 + self._planet.virtual_factor * self.mixing_ratios(lat, pressure)["Q"])

    def surface_pressure(self, lat: Array, geopotential: Array) -> Array:
        return REFERENCE_PRESSURE * np.exp(-self._ascent(lat, geopotential / self._planet.gravity))

    def mixing_ratios(self, lat: Array, pressure: Array) -> dict[str, Array]:
        if not self._moist:
            return super().mixing_ratios(lat, pressure)
        decay = (lat / self.HUMID_LATITUDES) ** 4
        decay = decay + ((pressure - REFERENCE_PRESSURE) / self.HUMID_DEPTH) ** 2
        humid = self.SURFACE_HUMIDITY * np.exp(-decay)
        return {"Q": np.where(pressure > self.HUMID_TOP, humid, self.STRATOSPHERE_HUMIDITY)}

    def zonal_wind(self, lat: Array, lon: Array, pressure: Array) -> Array:
        planet, power, cosine = self._planet, self.JET_POWER, np.cos(lat)
        height = self._height(lat, pressure)
        # The gradient-wind balance is u (u + 2 frame) = forcing.
        frame = planet.rotation_rate * planet.radius * cosine
        forcing = self._contrast * height * np.exp(-((height / self._depth) ** 2))
        forcing *= planet.gravity * power * (cosine**power - cosine ** (power + 2))
        forcing /= self._inverse_temperature(lat, height)
        jet = np.copysign(np.sqrt(np.maximum(frame**2 + forcing, 0.0)), frame) - frame
        rise = np.clip(height / self.BUMP_TOP, 0.0, 1.0)
        distance = _bump_distance(lat, lon)
        bump = np.where(distance < 1, np.exp(-(distance**2)), 0.0)
        return jet + self._bump_speed * bump * (1 - 3 * rise**2 + 2 * rise**3)
