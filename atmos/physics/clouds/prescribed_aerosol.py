"""Aerosol that the model does not predict: an analytic substitute, or a user's file."""

import math
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import cftime
import numpy as np

from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import LANDFRAC
from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.errors import InputError
from atmos.grid.levels import REFERENCE_PRESSURE
from atmos.inputs.layer_means import fill_layers
from atmos.inputs.netcdf_file import Quantity, open_input
from atmos.inputs.origins import idle_settings
from atmos.inputs.prescribed import PrescribedField, Source, prescribed_settings
from atmos.physics.aerosol_modes import ACCUMULATION, AEROSOL_FIELDS, AITKEN, COARSE, Mode

_PREFIX = "prescribed_aero"
_FILE, _SPECIFIER, _SCALE = (f"{_PREFIX}_{name}" for name in ("file", "specifier", "scale"))
_FILE_SETTINGS = (
    *(
        setting
        for setting in prescribed_settings(_PREFIX, "the modes of MAM3", "")
        if setting.name != f"{_PREFIX}_name"
    ),
    Setting(
        _SPECIFIER,
        f"{_PREFIX}_nl",
        str,
        (),
        "Fields that have other names in that file, each as 'field:variable'",
        size=64,
    ),
)
_DATING = {"CYCLICAL": f"{_PREFIX}_cycle_yr", "FIXED": f"{_PREFIX}_fixed_ymd"}
_QUANTITIES = {
    "1/kg": Quantity(dict.fromkeys(("1/kg", "#/kg", "kg-1"), 1.0), 0.0, 1.0e15),
    "kg/kg": Quantity({"kg/kg": 1.0, "ug/kg": 1.0e-9}, 0.0, 1.0e-2),
}
_SUBSTITUTE = (
    "Aerosol is an analytic function of height and land fraction, with typical magnitudes and no "
    "regions or seasons."
)
_SURFACE_DENSITY = 1.2  # kg/m3, which turns numbers per cm3 into numbers per kg
_PRESSURE_SCALE_HEIGHT = 7500.0


class Population(NamedTuple):
    """Particles of one mode, whose mixing ratio falls off exponentially with height."""

    mode: Mode
    number: float
    """Per cm3 at the surface."""
    diameter: float
    """The dry median, in m."""
    scale_height: float
    composition: dict[str, float]
    """Shares of the mass, by the symbol of the material."""


_MARINE = (
    Population(ACCUMULATION, 100.0, 0.14e-6, 1500.0, {"so4": 0.55, "ncl": 0.35, "soa": 0.1}),
    Population(AITKEN, 150.0, 0.04e-6, 1500.0, {"so4": 0.9, "ncl": 0.05, "soa": 0.05}),
    Population(COARSE, 1.0, 1.2e-6, 1000.0, {"ncl": 0.99, "so4": 0.01}),
)
_CONTINENTAL = (
    Population(
        ACCUMULATION,
        700.0,
        0.12e-6,
        2000.0,
        {"so4": 0.35, "soa": 0.3, "pom": 0.22, "bc": 0.04, "dst": 0.09},
    ),
    Population(AITKEN, 1200.0, 0.04e-6, 2000.0, {"so4": 0.7, "soa": 0.3}),
    Population(COARSE, 1.0, 1.2e-6, 2000.0, {"dst": 0.98, "so4": 0.02}),
)
_BACKGROUND = (
    Population(ACCUMULATION, 40.0, 0.11e-6, math.inf, {"so4": 0.6, "soa": 0.3, "pom": 0.1}),
    Population(AITKEN, 400.0, 0.04e-6, math.inf, {"so4": 0.9, "soa": 0.1}),
    Population(COARSE, 0.04, 1.0e-6, 12000.0, {"dst": 0.98, "so4": 0.02}),
)


def _per_particle(population: Population) -> dict[str, float]:
    """What one particle adds to each field of its mode, on average."""
    mode = population.mode
    shares = {each: population.composition.get(each.symbol, 0.0) for each in mode.materials}
    density = 1.0 / sum(share / material.density for material, share in shares.items())
    mass = density * mode.volume_factor * population.diameter**3
    masses = {mode.mass(material).name: share * mass for material, share in shares.items()}
    return {mode.number.name: 1.0, **masses}


def _cloud_borne(name: str) -> str:
    """CAM's name for the part of a field that is inside droplets."""
    return name.replace("_a", "_c")


class PrescribedAerosol(Component):
    """The number and the masses of the three modes of MAM3, inside droplets or not."""

    name = "prescribed_aerosol"
    cadence = cadences.PHYSICS
    settings = (
        *_FILE_SETTINGS,
        Setting(_SCALE, f"{_PREFIX}_nl", float, 1.0, "Factor on all the aerosol", "1", 0.0, 1000.0),
    )
    reads = ("PINT",)
    writes = AEROSOL_FIELDS

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        self._interval = max(1, SECONDS_PER_DAY // setup.dtime)
        self._parts: list[tuple[str, PrescribedField]] = []
        if settings[_FILE]:
            self._parts = self._open_file()
            self.persists = tuple(field.name for field in AEROSOL_FIELDS)
            kind = f"{_PREFIX}_type"
            idle = [name for owner, name in _DATING.items() if owner != settings[kind]]
            self.warnings = tuple(idle_settings(settings, idle, kind))
        else:
            self.substitutes = (_SUBSTITUTE,)
            idle = [setting.name for setting in _FILE_SETTINGS[1:]]
            self.warnings = tuple(idle_settings(settings, idle, _FILE))

    def _variables(self) -> dict[str, str]:
        """Those that the specifier names, by field."""
        settings, names = self.setup.settings, [field.name for field in AEROSOL_FIELDS]
        variables = {}
        for entry in filter(None, settings[_SPECIFIER]):
            name, colon, variable = (part.strip() for part in entry.partition(":"))
            if name not in (*names, *map(_cloud_borne, names)) or (colon and not variable):
                raise InputError(
                    f"{settings.cite(_SPECIFIER)}: '{entry}' is not understood. Write "
                    f"'field:variable', where the field is one of {', '.join(names)}, or its "
                    "cloud-borne part, such as num_c1."
                )
            variables[name] = variable or name
        return variables

    def _open_file(self) -> list[tuple[str, PrescribedField]]:
        """Each variable to read, with the field that it adds to."""
        source, renamed = Source.from_settings(self.setup.settings, _PREFIX), self._variables()
        with open_input(source.path, source.citation) as file:
            wanted = [
                (field, renamed.get(name, name))
                for field in AEROSOL_FIELDS
                for name in (field.name, _cloud_borne(field.name))
                if name == field.name or name in renamed or name in file
            ]
            if missing := [variable for _, variable in wanted if variable not in file]:
                raise file.refusal(
                    f"it has no {', '.join(missing)}. Add them, as zeros if need be, or give their "
                    f"names in {_SPECIFIER}."
                )
        return [
            (
                field.name,
                PrescribedField(
                    self.setup, replace(source, variable=variable), _QUANTITIES[field.units], True
                ),
            )
            for field, variable in wanted
        ]

    def input_files(self) -> dict[str, Path]:
        return {_FILE: self._parts[0][1].source.path} if self._parts else {}

    def attributes(self) -> dict[str, str]:
        return {"aerosol_file": str(self.input_files()[_FILE])} if self._parts else {}

    def _middle(self, clock: Clock) -> cftime.datetime:
        """The middle of the day-long interval that holds a step."""
        finished = max(clock.step - 1, 0) // self._interval
        return clock.start + timedelta(seconds=(finished + 0.5) * self._interval * clock.dtime)

    def check_run(self, first: Clock, last: Clock) -> None:
        for _, part in self._parts:
            part.check_period(self._middle(first), self._middle(last))

    def prepare(self, state: State) -> None:
        self._land = state.or_zeros(LANDFRAC)
        if not self._parts:
            self._fill_analytically(state)

    def step(self, state: State, clock: Clock) -> None:
        if not self._parts:
            if not np.array_equal(self._land, self._land_used):
                self._fill_analytically(state)
        elif (clock.step - 1) % self._interval == 0:
            self._fill_from_file(state, self._middle(clock))

    def inflow(self, state: State) -> Inflow:
        return Inflow()

    def _fill_from_file(self, state: State, time: cftime.datetime) -> None:
        layers, above = np.empty_like(state["T"]), np.empty_like(state["PS"])
        for field in AEROSOL_FIELDS:
            state[field.name][:] = 0.0
        for name, part in self._parts:
            fill_layers(part.profiles(time), state["PINT"], layers, above, self.setup.workers)
            state[name][:] += self.setup.settings[_SCALE] * layers

    def _fill_analytically(self, state: State) -> None:
        """Heights come from the levels' reference pressures, so the fields do not change."""
        self._land_used = land = self._land.copy()
        heights = [
            _PRESSURE_SCALE_HEIGHT * math.log(REFERENCE_PRESSURE / pressure)
            for pressure in state.levels.reference_midpoints
        ]
        scale = self.setup.settings[_SCALE] * 1.0e6 / _SURFACE_DENSITY
        for field in AEROSOL_FIELDS:
            state[field.name][:] = 0.0
        for populations, cover in ((_MARINE, 1.0 - land), (_CONTINENTAL, land), (_BACKGROUND, 1.0)):
            for population in populations:
                profile = np.array([math.exp(-z / population.scale_height) for z in heights])
                number = scale * population.number * profile[:, None] * cover
                for name, amount in _per_particle(population).items():
                    state[name][:] += amount * number
