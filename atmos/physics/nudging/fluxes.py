"""Surface fluxes from files, in place of computed ones (CAM5 description, section 3.1.12)."""

from pathlib import Path

import numpy as np

from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import SURFACE_FLUXES
from atmos.core.planet import LATENT_HEAT_VAPORISATION
from atmos.core.state import State
from atmos.errors import InputError
from atmos.inputs.flux_analyses import FluxReader
from atmos.inputs.origins import idle_settings
from atmos.physics.nudging.settings import FLUX_SETTINGS, SHARED_SETTINGS
from atmos.physics.nudging.supply import Supply, Timing, interval_of
from atmos.physics.nudging.windows import horizontal_window


def _timing(setup: Setup) -> Timing:
    """A mean belongs to the middle of its period, and a step takes the flux at its own middle.

    ERA5 dates a mean at its end, and MERRA at its middle. CAM dates a step's flux at its end.
    """
    settings = setup.settings
    own = "nudge_flux_times_per_day"
    interval = interval_of(setup, own if settings[own] else "nudge_times_per_day")
    half_period, half_step = settings["nudge_flux_seconds"] // 2, setup.dtime // 2
    offset, lead = {
        "CAM": (0, 0),
        "ERA5": (0, half_period - half_step),
        "ERA5_instant": (0, -half_step),
        "MERRA": (half_period, -half_step),
    }[settings["nudge_flux_convention"]]
    return Timing(interval, True, offset, lead)


class SpecifiedFluxes(Component):
    """It stands between the surface and turbulence, and is idle unless `nudge_flux_coef` is set."""

    name = "specified_fluxes"
    cadence = cadences.PHYSICS
    settings = (*SHARED_SETTINGS, *FLUX_SETTINGS)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        self._is_on = bool(settings["nudge_model"] and settings["nudge_flux_coef"])
        if not self._is_on:
            switch = "nudge_flux_coef" if settings["nudge_model"] else "nudge_model"
            names = (setting.name for setting in FLUX_SETTINGS)
            self.warnings = tuple(idle_settings(settings, names, switch)[:1])
            return
        order = list(settings.get("components", ()))
        if self.name in order and order[order.index(self.name) :][1:2] != ["turbulence"]:
            raise InputError(
                f"{settings.cite('components')}: put '{self.name}' just before 'turbulence', which "
                "hands its fluxes to the air."
            )
        self.reads = tuple(field.name for field in SURFACE_FLUXES)
        self._template = f"nudge_{'flux' if settings['nudge_flux_template'] else 'file'}_template"
        reader = FluxReader(
            setup.grid, settings["nudge_flux_convention"], settings["nudge_flux_seconds"]
        )
        self._supply = Supply(setup, [self._template], _timing(setup), reader)
        is_windowed = settings["nudge_flux_prof"] == 2
        window = horizontal_window(setup) if is_windowed else np.ones(setup.grid.ncol)
        self._weight = settings["nudge_flux_coef"] * window
        self._steps_taken = self._steps_specified = 0

    def attributes(self) -> dict[str, str]:
        settings = self.setup.settings
        if not self._is_on:
            return {}
        return {"surface_fluxes": f"From {settings[self._template]} in {settings['nudge_path']}"}

    def input_files(self) -> dict[str, Path]:
        return self._supply.end_files if self._is_on else {}

    def check_run(self, first: Clock, last: Clock) -> None:
        if self._is_on:
            self._supply.check_run(first, last)

    def step(self, state: State, clock: Clock) -> None:
        if not self._is_on:
            return
        self._steps_taken += 1
        if not self._supply.covers(clock):
            return
        self._steps_specified += 1
        earlier, later, share = self._supply.around(clock)
        fluxes = {name: earlier[name] + share * (later[name] - earlier[name]) for name in later}
        fluxes["LHFLX"] = LATENT_HEAT_VAPORISATION * fluxes["QFLX"]
        for name, values in fluxes.items():
            state[name][:] = (1.0 - self._weight) * state[name] + self._weight * values

    def closing_remarks(self) -> list[str]:
        if not self._is_on:
            return []
        return [f"Fluxes came from files on {self._steps_specified} of {self._steps_taken} steps."]

    def inflow(self, state: State) -> Inflow:
        return Inflow()
