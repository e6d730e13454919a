"""Sources of species within the air: from files, and NO from lightning."""

import math
from pathlib import Path

import numpy as np

from atmos.chemistry.boundaries.gases import GROUP, Gases
from atmos.chemistry.boundaries.lightning import spread_vertically, storm_flashes
from atmos.chemistry.boundaries.specifiers import (
    idle_timing,
    molecules_per,
    read_sectors,
    specifier_settings,
)
from atmos.chemistry.mechanism.loading import MECHANISM_SETTING, mechanism_from_settings
from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import LANDFRAC
from atmos.core.fields import Field
from atmos.core.heights import Heights
from atmos.core.order import require_after
from atmos.core.planet import AVOGADRO, SECONDS_PER_DAY
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.inputs.densities import PrescribedDensity
from atmos.inputs.origins import idle_settings
from atmos.inputs.stratospheric_sulfate import tropopause
from atmos.numerics.arrays import Array
from atmos.parallel.sums import global_mean

_RATE = molecules_per("cm3", 1.0e15)
_LIGHTNING = Field("NO_SRC_LIGHTNING", "1/cm3/s", "Molecules of NO made by lightning")
_COLUMN = Field("NO_LIGHTNING_COL", "1/cm2/s", "Molecules of NO made by lightning, column", None)
_TOTAL = 3.5e9 / 14.007 * AVOGADRO / (365 * SECONDS_PER_DAY)  # molecules/s in 3.5 Tg N a year
_SHARPNESS = 6  # the fixed source goes as this even power of the cosine of latitude
_MEAN_OF_POWER = 16.0 / 35.0  # over the sphere
_MOST_OVER_MEAN = 1.0e3  # of a column's lightning; about 0.3 ppbv of NO an hour


class ChemistryForcing(Component):
    """It publishes fields `X_SRC_WHAT`, which `chemistry` adds to the species' production."""

    name = "chemistry_forcing"
    cadence = cadences.PHYSICS
    settings = (
        MECHANISM_SETTING,
        *specifier_settings("ext_frc", "sources within the air in molecules/cm3/s"),
        Setting(
            "lght_no_prd_factor",
            "lightning_nl",
            float,
            1.0,
            "Factor on lightning's 3.5 Tg of nitrogen a year",
            "1",
            0.0,
            100.0,
        ),
        Setting(
            "lightning_method",
            GROUP,
            str,
            "auto",
            "Lightning follows deep convection, or is fixed; auto is the first if there is any",
            choices=("auto", "convection", "fixed"),
        ),
    )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        require_after(settings, "chemistry", [self.name])
        mechanism = mechanism_from_settings(settings)
        forced = [each for each in mechanism.solved if each.name in mechanism.forced]
        gases = Gases(settings, forced, "species under Ext Forcing")
        self._files = [
            (sector, PrescribedDensity(setup, sector.source, _RATE, from_ground=True))
            for sector in read_sectors(settings, "ext_frc", gases)
        ]
        self._from_files = tuple(dict.fromkeys(sector.species for sector, _ in self._files))
        self.reads = ("T", "Q", "PINT", "PMID")
        self.writes = tuple(
            Field(f"{name}_SRC_FILE", "1/cm3/s", f"Molecules of {name} from ext_frc_specifier")
            for name in self._from_files
        )
        self.warnings = tuple(idle_timing(settings, "ext_frc"))
        self._has_lightning = "NO" in gases.by_name
        if self._has_lightning:
            self._choose_lightning()
        else:
            idle = ("lght_no_prd_factor", "lightning_method")
            self.warnings += tuple(idle_settings(settings, idle, "chem_mechanism"))

    def _choose_lightning(self) -> None:
        settings, method = self.setup.settings, self.setup.settings["lightning_method"]
        convects = "deep_convection" in settings.get("components", ())
        convects = convects and settings["deep_scheme"] != "off" and not self.setup.grid.is_column
        self._follows_storms = convects if method == "auto" else method == "convection"
        self.writes += (_LIGHTNING, _COLUMN)
        if self._follows_storms:
            require_after(settings, self.name, ["deep_convection"])
            self.reads += ("PCONVT",)
        else:
            self.substitutes = ("Lightning makes NO steadily, in a fixed pattern of latitude.",)

    def input_files(self) -> dict[str, Path]:
        paths = dict.fromkeys(sector.source.path for sector, _ in self._files)
        return {f"ext_frc_specifier({n})": path for n, path in enumerate(paths, start=1)}

    def check_run(self, first: Clock, last: Clock) -> None:
        for _, field in self._files:
            field.check_period(first.now, last.now)

    def prepare(self, state: State) -> None:
        grid = state.grid
        self._heights, self._tropopause = Heights(state), tropopause(grid)
        pattern = np.cos(np.radians(grid.lat)) ** _SHARPNESS / _MEAN_OF_POWER
        self._fixed_pattern = np.repeat(pattern[grid.rows], grid.nlon)

    def step(self, state: State, clock: Clock) -> None:
        if not self.writes:
            return
        self.setup.workers.run_on_columns(state.grid.ncol, self._heights.update)
        for name in self._from_files:
            state[f"{name}_SRC_FILE"].fill(0.0)
        for sector, field in self._files:
            source = state[f"{sector.species}_SRC_FILE"]
            field.add_to(source, sector.scale, clock.now, state, self._heights)
        if self._has_lightning:
            self._flash(state)

    def _flash(self, state: State) -> None:
        top = state["PCONVT"] if self._follows_storms else self._tropopause
        pattern = self._storm_pattern(state) if self._follows_storms else self._fixed_pattern
        globe = 4.0 * math.pi * (100.0 * state.planet.radius) ** 2
        column = state[_COLUMN.name]
        column[:] = self.setup.settings["lght_no_prd_factor"] * _TOTAL / globe * pattern
        air = (state["PMID"], state["T"], self._heights.interfaces)
        self.setup.workers.run_on_columns(
            state.grid.ncol, spread_vertically, column, top, *air, state[_LIGHTNING.name]
        )

    def _storm_pattern(self, state: State) -> Array:
        """(col), with a global mean of 1 unless storms are so few that they reach the limit."""
        grid, flashes = state.grid, np.empty(state.grid.ncol)
        storms = (state["PCONVT"], state.or_zeros(LANDFRAC))
        air = (state["PMID"], state["T"], self._heights.midpoints)
        self.setup.workers.run_on_columns(grid.ncol, storm_flashes, *storms, *air, flashes)
        mean = global_mean(flashes, grid.column_weights, grid.nlon, self.setup.ranks)
        return np.minimum(flashes / mean, _MOST_OVER_MEAN) if mean > 0.0 else flashes

    def inflow(self, state: State) -> Inflow:
        return Inflow()
