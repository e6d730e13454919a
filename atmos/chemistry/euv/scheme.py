"""Rates and heating of the extreme ultraviolet, by Solomon and Qian (2005)."""

from datetime import timedelta
from pathlib import Path

import cftime
import numpy as np

from atmos.chemistry.euv import channels
from atmos.chemistry.euv.spectrum_file import SPECTRUM_FILE, SpectrumFile, has_spectrum_file
from atmos.chemistry.mechanism.loading import (
    MECHANISM_SETTING,
    NIGHT_IONISATION,
    mechanism_from_settings,
)
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import QRS_EUV
from atmos.core.fields import Field
from atmos.core.order import require_after
from atmos.core.planet import AVOGADRO
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.core.sunbeams import PER_CM3, Beams, SunPaths, add_light
from atmos.inputs.activity.settings import SOLAR_DATING
from atmos.inputs.upper_tables import table_files
from atmos.numerics.arrays import Array, aligned_zeros

RATES = tuple(Field(f"jeuv_{n}", "1/s", words) for n, words in enumerate(channels.REACTIONS, 1))
_IONISATION = Field("QION_EUV", "1/cm3/s", "Ionisation of O, O2 and N2 by light and photoelectrons")
_NIGHT_NO = Field(NIGHT_IONISATION, "1/s", "NO -> NO+ by the geocorona's light, beside jno_i")


class ExtremeUltraviolet(Component):
    """From 0.05 to 120 nm, with photoelectrons. Rates are per molecule of the gas that is hit."""

    name = "euv"
    settings = (
        MECHANISM_SETTING,
        Setting(
            "euv_night_ionisation",
            "chem_inparm",
            bool,
            True,
            "Add the ionisation by light that the geocorona scatters, by night and day alike",
        ),
        Setting(
            "euv_soft_xray_factor",
            "chem_inparm",
            float,
            1.0,
            "Factor on the sun's flux from 1.8 to 7 nm, which makes most of the equator's NO",
            "1",
            0.0,
            100.0,
        ),
        Setting(
            "euv_metastable_oplus",
            "chem_inparm",
            bool,
            True,
            "Make O+ in its states 2D and 2P too; otherwise all is in the ground state, and their "
            "energy is lost, as in WACCM-X 1.0",
        ),
        SPECTRUM_FILE,
        *SOLAR_DATING,
    )
    reads = ("T", "O", "O2", "SZA", "ESFACT", "F107", "F107A")
    pressure_range = (0.0, 50.0)  # there the hardest X rays are down to 1e-10

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        require_after(settings, self.name, ("sun_position", "solar_activity"))
        require_after(settings, "chemistry", [self.name])
        self._file = SpectrumFile(settings) if has_spectrum_file(settings) else None
        asked = mechanism_from_settings(settings).rate_fields
        self._rates = {n: field for n, field in enumerate(RATES) if field.name in asked}
        self.writes = (*self._rates.values(), _NIGHT_NO, QRS_EUV, _IONISATION)
        if self.layers.stop and not self._rates:
            self.warnings = (
                f"{settings.cite(MECHANISM_SETTING.name)} has none of the reactions jeuv_1 to "
                f"jeuv_26. Only 5% of the light that '{self.name}' absorbs will become heat.",
            )

    def input_files(self) -> dict[str, Path]:
        return table_files(channels.TABLES)

    def check_run(self, first: Clock, last: Clock) -> None:
        if self._file:
            self._file.check_period(_middle(first), _middle(last))

    def prepare(self, state: State) -> None:
        workers, nlay = self.setup.workers, self.layers.stop
        self._bins, self._sun = channels.sunlight(self.setup.settings["euv_metastable_oplus"])
        self._night = channels.NightSky() if self.setup.settings["euv_night_ionisation"] else None
        self._paths = SunPaths(state, channels.GASES, nlay, workers)
        self._sums = aligned_zeros((workers.count, channels.SUMS, nlay, self._paths.width))
        self._scratch = aligned_zeros((workers.count, self._paths.width))

    def solar_fluxes(self, state: State, clock: Clock) -> Array:
        """Photons/cm2/s (bin) at 1 AU. All that follows is linear in them."""
        if self._file:
            fluxes = self._file.fluxes(_middle(clock), self._bins.quiet)
        else:
            fluxes = self._bins.fluxes(state["F107"][0], state["F107A"][0])
        fluxes[channels.SOFT_X_RAYS] *= self.setup.settings["euv_soft_xray_factor"]
        return fluxes

    def step(self, state: State, clock: Clock) -> None:
        fluxes = state["ESFACT"][0] * self.solar_fluxes(state, clock)
        sun = (self._sun.cross_sections, fluxes[:, None] * self._sun.effects)
        night = None
        if self._night:
            sections, effects = self._night.light
            night = (sections, self._night.fluxes(state["F107"][0])[:, None] * effects)

        def absorb(worker: int, beams: Beams) -> None:
            scratch, sums = self._scratch[worker], self._sums[worker]
            sums[:] = 0.0
            add_light(beams.size, beams.slant, *sun, scratch, sums)
            if night:
                add_light(beams.size, beams.overhead, *night, scratch, sums)
            self._publish(state, beams, sums[..., : beams.size])

        self._paths.for_blocks(absorb)

    def _publish(self, state: State, beams: Beams, sums: Array) -> None:
        part, ratios = (self.layers, beams.columns), beams.ratios[..., : beams.size]
        for number, field in self._rates.items():
            state[field.name][part] = sums[number]
        state[_NIGHT_NO.name][part] = sums[channels.NITRIC_OXIDE]
        heat, ions = (sum(ratios * sums[rows]) for rows in (channels.HEAT, channels.IONS))
        molar_capacity = state["MBARV"][part] * state["CPAIRV"][part]
        np.divide(AVOGADRO * heat, molar_capacity, out=state[QRS_EUV.name][part])
        state[_IONISATION.name][part] = ions * PER_CM3 * state["PMID"][part] / state["T"][part]

    def inflow(self, state: State) -> Inflow:
        return Inflow()


def _middle(clock: Clock) -> cftime.datetime:
    """Of the step that ends at the time on the clock."""
    return clock.now - timedelta(seconds=0.5 * clock.dtime)
