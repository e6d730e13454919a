"""Electron and ion temperatures, and the air's gain: section 2.2.6 of Liu et al. (2018)."""

import math
from collections.abc import Sequence

import numpy as np

from atmos.core.budgets import Inflow, column_mass
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field
from atmos.core.nitrogen import find_nitrogen
from atmos.core.order import require_after
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.errors import InputError
from atmos.ionosphere.aurora.scheme import PAIRS
from atmos.ionosphere.collisions import BURNSIDE
from atmos.ionosphere.drag.scheme import QJOULE
from atmos.ionosphere.f_region import F_REGION_SETTINGS, GROUP, FRegionScheme, plasmasphere_flux
from atmos.ionosphere.geometric import GeometricLayers
from atmos.ionosphere.options import WITH_IONOSPHERE
from atmos.ionosphere.temperatures import balance
from atmos.ionosphere.temperatures.rates import HEATING_FITS
from atmos.numerics.arrays import Array, aligned_zeros
from atmos.numerics.diffusion import diffuse, diffusion_scratch
from atmos.parallel.workers import BLOCK_COLUMNS

_ITERATIONS = 6  # WACCM-X's most; they close the budget to 0.4% even from a cold start
_HEATING = (
    Field("QPE", "K/s", "Heat that photoelectrons give to thermal electrons, over the air's cp"),
    Field("QEN", "K/s", "Heating of the air by thermal electrons"),
    Field("QEI", "K/s", "Heating of the air by thermal electrons, through the ions"),
    Field("QIN", "K/s", "Heating of the air by hot ions: QEI and a part of QJOULE"),
    Field("QIonElec", "K/s", "Heating of the air by the plasma: QEN + QEI", default=True),
)
_LID_FLUX = Field("TE_TOP_FLUX", "eV/cm2/s", "Heat conducted down through the lid", None)
_QUENCHING = Field("QQUENCH", "K/s", "The part of QCP that goes to thermal electrons instead")
_METASTABLES = ("N2D", "Op2D", "Op2P")
_FULL_FLUX_LATITUDE = math.radians(60.0)
_SOLUTIONS = (balance.UNFORCED, balance.RESPONSE)


class PlasmaTemperatures(FRegionScheme):
    """Below its layers, both temperatures are the air's."""

    name = "plasma_temperatures"
    only_with = WITH_IONOSPHERE
    settings = (
        Setting(
            "te_heating",
            GROUP,
            str,
            "swartz_nisbet",
            "The fit for the heat that thermal electrons gain with each ion pair: that of 1972, "
            "as in Liu et al. (2018), or that of 2008",
            choices=tuple(HEATING_FITS),
        ),
        Setting(
            "te_quenching",
            GROUP,
            bool,
            False,
            "Give thermal electrons the energy of the N(2D) and metastable O+ that they quench, "
            "which otherwise goes straight to the air",
        ),
        Setting(
            "te_coulomb_logarithm",
            GROUP,
            str,
            "fixed",
            "In the electrons' loss to ions: 15, as in WACCM-X, or that of the local plasma",
            choices=("fixed", "local"),
        ),
        Setting(
            "te_top_flux",
            GROUP,
            float,
            9.0e7,
            "Heat conducted down from the plasmasphere by day at high latitudes, per unit of "
            "F10.7, as in CESM2.1; Liu et al. (2018) give 2.25e7",
            "eV/cm2/s",
            0.0,
            1.0e9,
        ),
        Setting(
            "te_top_night_share",
            GROUP,
            float,
            0.2,
            "The share of te_top_flux that is left at night; CESM2.1 has 0.5",
            "1",
            0.0,
            1.0,
        ),
        *F_REGION_SETTINGS,
    )
    reads: tuple[str, ...] = ("T", "O", "O2", "O2p", "NOp", "e", "QION_EUV", "SZA", "F107")
    writes: tuple[Field, ...] = (
        Field("TElec", "K", "Electron temperature", default=True),
        Field("TIon", "K", "Ion temperature", default=True),
        *_HEATING,
        _LID_FLUX,
    )
    persists = ("TElec", "TIon")
    pressure_range = (0.0, 0.5)  # up from about 85 km

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        suppliers = ("sun_position", "solar_activity", "euv", "aurora", "chemistry", "ion_drag")
        require_after(setup.settings, self.name, suppliers)
        if setup.settings["te_quenching"]:
            self.reads, self.writes = (*self.reads, *_METASTABLES), (*self.writes, _QUENCHING)

    def check_chain(self, members: Sequence[Component]) -> list[str]:
        settings = self.setup.settings
        has_drag = any(member.name == "ion_drag" for member in members)
        if has_drag and settings["iondrag_plasma"] == "equilibrium":
            raise InputError(
                f"{settings.cite('iondrag_plasma')} takes the heat of friction from other ions "
                f"than those that '{self.name}' heats with it. Set iondrag_plasma = 'fields'."
            )
        return super().check_chain(members)

    def begin(self, state: State, from_file: bool) -> None:
        state["TElec"][:] = state["TIon"][:] = state["T"]

    def prepare(self, state: State) -> None:
        nlay, ncol = self.layers.stop, state.grid.ncol
        self._layers = GeometricLayers(state, nlay)
        self._nitrogen, self._offered = aligned_zeros((nlay, ncol)), aligned_zeros((ncol,))
        width = min(ncol, BLOCK_COLUMNS)
        self._blocks = [_Block(nlay, width) for _ in range(self.setup.workers.count)]
        gases = (state[name] for name in ("PMID", "T", "RAIRV", "CPAIRV", "O", "O2"))
        self._inputs = (
            (*gases, self._nitrogen),
            tuple(state[name] for name in ("O2p", "NOp", "e", "TIon", "TElec")),
            (state["QION_EUV"], state.or_zeros(PAIRS), state.or_zeros(QJOULE)),
        )

    def step(self, state: State, clock: Clock) -> None:
        settings, geometry = self.setup.settings, self.magnetism.geometry(clock)
        steepness, burnside = self.steepness(geometry), float(settings[BURNSIDE.name])
        fit = HEATING_FITS[settings["te_heating"]]
        by_day = settings["te_top_flux"] * float(state["F107"][0])
        pattern = (by_day, by_day * settings["te_top_night_share"], _FULL_FLUX_LATITUDE)
        temperatures = tuple(state[name] for name in ("T", "TElec", "TIon"))
        heating = tuple(state[field.name] for field in _HEATING)
        dt, quenches = float(self.setup.dtime), settings["te_quenching"]

        def task(worker: int, start: int, stop: int) -> None:
            block = self._blocks[worker]
            self._layers.update(start, stop)
            find_nitrogen(state, start, stop, self._nitrogen[:, start:stop])
            plasmasphere_flux(start, stop, *pattern, state["SZA"], geometry.lat[0], self._offered)
            self._offered[start:stop] *= steepness[start:stop]
            balance.describe(start, stop, burnside, fit, *self._inputs, block.rows)
            if settings["te_coulomb_logarithm"] == "local":
                balance.correct_coulomb(start, stop, block.rows)
            if quenches:
                gases = tuple(state[name] for name in ("PMID", "T", *_METASTABLES))
                balance.quench(start, stop, dt, gases, state[_QUENCHING.name], block.rows)
            for _ in range(_ITERATIONS):
                self._iterate(state, start, stop, steepness, block)
            balance.evaluate(start, stop, state["T"], block.rows)
            balance.finish(start, stop, dt, block.rows, temperatures, heating)
            if quenches:
                state["QPE"][:, start:stop] -= state[_QUENCHING.name][:, start:stop]

        self.setup.workers.over_columns(state.grid.ncol, task)

    def _iterate(
        self, state: State, start: int, stop: int, steepness: Array, block: "_Block"
    ) -> None:
        rows, solutions, exchange = block.rows, block.solutions, block.exchange
        known = ((state["T"], state["TElec"]), (self._layers.heights, self._layers.depths))
        balance.evaluate(start, stop, state["T"], rows)
        dt = float(self.setup.dtime)
        balance.linearise(start, stop, dt, *known, steepness, rows, exchange, solutions)
        masses = rows[balance.MASS]
        diffuse(solutions, block.members, masses, exchange, 0, 0, stop - start, block.weights)
        balance.combine(start, stop, self._offered, solutions, state[_LID_FLUX.name], rows)

    def inflow(self, state: State) -> Inflow:
        heating = state["QIonElec"] - state.or_zeros(_QUENCHING)
        return Inflow(energy=column_mass(state, state["CPAIRV"] * heating))


class _Block:
    """One thread's scratch space."""

    def __init__(self, nlay: int, width: int) -> None:
        self.rows = aligned_zeros((balance.ROWS, nlay, width))
        self.members = np.array(_SOLUTIONS)
        self.solutions = aligned_zeros((len(_SOLUTIONS), nlay, width))
        self.exchange = aligned_zeros((nlay + 1, width))
        self.weights = diffusion_scratch(nlay, width)
