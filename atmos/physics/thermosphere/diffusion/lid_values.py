"""The temperature and composition of the air at the lid, and the escape of hydrogen through it."""

import math

import cftime
import numpy as np

from atmos.core.clock import seconds_of_day
from atmos.core.planet import AVOGADRO, UNIVERSAL_GAS_CONSTANT
from atmos.core.thermodynamics import ATOMIC_HYDROGEN
from atmos.errors import ModelFailure
from atmos.grid.distribution import own_part
from atmos.grid.horizontal import Grid
from atmos.inputs.msis import Sun
from atmos.numerics.arrays import Array
from atmos.physics.thermosphere.diffusion.lid_rules import MSIS_GASES

_LATITUDES, _LONGITUDES = 17, 11
_TOLERANCE = 2.0e-3  # of ln p
_MOST_SEARCHES = 30
_MAGNETIC_POLE = (math.radians(79.5), math.radians(-71.6))


class MsisLid:
    """NRLMSISE-00 (Picone et al. 2002) on the surface of one pressure in Pa.

    It holds few harmonics, so it is evaluated on a coarse mesh and interpolated: by Chebyshev
    polynomials in latitude and a Fourier series in longitude. Every rank does that for the whole
    globe and keeps nothing between steps, so that neither ranks nor restarts change a bit.
    """

    def __init__(self, grid: Grid, pressure: float) -> None:
        self._grid, self._pressure = grid, pressure
        lat, lon = grid.lat, grid.lon_of_cells
        self._along_meridian: Array = np.ones((1, 1))
        self._along_circle: Array = np.ones((1, 1))
        if not grid.is_column:
            nodes = np.cos(np.linspace(math.pi, 0.0, _LATITUDES))
            lat, lon = 90.0 * nodes, np.linspace(0.0, 360.0, _LONGITUDES, endpoint=False)
            self._along_meridian = _lagrange_weights(nodes, grid.lat / 90.0)
            angles = np.radians(np.subtract.outer(grid.lon_of_cells.ravel(), lon))
            waves = np.cos(np.multiply.outer(angles, np.arange(1, _LONGITUDES // 2 + 1))).sum(
                axis=-1
            )
            self._along_circle = (1.0 + 2.0 * waves) / _LONGITUDES
        self._lat, self._lon = (each.ravel() for each in np.meshgrid(lat, lon, indexing="ij"))

    def at(self, time: cftime.datetime, f107: float, f107a: float, ap: float) -> dict[str, Array]:
        """T in K, and MSIS_GASES in mol/mol, each (col)."""
        day = np.timedelta64(time.dayofyr - 1, "D") + np.timedelta64(seconds_of_day(time), "s")
        f107, f107a, ap = Sun(f107, f107a, ap).within_fit()
        values = self._on_mesh(np.datetime64("2000-01-01") + day, f107, f107a, ap)
        mesh = np.log(values).reshape(len(values), self._along_meridian.shape[1], -1)
        # Unlike a matrix product, einsum gives the same bits for any number of threads.
        rows = np.einsum("jm,nmi->nji", self._along_meridian, mesh)
        pattern = "nji,li->njl" if self._grid.has_rings else "nji,ji->nj"
        whole = np.exp(np.einsum(pattern, rows, self._along_circle))
        parts = own_part(self._grid, whole.reshape(len(values), -1))
        return dict(zip(("T", *MSIS_GASES), parts, strict=True))

    def _on_mesh(self, time: np.datetime64, f107: float, f107a: float, ap: float) -> Array:
        """Climb by the local scale height until the pressure is the lid's."""
        import pymsis

        gases = [pymsis.Variable[gas] for gas in (*MSIS_GASES, "N2")]
        ones = np.ones_like(self._lat)
        # Giving every index keeps pymsis from downloading them.
        indices = (f107 * ones, f107a * ones, np.full((len(ones), 7), ap))
        place = (np.full(len(ones), time), self._lon, self._lat)
        kilometres = 7.2 * math.log(1.0e5 / self._pressure) * ones
        for search in range(_MOST_SEARCHES):
            output = pymsis.calculate(*place, kilometres, *indices, version=0)
            output = np.nan_to_num(output.astype(np.float64)).reshape(len(ones), -1).T
            temperature, numbers = output[pymsis.Variable.TEMPERATURE], output[gases]
            total, density = numbers.sum(axis=0), output[pymsis.Variable.MASS_DENSITY]
            pressure = total * temperature * (UNIVERSAL_GAS_CONSTANT / AVOGADRO)
            if not (min(numbers.min(), temperature.min()) > 0.0 and numbers.max() < 1.0e30):
                break
            misfit = np.log(pressure / self._pressure)
            # MSIS's pressure has small jumps, as at 160 km, across which a search would swing.
            if np.abs(misfit).max() < _TOLERANCE * max(1, search - 5):
                return np.vstack([temperature, numbers[:-1] / total])
            gravity = 9.807 / (1.0 + kilometres / 6357.0) ** 2
            kilometres = kilometres + 1.0e-3 * misfit * pressure / (density * gravity)
        raise ModelFailure(
            f"NRLMSISE-00 has no sound values at the lid's {self._pressure:g} Pa for "
            f"F107 = {f107:g}, F107A = {f107a:g} and AP = {ap:g}. Check those, or set "
            "ubc_specifier = 'none'."
        )


def _lagrange_weights(nodes: Array, points: Array) -> Array:
    """(point, node), of the polynomial through all the nodes."""
    others = (np.delete(nodes, n) for n in range(len(nodes)))
    factors = (
        (points[:, None] - rest) / (node - rest) for node, rest in zip(nodes, others, strict=True)
    )
    return np.stack([each.prod(axis=1) for each in factors], axis=1)


def auroral_zones(grid: Grid) -> Array:
    """(col): Gaussians of 12 degrees about the latitudes of 67 degrees of a tilted dipole."""
    whole, (lat, lon) = grid.whole, _MAGNETIC_POLE
    sine = np.sin(whole.column_lat) * math.sin(lat)
    sine += np.cos(whole.column_lat) * math.cos(lat) * np.cos(whole.column_lon - lon)
    magnetic = np.degrees(np.arcsin(np.minimum(np.abs(sine), 1.0)))
    return own_part(grid, np.exp(-(((magnetic - 67.0) / 12.0) ** 2)))


def analytic_nitric_oxide(zones: Array, f107: float, ap: float) -> Array:
    """mol/mol (col) near 140 km: a substitute for NOEM.

    It has a quarter of the peak that SNOE saw over the equator, and a tenth of the excess in the
    auroral `zones`. Those peaks (1/m3) are fits to four values in the CMAT thesis.
    """
    equatorial, auroral = 6.5e13 * (f107 / 104.0) ** 0.86, 8.5e13 * math.sqrt(ap)
    return (0.25 * equatorial + 0.1 * auroral * zones) / 5.4e16


def escape_speed(temperature: Array, binding_energy: Array) -> Array:
    """Jeans's flux of hydrogen over its density, m/s. The energy to escape is in J/kg."""
    thermal = UNIVERSAL_GAS_CONSTANT / ATOMIC_HYDROGEN.molar_mass * temperature
    ratio = np.maximum(binding_energy, 0.0) / thermal
    return np.sqrt(thermal / (2.0 * math.pi)) * (1.0 + ratio) * np.exp(-ratio)
