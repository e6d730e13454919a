"""Where the land is and what covers it: shipped, or from CESM's domain and surface files."""

from typing import NamedTuple

import numpy as np

from atmos.core.settings import Setting, Settings
from atmos.grid.horizontal import Grid
from atmos.grid.regrid import regrid_means
from atmos.inputs.gridded import Gridded
from atmos.inputs.netcdf_file import InputFile, Quantity, open_setting
from atmos.inputs.surface import files
from atmos.inputs.surface.placing import on_columns
from atmos.numerics.arrays import Array

PLANTS = ("needleleaf", "broadleaf", "shrub", "grass", "crop")
LAND_SETTINGS = (
    Setting(
        "fatmlndfrc",
        "clm_inparm",
        str,
        "",
        "File with LANDFRAC, or a domain file with frac; else LANDFRAC of bnd_topo, if it has one",
        path=True,
    ),
    Setting(
        "fsurdat", "clm_inparm", str, "", "CLM surface dataset: plants and glaciers", path=True
    ),
)
# CLM's plant functional types that make up each of PLANTS. Type 0 is bare ground.
_CLM_TYPES = (slice(1, 4), slice(4, 9), slice(9, 12), slice(12, 15), slice(15, None))
_NATURAL_TYPES = 15
_PERCENT = Quantity(dict.fromkeys(("%", "percent", "unitless"), 1.0), -1.0e-4, 100.0001)
_LEAF_AREA = Quantity(dict.fromkeys(("1", "unitless", "m2/m2"), 1.0), 0.0, 20.0)
_SLIVER = 1.0e-6


class Cover(NamedTuple):
    """(..., col). Land ice is a share of the land, and the rest hold for land without it.

    `plants` (plant, col) are shares, and `leaf_area` (month, col) is per area of plants.
    """

    glacier: Array
    plants: Array
    leaf_area: Array
    albedo: Array


class Climate(NamedTuple):
    """Monthly means (month, col) for a start: K, 0 (dry) to 1 (field capacity), and kg/m2."""

    temperature: Array
    wetness: Array
    snow: Array


class _Survey(NamedTuple):
    """The first three of `Cover` on a file's mesh, and the share of each cell that is land."""

    glacier: Gridded
    plants: Gridded
    leaf_area: Gridded
    land: Array


class LandData:
    """The constructor reads and checks a user's files, raising InputError."""

    def __init__(self, settings: Settings, grid: Grid) -> None:
        self._grid = grid
        self._fraction: Gridded | None = None
        self._survey: _Survey | None = None
        self._albedo: Gridded | None = None
        shipped = f"the shipped {files.LAND_FILE}"
        self.attributes = {"land_fraction": shipped, "land_cover": settings["fsurdat"] or shipped}
        name = "fatmlndfrc" if settings["fatmlndfrc"] else "bnd_topo"
        if settings.get(name):
            with open_setting(settings, name) as file:
                if name == "fatmlndfrc" or "LANDFRAC" in file:
                    self._fraction = _read_fraction(file)
                    self.attributes["land_fraction"] = settings[name]
        if settings["fsurdat"]:
            with open_setting(settings, "fsurdat") as file:
                self._survey = _read_survey(file)
                if "ALBEDO" in file:
                    self._albedo = files.read_map(file, "ALBEDO", files.FRACTION)

    def fraction(self) -> Array:
        """(col)."""
        return _share(on_columns(self._fraction or files.shipped_land_fraction(), self._grid))

    def cover(self) -> Cover:
        grid = self._grid
        with files.open_shipped(files.LAND_FILE) as file:
            land, glacier, plants, albedo = (
                files.shipped_field(file, name)
                for name in ("land_fraction", "glacier", "plants", "albedo")
            )
        soil = Gridded(land.values * (1.0 - glacier.values), land.mesh)
        if self._survey:
            glacier, plants, leaves, weights = self._survey
            ice_free = weights * (1.0 - glacier.values)
            leaf_area = on_columns(leaves, grid, ice_free * plants.values.sum(axis=0))
        else:
            weights, ice_free = land.values, soil.values
            with files.open_shipped(files.LAND_MONTHS_FILE) as file:
                leaves = files.shipped_field(file, "leaf_area")
                leaf_area = on_columns(leaves, grid, files.shipped_field(file, "planted").values)
        shares = np.maximum(on_columns(plants, grid, ice_free), 0.0)
        albedo = self._albedo or albedo
        return Cover(
            _share(on_columns(glacier, grid, weights)),
            shares / np.maximum(sum(shares), 1.0),
            np.maximum(leaf_area, 0.0),
            on_columns(albedo, grid, regrid_means(soil.values, soil.mesh, albedo.mesh)),
        )

    def climate(self) -> Climate:
        with files.open_shipped(files.LAND_MONTHS_FILE) as file:
            land = files.shipped_field(file, "land_fraction").values
            fields = (files.shipped_field(file, name) for name in Climate._fields)
            return Climate(*(on_columns(field, self._grid, land) for field in fields))


def _share(values: Array) -> Array:
    """Without the slivers that rounding leaves, each of which would cost a whole tile."""
    return np.where(values < _SLIVER, 0.0, np.where(values > 1.0 - _SLIVER, 1.0, values))


def _read_fraction(file: InputFile) -> Gridded:
    name = file.first_of("LANDFRAC", "frac", "LANDFRAC_PFT")
    if name is None:
        raise file.refusal("it has neither LANDFRAC nor frac. Use a topography or a domain file.")
    field = files.read_map(file, name, files.FRACTION)
    south, *_, north = field.mesh.on_rings(field.values)[0]
    if name == "frac" and north.mean() > 0.5 > south.mean():
        raise file.refusal(
            "its frac covers the North Pole and not the South Pole, as the ocean's does. Use the "
            "land's domain file, or rename frac to LANDFRAC if this is the land that you mean."
        )
    return field


def _read_survey(file: InputFile) -> _Survey:
    """From CLM4's PCT_PFT, or the PCT_NAT_PFT, PCT_NATVEG and PCT_CROP of later versions."""

    def share(name: str, rank: int = 2) -> Array:
        return np.clip(0.01 * files.read_map(file, name, _PERCENT, rank).values, 0.0, 1.0)

    leaves = files.read_map(file, "MONTHLY_LAI", _LEAF_AREA, 4)
    glacier, mesh = share("PCT_GLACIER"), leaves.mesh
    if "PCT_PFT" in file:
        types = share("PCT_PFT", 3)
    else:
        natural = share("PCT_NAT_PFT", 3)[:_NATURAL_TYPES] * share("PCT_NATVEG")
        types = np.concatenate([natural, share("PCT_CROP")[None]])
    months, listed = leaves.values.shape[:2]
    if months != 12 or not _NATURAL_TYPES < len(types) <= listed:
        raise file.refusal(
            f"it has shares of {len(types)} plant types, and MONTHLY_LAI of {listed} for {months} "
            "months. It needs CLM's first 16 types or more, and 12 months."
        )
    if types.max() <= 0.0101:
        raise file.refusal("no plant type covers more than 1%. Give the shares in percent.")
    # Lakes, wetlands and towns take the cover of the land around them.
    types = types / np.maximum(types.sum(axis=0), _SLIVER)
    plants = np.stack([types[group].sum(axis=0) for group in _CLM_TYPES])
    leaf_area = (leaves.values[:, 1 : len(types)] * types[1:]).sum(axis=1)
    leaf_area /= np.maximum(plants.sum(axis=0), _SLIVER)
    if "LANDFRAC_PFT" in file:
        land = files.read_map(file, "LANDFRAC_PFT", files.FRACTION).values
    else:
        shipped = files.shipped_land_fraction()
        land = regrid_means(shipped.values, shipped.mesh, mesh)
    fields = (Gridded(values, mesh) for values in (glacier, plants, leaf_area))
    return _Survey(next(fields), next(fields), next(fields), np.maximum(land, 0.0))
