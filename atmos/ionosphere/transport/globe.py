"""Equations 4 to 6 of Liu et al. (2018) on the whole globe, in layers that slope and move.

With P = n (Ti + Te), D the diffusivity and H the plasma's scale height, ions move along the field
b at the speed

    b.u - D (b.grad(ln P) + b_z / H),

and drift across it. A step takes the part of the gradient that lies along the layers from its
start. It then moves the ions through the layers, implicitly. The new profiles give the rest of the
gradient, and so the speed with which the ions are then carried along the layers. Each part is
positive and in flux form, and none moves a plasma in diffusive equilibrium.
"""

import math
from typing import NamedTuple

import numpy as np

from atmos.core.planet import Planet
from atmos.grid.horizontal import LatLonGrid
from atmos.ionosphere.transport import sweeps, vertical
from atmos.ionosphere.transport.frozen_flux import FrozenFlux
from atmos.ionosphere.transport.sphere import Pair, Sphere
from atmos.ionosphere.transport.vertical import CM_PER_M, GAS_CONSTANT
from atmos.numerics.arrays import Array, aligned_zeros
from atmos.parallel.workers import Workers

_DIFFUSION_NUMBER = 0.25  # the most D dt / dx^2 along the layers; a half is the linear limit
_LARGEST_CONTRAST = 1.5  # of ln P between neighbours: with more, that number would overshoot
_FREE_DIFFUSIVITY = 3.0e7  # m2/s: substeps keep the limit on D above this
_FEWEST_IONS = 1.0e-6  # 1/cm3, in logarithms
_LEVEL_RISE = 20.0e3  # m: a field line that rises less across a cell counts as level


class Plasma(NamedTuple):
    """Arrays (lev, lat, lon) in SI units, but for the density in 1/cm3."""

    density: Array
    frequency: Array
    temperature: Array
    """Ti + Te."""
    heights: Array
    depths: Array
    rise: Array
    """The speed at which a layer has been rising."""
    wind_east: Array
    wind_north: Array
    wind_through: Array
    """Upward through the layers."""
    drift_east: Array
    drift_north: Array
    drift_up: Array


class _Paths(NamedTuple):
    """What a step's substeps share."""

    direction: Pair
    """The horizontal part of b."""
    steep: Array
    """The part of b that crosses the layers."""
    wind: Array
    """Along b."""
    diffusivity: Array
    per_radius: Array
    spread: Array
    """A layer's area over the ground's."""
    depths: Array
    """Times `spread`."""
    weight: Pair
    """The differences of ln P across the faces that gravity would balance, negated."""


class Globe:
    """Steps of `dt` seconds for `nlay` layers on the whole of a grid.

    With `is_electrostatic`, the drift is known to be that of an electric potential.
    """

    def __init__(
        self,
        grid: LatLonGrid,
        nlay: int,
        planet: Planet,
        dt: float,
        workers: Workers,
        is_electrostatic: bool,
    ) -> None:
        self._sphere, self._planet, self._workers = Sphere(grid), planet, workers
        self._frozen = FrozenFlux(grid, self._sphere) if is_electrostatic else None
        longest = _DIFFUSION_NUMBER * (planet.radius * self._sphere.finest) ** 2 / _FREE_DIFFUSIVITY
        self._substeps = math.ceil(dt / longest)
        self._dt = dt / self._substeps
        self._columns = aligned_zeros((vertical.ROWS, nlay, grid.ncol))
        self._rows = self._columns.reshape(vertical.ROWS, nlay, grid.nlat, grid.nlon)
        length = max(nlay + 1, 2 * grid.nlat, grid.nlon) + sweeps.RING_MARGIN
        self._rings = aligned_zeros((workers.count, sweeps.RING_ROWS, length))
        self._cells = aligned_zeros((workers.count, 2, grid.nlat, grid.nlon))

    def advance(self, plasma: Plasma, field: Array, lid_flux: Array) -> None:
        """Change `plasma.density`. `field` is B to the east, north and up: (3, lat, lon).

        `lid_flux` (lat, lon) is as in `vertical.solve`.
        """
        paths, lift = self._survey(plasma, field / np.sqrt(sum(field * field)))
        drifting = self._drift_through_faces(plasma, paths, field)
        flows, lift = self._share_out(plasma, paths, lift)
        density, passed = self._rows[vertical.DENSITY], np.zeros(lid_flux.shape)
        density[:] = plasma.density
        for _ in range(self._substeps):
            faces = self._gradient_along_layers(plasma, paths)
            centres = self._sphere.at_centres(faces)
            push = _dot(paths.direction, centres) * paths.per_radius
            passed += self._cross_layers(plasma, paths, push, flows, lift, lid_flux)
            speed = self._speed_along_field(plasma, paths, push)
            self._follow_layers(paths, speed, self._ripples(paths, faces, centres), drifting)
        plasma.density[:] = density
        lid_flux[:] = passed / (self._substeps * paths.spread[0])

    def _survey(self, plasma: Plasma, direction: Array) -> tuple[_Paths, Array]:
        """Also returns the speed at which the wind and the drift lift ions through the layers."""
        sphere, radius, level = self._sphere, self._planet.radius, (direction[0], direction[1])
        per_radius = 1.0 / (radius + plasma.heights)
        spread = 1.0 / (radius * per_radius) ** 2
        steps = sphere.differences(plasma.heights)
        slope = sphere.at_centres(sphere.gradient(steps))
        for part in slope:
            part *= per_radius
        steep, winds = direction[2] - _dot(level, slope), (plasma.wind_east, plasma.wind_north)
        upward = plasma.wind_through * spread + plasma.rise + _dot(winds, slope)
        wind = _dot(level, winds) + direction[2] * upward
        drift = plasma.drift_up - plasma.rise - _dot((plasma.drift_east, plasma.drift_north), slope)

        fineness = (abs(level[0]) / sphere.spacings[0] + abs(level[1]) / sphere.spacings[1]) ** 2
        energy = GAS_CONSTANT * plasma.temperature
        least = energy * (fineness * (self._dt / (_DIFFUSION_NUMBER * radius**2)))
        frequency = np.maximum(plasma.frequency, least, out=self._rows[vertical.FREQUENCY])
        self._rows[vertical.TEMPERATURE] = plasma.temperature
        self._rows[vertical.STEEPNESS] = spread * steep * steep
        per_height = self._planet.gravity / (spread * energy)
        east, north = sphere.on_faces(per_height, per_height)
        weight = (east * steps[0], north * steps[1])
        depths, diffusivity = spread * plasma.depths, energy / frequency
        paths = _Paths(level, steep, wind, diffusivity, per_radius, spread, depths, weight)
        return paths, steep * wind + drift

    def _share_out(self, plasma: Plasma, paths: _Paths, lift: Array) -> tuple[Array, Array]:
        """The flows for `sweeps.lift`, and the rest of `lift`, both times the layers' spread.

        The implicit step is upwind where little diffuses, so there the sweep takes over.
        """
        lift, steepness = lift * paths.spread, self._rows[vertical.STEEPNESS]
        square = lift * lift
        mixing = (steepness * paths.diffusivity / plasma.depths) ** 2
        swept = lift * square / (square + mixing + 1.0e-200)
        flows = np.empty_like(swept)
        np.add(swept[1:], swept[:-1], out=flows[1:])
        flows *= 0.5 * self._dt
        gravity = self._planet.gravity / paths.spread[0]
        spilling = np.maximum(
            lift[0] - steepness[0] * gravity / self._rows[vertical.FREQUENCY, 0], 0
        )
        flows[0] = self._dt * np.minimum(swept[0], spilling)
        return flows, lift - swept

    def _drift_through_faces(self, plasma: Plasma, paths: _Paths, field: Array) -> Pair:
        """The volumes that it carries in a second, per square of the planet's radius."""
        sphere, scale = self._sphere, paths.depths * paths.per_radius
        drift = (plasma.drift_east, plasma.drift_north, plasma.drift_up)
        flows = sphere.through_faces(sphere.on_faces(*drift[:2]))
        if self._frozen:
            for flow, correction in zip(flows, self._frozen.correction(drift, field), strict=True):
                flow += correction
        east, north = sphere.on_faces(scale, scale)
        return east * flows[0], north * flows[1]

    def _pressure_logarithm(self, plasma: Plasma) -> Array:
        return np.log((self._rows[vertical.DENSITY] + _FEWEST_IONS) * plasma.temperature)

    def _gradient_along_layers(self, plasma: Plasma, paths: _Paths) -> Pair:
        """Of ln P, with gravity's part, on the faces."""
        steps = self._sphere.differences(self._pressure_logarithm(plasma))
        for step, weight in zip(steps, paths.weight, strict=True):
            step += weight
            np.clip(step, -_LARGEST_CONTRAST, _LARGEST_CONTRAST, out=step)
        return self._sphere.gradient(steps)

    def _cross_layers(
        self, plasma: Plasma, paths: _Paths, push: Array, flows: Array, lift: Array, asked: Array
    ) -> Array:
        """Returns the flux through the lid, per area of the ground."""
        columns, (nlay, ncol) = self._columns, self._columns.shape[1:]
        heights, depths, flows = (
            a.reshape(nlay, ncol) for a in (plasma.heights, paths.depths, flows)
        )
        lost, density = np.zeros(ncol), columns[vertical.DENSITY]

        def task(worker: int, start: int, stop: int) -> None:
            sweeps.lift(start, stop, depths, flows, density, lost, self._rings[worker])

        self._workers.over_range(ncol, task)
        constants = (0, ncol, self._dt, self._planet.gravity, self._planet.radius)
        self._rows[vertical.LIFT] = lift - paths.spread * paths.steep * paths.diffusivity * push
        vertical.couple(*constants, heights, columns)
        self._rows[vertical.LIFT, 0] = lift[0]  # no diffusion spills over the lid
        flux = (asked * paths.spread[0]).ravel()
        vertical.solve(*constants, (heights, depths), columns, flux)
        return (flux + lost * (CM_PER_M / self._dt)).reshape(asked.shape)

    def _speed_along_field(self, plasma: Plasma, paths: _Paths, push: Array) -> Array:
        """It is no faster than sound."""
        radius, temperature = self._planet.radius, plasma.temperature
        upward = np.diff(self._pressure_logarithm(plasma), axis=0) / np.diff(plasma.heights, axis=0)
        weight = 2.0 * self._planet.gravity * radius * radius / GAS_CONSTANT
        upward += (
            weight
            * paths.per_radius[1:]
            * paths.per_radius[:-1]
            / (temperature[1:] + temperature[:-1])
        )
        mean = np.concatenate([upward[:1], 0.5 * (upward[1:] + upward[:-1]), upward[-1:]])
        speed = paths.wind - paths.diffusivity * (push + paths.steep * mean)
        speed[[0, -1]] *= 0.5  # only their inner halves take part in the implicit step
        sound = np.sqrt(GAS_CONSTANT * temperature)
        return np.clip(speed, -sound, sound)

    def _ripples(self, paths: _Paths, faces: Pair, centres: Pair) -> Pair:
        """The speed on the faces, times depth over radius, that centred gradients miss.

        Without it, neighbouring columns would not feel each other where the field is level.
        Where it is steep they should not, and it would only mix ions across the field.
        """
        sphere, radius = self._sphere, self._planet.radius
        scale, parts = paths.diffusivity * paths.depths * paths.per_radius**2, []
        upright = 1.0 - _dot(paths.direction, paths.direction)
        for part, spacing in zip(paths.direction, sphere.spacings, strict=True):
            rising = upright * (radius * spacing / _LEVEL_RISE) ** 2
            parts.append(scale * (part**4 / (part**2 + np.maximum(rising, 1.0e-12))))
        east, north = sphere.on_faces(*parts)
        smooth = sphere.on_faces(*centres)
        return east * (smooth[0] - faces[0]), north * (smooth[1] - faces[1])

    def _follow_layers(self, paths: _Paths, speed: Array, ripples: Pair, drifting: Pair) -> None:
        sphere, scale = self._sphere, paths.depths * paths.per_radius
        east, north = sphere.widen(paths.direction[0] * speed), paths.direction[1] * speed
        faces = sphere.on_faces(scale * east, scale * north)
        flows = sphere.through_faces((faces[0] + sphere.widen(ripples[0]), faces[1] + ripples[1]))
        for flow, drift in zip(flows, drifting, strict=True):
            flow += drift
        volumes, density = paths.depths * (sphere.areas / self._dt), self._rows[vertical.DENSITY]

        def task(worker: int, first: int, last: int) -> None:
            scratch = (self._cells[worker], self._rings[worker])
            sweeps.carry(first, last, volumes, *flows, density, *scratch)

        self._workers.over_range(len(density), task)


def _dot(a: Pair, b: Pair) -> Array:
    return a[0] * b[0] + a[1] * b[1]
