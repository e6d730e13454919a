"""The microphysics as a component."""

from collections.abc import Collection
from typing import Any

import numpy as np

from atmos.core import cadences, exchange
from atmos.core.budgets import Inflow, water_inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field
from atmos.core.order import require_after
from atmos.core.planet import WATER_DENSITY
from atmos.core.state import State
from atmos.errors import InputError
from atmos.inputs.origins import idle_settings
from atmos.numerics.arrays import aligned_zeros
from atmos.physics.aerosol_modes import AEROSOL_FIELDS
from atmos.physics.clouds.microphysics import diagnostics, records
from atmos.physics.clouds.microphysics.aerosol import LCLOUD, WSUB, AerosolEffects
from atmos.physics.clouds.microphysics.column import advance
from atmos.physics.clouds.microphysics.precipitation import exchange_record
from atmos.physics.clouds.microphysics.settings import CONDITIONAL, SETTINGS, tuning_record
from atmos.physics.clouds.microphysics.spectra import rain_record, snow_record

_TILE_COLUMNS = 32
_HISTORY = (
    Field("REI", "um", "Effective radius of cloud ice"),
    Field("AQRAIN", "kg/kg", "Grid box averaged stratiform rain"),
    Field("AQSNOW", "kg/kg", "Grid box averaged stratiform snow"),
    Field("ANRAIN", "1/m3", "Grid box averaged number of rain drops"),
    Field("ANSNOW", "1/m3", "Grid box averaged number of snow particles"),
    Field("FREQL", "1", "Fraction of stratus with more than 0.05 g/kg of liquid"),
    Field("AWNC", "1/m3", "In-cloud droplet number, times FREQL"),
    Field("AREL", "um", "Effective radius of cloud droplets, times FREQL"),
    Field("FREQI", "1", "Fraction of stratus with more than 0.001 g/kg of ice"),
    Field("AWNI", "1/m3", "In-cloud ice number, times FREQI"),
    Field("AREI", "um", "Effective radius of cloud ice, times FREQI"),
    Field("CDNUMC", "1/m2", "Vertically integrated droplet number", None, True),
    Field("PRODPREC", "kg/kg/s", "Conversion of stratus condensate to precipitation"),
    Field("EVAPPREC", "kg/kg/s", "Evaporation of stratiform precipitation"),
    Field("MPDT", "W/kg", "Heating by microphysics"),
    Field("MPDICE", "kg/kg/s", "Cloud ice tendency of microphysics"),
)


class Microphysics(Component):
    """Mass and number of cloud droplets and ice, with diagnostic rain and snow."""

    name = "microphysics"
    cadence = cadences.PHYSICS
    settings = SETTINGS
    reads = ("T", "Q", *records.READ.values())
    writes: tuple[Field, ...] = (
        exchange.PRECL,
        exchange.PRECSL,
        exchange.REL,
        exchange.DEI,
        exchange.DES,
        exchange.CLDFSNOW,
        exchange.ICSWP,
        exchange.WSEDL,
        exchange.MPDQ,
        exchange.MPDLIQ,
        *_HISTORY,
    )
    persists: tuple[str, ...] = (exchange.MPDQ.name, exchange.MPDLIQ.name)
    tracers = exchange.CLOUD_TRACERS
    pressure_range = exchange.MOIST_RANGE

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        if settings["microp_aero_wsubi_min"] > settings["microp_aero_wsubi_max"]:
            raise InputError(
                f"{settings.cite('microp_aero_wsubi_min')} is above "
                f"{settings.cite('microp_aero_wsubi_max')}. Lower the first or raise the second."
            )
        require_after(settings, self.name, ("macrophysics", "prescribed_aerosol"))
        self.warnings = tuple(
            warning
            for switch, needed, names in CONDITIONAL
            if settings[switch] != needed
            for warning in idle_settings(settings, names, switch)
        )
        self._on = settings["microp_scheme"] != "off"
        both_fixed = settings["micro_mg_nccons"] and settings["micro_mg_nicons"]
        self._uses_aerosol = self._on and not both_fixed
        if self._uses_aerosol:
            self.reads = (*self.reads, *(field.name for field in AEROSOL_FIELDS))
            self.writes = (*self.writes, WSUB, LCLOUD)
            self.persists = (*self.persists, LCLOUD.name)

    def reads_given(self, provided: Collection[str]) -> tuple[str, ...]:
        """With no aerosol at all, one of its fields is enough for the message."""
        first, *others = (field.name for field in AEROSOL_FIELDS)
        return tuple(name for name in self.reads if first in provided or name not in others)

    def prepare(self, state: State) -> None:
        state["REL"][:] = diagnostics.DEFAULT_DROPLET_RADIUS
        state["REI"][:] = diagnostics.DEFAULT_CRYSTAL_RADIUS
        state["DEI"][:] = diagnostics.DEFAULT_CRYSTAL_DIAMETER
        state["DES"][:] = diagnostics.DEFAULT_SNOW_DIAMETER
        setup, first = self.setup, self.layers.start
        tuning = tuning_record(setup)
        nuclei = tuple(aligned_zeros(state["T"].shape) for _ in records.FROM_AEROSOL)
        self._aerosol = None
        if self._uses_aerosol:
            self._aerosol = AerosolEffects(setup, state, first, tuning, nuclei)
        read, changed, written = (
            tuple(state[name] for name in group.values())
            for group in (records.READ, records.CHANGED, records.WRITTEN)
        )
        totals = (state["PRECL"], state["PRECSL"], state["CDNUMC"])
        arrays = (first, (*read, *nuclei, *changed), (*changed, *written), totals)
        self._arguments: list[tuple[Any, ...]] = [
            (*arrays, *self._scratch(state.levels.nlev - first), tuning, float(setup.dtime))
            for _ in range(setup.workers.count)
        ]

    def _scratch(self, nlev: int) -> tuple[Any, ...]:
        layers = records.records(records.LAYER, _TILE_COLUMNS * nlev)
        snow = snow_record(self.setup.settings["micro_mg_snow_density"])
        singles = (rain_record(), snow, records.records(records.RATES), exchange_record())
        return layers.reshape(_TILE_COLUMNS, nlev), layers.view(np.float64), singles

    def step(self, state: State, clock: Clock) -> None:
        def task(worker: int, start: int, stop: int) -> None:
            if self._aerosol:
                self._aerosol.update(worker, start, stop)
            advance(start, stop, *self._arguments[worker])

        if self._on:
            self.setup.workers.over_columns(state.grid.ncol, task)

    def inflow(self, state: State) -> Inflow:
        snow = WATER_DENSITY * state["PRECSL"]
        return water_inflow(liquid=snow - WATER_DENSITY * state["PRECL"], ice=-snow)
