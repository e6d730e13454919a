"""Photolysis rates and heating for plain arrays of columns."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from atmos.chemistry.photolysis import bands, two_stream
from atmos.chemistry.photolysis.atmosphere import UPPER_SHELLS, Atmosphere
from atmos.chemistry.photolysis.columns import BINS, LIGHT_LENGTH, Scratch, Targets, compute_rates
from atmos.chemistry.photolysis.data import PhotolysisData, rebinned, shipped_data
from atmos.chemistry.photolysis.tables import BOND_ENERGIES, OVERTONE_RATE, build_tables, padded
from atmos.core.planet import AVOGADRO, PLANET_SETTINGS, Planet
from atmos.core.settings import Settings
from atmos.numerics.arrays import Array, aligned_zeros
from atmos.numerics.lanes import LANES
from atmos.parallel.workers import Workers

WELL_MIXED_OXYGEN = 0.2095
DEFAULT_ALBEDO = 0.1
DROPLET_RADIUS, ICE_DIAMETER = 10.0, 50.0
"""In micrometres, where none is given."""
_OXYGEN_MASS = 31.9988  # kg/kmol
_HOMOPAUSE, _MESOPAUSE = 0.01, 0.3  # Pa


class Results(NamedTuple):
    """Layer means (lev, col): `rates` in 1/s by tag, and heating by O2 and O3 in W/kg.

    `absorbed` is all the energy of the photons, and `thermal` what is left after breaking bonds.
    """

    rates: Mapping[str, Array]
    thermal: Array
    absorbed: Array


class Calculator:
    """Gives the rates of `tags`. It keeps scratch space, so one caller may use it at a time.

    `bond_energies` (J/mol) replaces those of the channels of O2 and O3. `overtone_rate` (1/s) is
    the near-infrared part of jho2no2_b in unattenuated sunlight. `like_tuvx` treats O2 as TUV-x
    does, which does not conserve photons.
    """

    def __init__(
        self,
        tags: Sequence[str],
        data: PhotolysisData | None = None,
        planet: Planet | None = None,
        workers: Workers | None = None,
        bond_energies: Mapping[str, float] = BOND_ENERGIES,
        overtone_rate: float = OVERTONE_RATE,
        like_tuvx: bool = False,
    ) -> None:
        self.tags = tuple(tags)
        self.data = data or shipped_data()
        self._planet = planet or Planet.from_settings(Settings.from_defaults(PLANET_SETTINGS))
        self._workers = workers or Workers()
        energies = {**BOND_ENERGIES, **bond_energies}
        self._tables = build_tables(
            self.data, self.tags, self._planet, energies, overtone_rate, like_tuvx
        )
        self._scratch: dict[tuple[int, int], Scratch] = {}

    def atmosphere(
        self,
        interface_pressure: ArrayLike,
        temperature: ArrayLike,
        ozone: ArrayLike,
        **others: ArrayLike,
    ) -> Atmosphere:
        """Check and complete the members of `Atmosphere`. Numbers stand for uniform arrays.

        By default the air is well mixed and clear, with no NO, over dark ground at sea level.
        """
        pressure = np.array(interface_pressure, float, order="C")
        if pressure.ndim != 2 or not (
            (pressure[0] > 0).all() and (np.diff(pressure, axis=0) > 0).all()
        ):
            raise ValueError("interface_pressure must be (lev + 1, col), positive and top first")
        given = {
            "temperature": temperature,
            "ozone": ozone,
            "molar_mass": self._planet.molar_mass,
            "oxygen": WELL_MIXED_OXYGEN,
            "direct_albedo": DEFAULT_ALBEDO,
            "diffuse_albedo": others.get("direct_albedo", DEFAULT_ALBEDO),
            "droplet_radius": DROPLET_RADIUS,
            "ice_diameter": ICE_DIAMETER,
            **others,
        }
        arrays = {}
        for name in dict.fromkeys([*Atmosphere._fields[1:], *others]):
            is_surface = name.endswith(("_above", "_albedo", "_geopotential"))
            arrays[name] = np.empty(pressure[0].shape if is_surface else pressure[1:].shape)
            arrays[name][:] = given.get(name, 0.0)
            if not np.isfinite(arrays[name]).all():
                raise ValueError(f"{name} is not finite")
        air = Atmosphere(pressure, **arrays)
        if min(air.temperature.min(), air.molar_mass.min()) <= 0.0:
            raise ValueError("temperature (K) and molar_mass (kg/kmol) must be positive")
        for name in ("oxygen", "ozone", "nitric_oxide", "direct_albedo", "diffuse_albedo"):
            if np.abs(arrays[name]).max() > 1.0:
                raise ValueError(f"{name} is a fraction, and cannot exceed 1")
        if "oxygen_above" not in others:
            air.oxygen_above[:] = self.oxygen_above(air)
        if "ozone_above" not in others:
            air.ozone_above[:] = self.ozone_above(air)
        return air

    def oxygen_above(self, air: Atmosphere) -> Array:
        """That of the top layer; over the homopause, falling with O2's own scale height."""
        is_separate = air.interface_pressure[0] < _HOMOPAUSE
        return air.oxygen[0] * np.where(is_separate, air.molar_mass[0] / _OXYGEN_MASS, 1.0)

    def ozone_above(self, air: Atmosphere) -> Array:
        """That of the US Standard Atmosphere; over the mesopause, that of the top layer."""
        top, data = air.interface_pressure[0], self.data
        overhead = 1.0e-4 * AVOGADRO * top / (self._planet.molar_mass * self._planet.gravity)
        standard = np.interp(overhead, data.air_above, data.ozone_above / data.air_above)
        return np.where(top < _MESOPAUSE, air.ozone[0], standard)

    def __call__(self, air: Atmosphere, zenith: ArrayLike, photons: Array | None = None) -> Results:
        """For zenith angles (col) in degrees, and `photons` (bin) in place of the shipped sun's."""
        shape = air.temperature.shape
        angles = np.empty(shape[1])
        angles[:] = zenith
        if not ((angles >= 0.0) & (angles <= 180.0)).all():
            raise ValueError("zenith angles must be from 0 to 180 degrees")
        photons = self.data.photons if photons is None else photons
        if photons.shape != self.data.photons.shape:
            raise ValueError(f"photons must have {len(self.data.photons)} bins")
        count = len(self.tags)
        fields = np.empty((count, air.temperature.size))
        targets = Targets(fields, np.arange(count), np.empty(shape), np.empty(shape))
        self.fill(air, angles, photons, targets)
        return Results(
            dict(zip(self.tags, fields.reshape(count, *shape), strict=True)), *targets[2:]
        )

    def fill(self, air: Atmosphere, zenith: Array, photons: Array, targets: Targets) -> None:
        """The same, unchecked, into arrays that exist."""
        edges = self.data.edges
        in_bands = [rebinned(photons, edges, np.array(each))[0] for each in bands.DELTA_LIMITS]
        delta_photons = np.array(in_bands)[self._tables.delta[bands.DELTA_BAND].astype(int)]
        given = (air, zenith, padded(photons), delta_photons, self._tables)

        def task(worker: int, start: int, stop: int) -> None:
            compute_rates(
                start, stop, *given, self._scratch_of(worker, len(air.temperature)), targets
            )

        self._workers.over_range(len(zenith), task)

    def _scratch_of(self, worker: int, nlev: int) -> Scratch:
        if (worker, nlev) not in self._scratch:
            count = nlev + UPPER_SHELLS
            scratch = Scratch(
                shells=aligned_zeros((6, count + 1 + LANES)),
                amounts=aligned_zeros((count, LANES)),
                slant=aligned_zeros((count + 1, LANES)),
                oxygen=aligned_zeros((count, BINS)),
                own_oxygen=aligned_zeros((count, LANES)),
                slant_oxygen=aligned_zeros((count + 1, LANES)),
                first_lit=np.zeros(count, np.int64),
                recent=aligned_zeros((LANES, nlev, self._tables.sums.length)),
                lyman_yield=aligned_zeros((count,)),
                layers=aligned_zeros((count + 1, two_stream.ROW_LENGTH)),
                light=aligned_zeros((count, LIGHT_LENGTH)),
            )
            scratch.oxygen[:] = padded(self.data.oxygen)
            self._scratch[worker, nlev] = scratch
        return self._scratch[worker, nlev]
