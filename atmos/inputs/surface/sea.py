"""Sea surface temperature and sea-ice cover: the shipped climatology, or a user's `bndtvs`."""

from functools import cached_property
from pathlib import Path

import cftime
import numpy as np

from atmos.core.component import Setup
from atmos.core.saturation import FREEZING_POINT
from atmos.core.settings import Setting
from atmos.grid.horizontal import Grid
from atmos.grid.regrid import regrid_means
from atmos.inputs.gridded import Gridded, read_gridded
from atmos.inputs.netcdf_file import Quantity, open_setting, plain_units
from atmos.inputs.origins import idle_settings
from atmos.inputs.prescribed import PrescribedField, Source
from atmos.inputs.surface import files
from atmos.inputs.surface.months import AnnualCycle
from atmos.inputs.surface.placing import on_columns
from atmos.inputs.timeline import TIME_TYPES, TimeSettings
from atmos.numerics.arrays import Array

SEA_FREEZING_POINT = FREEZING_POINT - 1.8
_GROUP = "docn_nml"
SEA_SETTINGS = (
    Setting("bndtvs", _GROUP, str, "", "File of mid-month SST_cpl and ice_cov", path=True),
    Setting(
        "sst_type",
        _GROUP,
        str,
        "CYCLICAL",
        "Repeat one year of bndtvs, follow its dates, or hold one date",
        choices=TIME_TYPES,
    ),
    Setting("sst_cycle_yr", _GROUP, int, 0, "Year that CYCLICAL repeats, if many", minimum=0),
    Setting("sst_fixed_ymd", _GROUP, int, 0, "Date that FIXED holds", "", 0, 99991231),
)
_TIMING = TimeSettings("sst_type", "sst_fixed_ymd", "sst_cycle_yr")
_CELSIUS_NAMES = ("degC", "degreeC", "degreesC", "C", "Celsius", "degreeCelsius", "degreesCelsius")
# Mid-month values lie beyond the physical range where the clipping is to act.
_CELSIUS = Quantity(dict.fromkeys(_CELSIUS_NAMES, 1.0), -100.0, 60.0)
_KELVIN = Quantity(dict.fromkeys(("K", "kelvin", "degK"), 1.0), 173.0, 333.0)
_COVER = Quantity(files.FRACTION.factors, -1000.0, 1000.0)


def over_sea(field: Gridded, grid: Grid) -> Array:
    """(..., col): means to which the land under the field's cells adds nothing."""
    land = files.shipped_land_fraction()
    sea = 1.0 - regrid_means(land.values, land.mesh, field.mesh)
    return on_columns(field, grid, np.clip(sea, 0.0, 1.0))


class SeaData:
    """The constructor checks a user's file, raising InputError."""

    def __init__(self, setup: Setup) -> None:
        settings, self._grid = setup.settings, setup.grid
        self._users: list[PrescribedField] = []
        self.warnings = () if settings["bndtvs"] else idle_settings(settings, _TIMING, "bndtvs")
        self.description = settings["bndtvs"] or f"the shipped {files.SEA_FILE}"
        if not settings["bndtvs"]:
            return
        with open_setting(settings, "bndtvs") as file:
            for name in ("SST_cpl", "ice_cov"):
                if name not in file:
                    raise file.refusal(f"it has no {name}. It needs SST_cpl and ice_cov.")
            cover = read_gridded(file, "ice_cov", _COVER).values
            if cover.min() >= 0.0 and cover.max() > 20.0:
                raise file.refusal(f"ice_cov reaches {cover.max():g}. Give it the units '%'.")
            units = plain_units(file.attribute("SST_cpl", "units"))
        in_kelvin = units in map(plain_units, _KELVIN.factors)
        self._zero = 0.0 if in_kelvin else FREEZING_POINT
        for name, quantity in (
            ("SST_cpl", _KELVIN if in_kelvin else _CELSIUS),
            ("ice_cov", _COVER),
        ):
            source = Source(Path(settings["bndtvs"]), settings.cite("bndtvs"), name, _TIMING)
            self._users.append(PrescribedField(setup, source, quantity, False, over_sea))

    def check_period(self, first: cftime.datetime, last: cftime.datetime) -> None:
        for field in self._users:
            field.check_period(first, last)

    def temperature(self, time: cftime.datetime) -> Array:
        """(col), K."""
        if self._users:
            return np.maximum(self._users[0].values(time) + self._zero, SEA_FREEZING_POINT)
        return self._shipped[0].values(time)

    def ice_cover(self, time: cftime.datetime) -> Array:
        """(col), as a share of the sea."""
        if self._users:
            return np.clip(self._users[1].values(time), 0.0, 1.0)
        return self._shipped[1].values(time)

    @cached_property
    def _shipped(self) -> tuple[AnnualCycle, AnnualCycle]:
        sea = 1.0 - files.shipped_land_fraction().values
        with files.open_shipped(files.SEA_FILE) as file:
            temperature, cover = (
                on_columns(files.shipped_field(file, name), self._grid, sea)
                for name in ("temperature", "ice_cover")
            )
        return (
            AnnualCycle.with_means(temperature, SEA_FREEZING_POINT),
            AnnualCycle.with_means(cover, 0.0, 1.0),
        )
