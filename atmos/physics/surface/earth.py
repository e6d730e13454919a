"""The Earth's surface as radiation and clouds see it: its fractions, temperature and albedo."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import cftime
import numpy as np
from numpy.typing import NDArray

from atmos.core import cadences
from atmos.core.alarms import CLOCK_SETTINGS, clock_from_settings
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import ALBEDOS, ICEFRAC, LANDFRAC, OCNFRAC, SNOWHLND, SST, TS
from atmos.core.order import require_after
from atmos.core.planet import WATER_DENSITY
from atmos.core.settings import Settings
from atmos.core.state import State
from atmos.errors import InputError
from atmos.inputs.problems import Problems
from atmos.inputs.surface import files
from atmos.inputs.surface.land import LAND_SETTINGS, Climate, LandData
from atmos.inputs.surface.months import AnnualCycle, place_in_year
from atmos.inputs.surface.sea import SEA_FREEZING_POINT, SEA_SETTINGS, SeaData
from atmos.numerics.arrays import Array
from atmos.physics.radiation.cadence import (
    SHORTWAVE_CADENCE,
    interval_middle,
    is_due,
    steps_between,
)
from atmos.physics.surface.ocean import DIFFUSE_ALBEDO, SST_OFFSET, direct_albedo
from atmos.physics.surface.tiles import properties
from atmos.physics.surface.tiles.fields import (
    GLACFRAC,
    KINDS,
    SOIL_PROPERTIES,
    flat,
    radiative_temperature,
    tile_areas,
)
from atmos.physics.surface.tiles.records import LAND_ICE, SEA_ICE, SOIL
from atmos.shipped import shipped_folder

_LEAST_ICE = 1.0e-4
_HELD = (
    *(SST, OCNFRAC, ICEFRAC, *ALBEDOS),
    *(field for kind in KINDS for field in kind.fields),
    flat("ADIR_OCN", "1", "Albedo of the open sea for direct light"),
)


class EarthSurface(Component):
    """Holds the state of land and ice, which `earth_fluxes` advances.

    Sea ice and albedos change only when shortwave radiation is computed, so that the surface
    absorbs the sunlight which the air has let through.
    """

    name = "earth_surface"
    cadence = cadences.PHYSICS
    settings = (*SEA_SETTINGS, SST_OFFSET, *LAND_SETTINGS, SHORTWAVE_CADENCE)
    reads = ("COSZRS",)
    writes = (
        *(TS, LANDFRAC, GLACFRAC, SNOWHLND, *_HELD, *SOIL_PROPERTIES.values()),
        flat("SST_DATA", "K", "Prescribed sea surface temperature, which a slab departs from"),
    )
    persists = tuple(field.name for field in _HELD)
    substitutes = (
        "The soil is loam everywhere, and the shipped leaf area is derived from monthly "
        "temperature and soil water.",
    )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings, problems = setup.settings, Problems()
        chosen = settings.get("components", ())
        with problems.noted():
            rivals = {"ocean", "ocean_fluxes", "scm_surface"} & set(chosen)
            if self.name in chosen and (rivals or "earth_fluxes" not in chosen):
                raise InputError(
                    f"{settings.cite('components')}: '{self.name}' goes with 'earth_fluxes', and "
                    "they take the place of 'ocean', 'ocean_fluxes' and 'scm_surface'. Correct it."
                )
            require_after(settings, self.name, ["insolation"])
            require_after(settings, "radiation", [self.name])
        with problems.noted():
            self._steps = _steps_of_sunlight(setup)
        with problems.noted():
            self._sea = SeaData(setup)
        with problems.noted():
            self._land = LandData(settings, setup.grid)
        problems.raise_any()
        self._has_slab = "slab_ocean" in chosen
        self.warnings = tuple(self._sea.warnings)
        if settings.get("run_type") == "hybrid":
            self.warnings += (
                f"With {settings.cite('run_type')} soil, snow and ice start again from their "
                "climatology: an initial file does not hold them. A branch keeps the parent's.",
            )

    def attributes(self) -> dict[str, str]:
        offset = self.setup.settings["sst_offset"]
        sea = self._sea.description + (f", {offset:+g} K" if offset else "")
        return {"sea_surface": sea, **self._land.attributes}

    def input_files(self) -> dict[str, Path]:
        names = (files.LAND_FILE, files.LAND_MONTHS_FILE, files.SEA_FILE)
        return {f"shipped {name}": shipped_folder("inputdata") / name for name in names}

    def check_run(self, first: Clock, last: Clock) -> None:
        times = [interval_middle(clock, self._steps) for clock in (first, last)]
        times += [self._middle(first), self._middle(last)]
        self._sea.check_period(min(times), max(times))

    def prepare(self, state: State) -> None:
        cover, climate = self._land.cover(), self._land.climate()
        state["LANDFRAC"][:], state["GLACFRAC"][:] = self._land.fraction(), cover.glacier
        has_soil = tile_areas(state)[SOIL] > 0.0
        for member, values in properties.soil_properties(cover, climate).items():
            state[SOIL_PROPERTIES[member].name][:] = values * has_soil
        self._bare_albedo = cover.albedo
        self._leaves = AnnualCycle(cover.leaf_area * has_soil)
        if not state["SST"].any():  # else the state has come from a restart
            self._start(state, climate)
        self._check_fit(state)
        self._publish(state)

    def _check_fit(self, state: State) -> None:
        """A restart holds no state for land that a changed file has added."""
        misfit = np.abs(state["LANDFRAC"] + state["OCNFRAC"] + state["ICEFRAC"] - 1.0) > 1.0e-9
        for kind, area in zip(KINDS, tile_areas(state), strict=True):
            misfit |= (area > 0.0) & (state[kind.scalars["skin"].name] == 0.0)
        if count := sum(self.setup.ranks.from_all(int(misfit.sum()))):
            raise InputError(
                f"In {count} columns the land or its ice is not that of the restart. Use the "
                "fatmlndfrc, fsurdat and bnd_topo of the run that wrote it, or start a hybrid run."
            )

    def _start(self, state: State, climate: Climate) -> None:
        given = {"dtime": self.setup.dtime, **self.setup.settings}
        timing = {each.name: given.get(each.name, each.default) for each in CLOCK_SETTINGS}
        clock = clock_from_settings(Settings(timing, {}))
        month, elapsed = place_in_year(clock.now)
        for code in (SOIL, LAND_ICE):
            first = properties.first_land(climate, code, month, elapsed)
            _fill(state, code, first, tile_areas(state)[code] > 0.0)
        clock.tick()
        clock = self.own_clock(clock)
        self._follow_data(state, clock)
        state["SST"][:] = state["SST_DATA"]
        skin = AnnualCycle(climate.temperature).within(month, elapsed)
        self._move_ice(state, interval_middle(clock, self._steps), skin)
        self._set_albedos(state)

    def step(self, state: State, clock: Clock) -> None:
        self._follow_data(state, clock)
        if not self._has_slab:
            state["SST"][:] = state["SST_DATA"]
        if is_due(clock, self._steps):
            self._move_ice(state, interval_middle(clock, self._steps), state["SST"])
            self._set_albedos(state)
        self._publish(state)

    def _follow_data(self, state: State, clock: Clock) -> None:
        middle = self._middle(clock)
        sea = self._sea.temperature(middle) + self.setup.settings["sst_offset"]
        state["SST_DATA"][:] = np.maximum(sea, SEA_FREEZING_POINT)
        state["TLAI"][:] = self._leaves.values(middle)

    def _middle(self, clock: Clock) -> cftime.datetime:
        return clock.start + timedelta(seconds=max(clock.step - 0.5, 0.0) * clock.dtime)

    def _move_ice(self, state: State, time: cftime.datetime, skin: Array) -> None:
        cover, sea = self._sea.ice_cover(time), 1.0 - state["LANDFRAC"]
        ice = np.where(cover < _LEAST_ICE, 0.0, cover * sea)
        had, has = state["ICEFRAC"] > 0.0, ice > 0.0
        if (has & ~had).any():
            _fill(state, SEA_ICE, properties.first_sea_ice(skin), has & ~had)
        if (had & ~has).any():
            for field in KINDS[SEA_ICE].fields:
                state[field.name][had & ~has] = 0.0
        state["ICEFRAC"][:], state["OCNFRAC"][:] = ice, sea - ice

    def _set_albedos(self, state: State) -> None:
        direct = state["ADIR_OCN"]
        direct_albedo(0, state.grid.ncol, state["COSZRS"], direct, direct)
        for band, names in enumerate((("ASDIR", "ASDIF"), ("ALDIR", "ALDIF"))):
            solid = np.zeros(state.grid.ncol)
            for kind, area in zip(KINDS, tile_areas(state), strict=True):
                albedo = properties.tile_albedo(state, kind.code, band, self._bare_albedo)
                state[kind.albedos[band].name][:] = albedo * (area > 0.0)
                solid += area * albedo
            state[names[0]][:] = solid + state["OCNFRAC"] * direct
            state[names[1]][:] = solid + state["OCNFRAC"] * DIFFUSE_ALBEDO

    def _publish(self, state: State) -> None:
        state["TS"][:] = radiative_temperature(state)
        snow = state["SNOW_SOIL"] + state["GLACFRAC"] * (state["SNOW_GLC"] - state["SNOW_SOIL"])
        state["SNOWHLND"][:] = snow / WATER_DENSITY

    def inflow(self, state: State) -> Inflow:
        return Inflow()


def _steps_of_sunlight(setup: Setup) -> int:
    """The surface's steps between calls of shortwave radiation. `iradsw` counts the model's."""
    settings = setup.settings
    dtime = settings["dtime"] if settings.get(cadences.PHYSICS) else setup.dtime
    seconds = dtime * steps_between(replace(setup, dtime=dtime), "iradsw")
    return max(seconds // setup.dtime, 1)


def _fill(state: State, code: int, first: dict[str, Array], where: NDArray[np.bool_]) -> None:
    kind = KINDS[code]
    for member, values in first.items():
        if member in kind.scalars:
            np.copyto(state[kind.scalars[member].name], values, where=where)
        else:
            for field, layer in zip(kind.profiles[member], values, strict=True):
                np.copyto(state[field.name], layer, where=where)
