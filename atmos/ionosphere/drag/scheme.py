"""Ion drag and Joule heating: section 5.6.8 of the CAM 5.0 description."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.fields import Field
from atmos.core.nitrogen import find_nitrogen
from atmos.core.order import require_after
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.core.sunbeams import PER_CM3
from atmos.inputs.upper_tables import table_files
from atmos.ionosphere.collisions import BURNSIDE, IONS
from atmos.ionosphere.convection import (
    DRIFTS,
    MAGNETIC_FIELD,
    POTENTIAL,
    UPWARD_DRIFT,
    Heelis,
    Potential,
    drift,
    electric_field,
)
from atmos.ionosphere.drag import equilibrium, momentum
from atmos.ionosphere.drag.conductivity import conduct
from atmos.ionosphere.f_region import LOWEST_LID
from atmos.ionosphere.magnetic.geometry import COORDINATE_FIELDS, MAGNETIC_SETTINGS, Geometry
from atmos.ionosphere.magnetic.scheme import MagneticScheme
from atmos.numerics.arrays import Array, aligned_zeros

QJOULE = Field("QJOULE", "K/s", "Joule heating", default=True)

_GROUP = "iondrag_nl"
_LEAST_VARYING_FIELD = 1.0e-3  # V/m
_F_REGION = 1.0e-4  # Pa
_CONVECTION = (
    "The electric field is the Heelis convection pattern, in place of WACCM's Weimer and "
    "Scherliess models; it is zero within 30 degrees of the magnetic equator."
)
_EQUILIBRIUM = "Ion drag uses electron densities in photochemical equilibrium, not from chemistry."


class IonDrag(MagneticScheme):
    """The electric and magnetic fields are the dynamo's, or else those of 130 km at all heights."""

    name = "ion_drag"
    settings = (
        Setting(
            "iondrag_plasma",
            _GROUP,
            str,
            "auto",
            "The fields Op, O2p, NOp and e; a substitute in photochemical equilibrium; or the "
            "first if the case has 'chemistry' and else the second",
            choices=("auto", "fields", "equilibrium"),
        ),
        BURNSIDE,
        Setting(
            "iondrag_field_variability",
            _GROUP,
            float,
            0.0,
            "Standard deviation of each unresolved component of the electric field, which adds "
            "Joule heat where the convection's field exceeds 1 mV/m; CMAT has 0.01",
            "V/m",
            0.0,
            0.1,
        ),
        *MAGNETIC_SETTINGS,
    )
    reads: tuple[str, ...] = ("T", "U", "V", "O", "O2", "SUN_LAT", "SUN_LON", "CTPOTEN")
    writes = (
        Field("UIONTEND", "m/s2", "Zonal acceleration by ion drag"),
        Field("VIONTEND", "m/s2", "Meridional acceleration by ion drag"),
        QJOULE,
        Field("SIGMAPED", "S/m", "Pedersen conductivity"),
        Field("SIGMAHAL", "S/m", "Hall conductivity"),
        Field("ELECDEN", "1/cm3", "Electron density that ion drag uses"),
        *DRIFTS,
        Field("EPOTEN", "V", "Electric potential", None, flag="I"),
        Field("PED_CONDUCTANCE", "S", "Height integral of the Pedersen conductivity", None),
        Field("HALL_CONDUCTANCE", "S", "Height integral of the Hall conductivity", None),
        Field("JOULE_COLUMN", "W/m2", "Height integral of Joule heating", None),
        Field("JDOTE_COLUMN", "W/m2", "Electromagnetic energy given to the air", None),
        *COORDINATE_FIELDS,
    )
    pressure_range = (0.0, 5.0)  # up from about 70 km

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings, choice = setup.settings, setup.settings["iondrag_plasma"]
        suppliers = ("sun_position", "solar_activity", "aurora", "chemistry", "specified_chemistry")
        require_after(settings, self.name, (*suppliers, "dynamo"))
        has_chemistry = "chemistry" in settings.get("components", ())
        self._has_ions = choice == "fields" or (choice == "auto" and has_chemistry)
        if "oplus_transport" in settings.get("components", ()):
            self.persists = (UPWARD_DRIFT.name,)  # it comes earlier in the next step
        if self.is_idle:
            return
        self.reads = (
            *self.reads,
            *(IONS if self._has_ions else ("SZA", "ESFACT", "F107", "F107A")),
        )
        if "dynamo" not in settings.get("components", ()):
            self.substitutes = (_CONVECTION,) if self._has_ions else (_CONVECTION, _EQUILIBRIUM)
        if not self._has_ions and setup.levels.reference_midpoints[0] < _F_REGION:
            self.warnings = (
                f"With {settings.cite('iondrag_plasma')}, the F layer is a crude substitute that "
                "vanishes at night, so ion drag above 150 km is too weak then.",
            )

    def check_chain(self, members: Sequence[Component]) -> list[str]:
        names, settings = {member.name for member in members}, self.setup.settings
        is_deep = self.setup.levels.top_pressure <= LOWEST_LID
        if is_deep and self._has_ions and "chemistry" in names and "oplus_transport" not in names:
            return [
                f"'{self.name}' in components ({settings.origin('components')}) has O+ that does "
                "not diffuse, so the F layer will grow far too dense and high. Put "
                "'oplus_transport' before 'chemistry'."
            ]
        return []

    def input_files(self) -> dict[str, Path]:
        spectrum = {} if self._has_ions or self.is_idle else table_files([equilibrium.TABLE])
        return super().input_files() | spectrum

    def electric_potential(self) -> Potential:
        return Heelis(self.setup.workers)

    def prepare(self, state: State) -> None:
        self._potential = self.electric_potential()
        self._has_dynamo = POTENTIAL.name in state
        depth = self.layers.stop if self._has_dynamo else 1
        self._forcing = aligned_zeros((momentum.ROWS, depth, state.grid.ncol))
        self._unresolved = aligned_zeros((state.grid.ncol,))
        self._nitrogen = aligned_zeros((self.layers.stop, state.grid.ncol))
        self._substitute = None
        if self.is_idle:
            return
        if self._has_ions:
            ions = tuple(state[name] for name in IONS)
        else:
            nlay = self.layers.stop
            self._substitute = equilibrium.EquilibriumPlasma(state, nlay, self.setup.workers)
            ions = self._substitute.ions
        self._plasma = (*ions, *(state[n if n in state else "T"] for n in ("TIon", "TElec")))

    def step(self, state: State, clock: Clock) -> None:
        if self.is_idle:
            return
        self._set_forcing(state, self.magnetism.geometry(clock))
        if self._substitute:
            self._substitute.update()
        constants = (float(self.setup.dtime), state.planet.gravity)
        burnside, forcing = float(self.setup.settings[BURNSIDE.name]), self._forcing
        gases = (*(state[name] for name in ("PMID", "T", "O", "O2")), self._nitrogen)
        air = tuple(state[name] for name in ("U", "V", "T", "PMID", "PDEL", "RAIRV", "CPAIRV"))
        sigmas = (state["SIGMAPED"][self.layers], state["SIGMAHAL"][self.layers])
        tendencies = (state["UIONTEND"], state["VIONTEND"], state["QJOULE"])

        def task(_: int, start: int, stop: int) -> None:
            if self._has_dynamo:
                field, drifts = (tuple(state[f.name] for f in v) for v in (MAGNETIC_FIELD, DRIFTS))
                momentum.describe_layers(start, stop, field, drifts, self._unresolved, forcing)
            find_nitrogen(state, start, stop, self._nitrogen[:, start:stop])
            conduct(start, stop, burnside, forcing[momentum.STRENGTH], gases, self._plasma, *sigmas)
            part = (self.layers, slice(start, stop))
            self._describe_plasma(state, part)
            outputs = (tendencies, state["JDOTE_COLUMN"])
            momentum.accelerate(start, stop, *constants, forcing, air, sigmas, *outputs)
            heat = state["QJOULE"][part] * state["CPAIRV"][part] * state["PDEL"][part]
            state["JOULE_COLUMN"][start:stop] = sum(heat) / state.planet.gravity

        self.setup.workers.over_columns(state.grid.ncol, task)

    def _set_forcing(self, state: State, geometry: Geometry) -> None:
        local_times = geometry.local_times(state)
        geometry.publish(state, local_times)
        volts = self._potential.volts(state, geometry.lat, local_times)
        state["EPOTEN"][:] = state[POTENTIAL.name] if self._has_dynamo else volts[0]
        electric = electric_field(volts, geometry)
        deviation = self.setup.settings["iondrag_field_variability"]
        # The dynamo's own fields pass the threshold too, but they are smooth.
        self._unresolved[:] = 2.0 * deviation**2 * (_length(electric) > _LEAST_VARYING_FIELD)
        if self._has_dynamo:
            return
        velocity, strength = drift(electric, geometry.field), _length(geometry.field)
        for field, component in zip(DRIFTS, velocity, strict=True):
            state[field.name][self.layers] = component
        forcing, unresolved = self._forcing[:, 0], self._unresolved
        forcing[momentum.STRENGTH] = strength
        forcing[momentum.B_EAST : momentum.B_UP + 1] = geometry.field / strength
        forcing[momentum.DRIFT_EAST : momentum.DRIFT_NORTH + 1] = velocity[:2]
        forcing[momentum.PUSH_EAST : momentum.PUSH_NORTH + 1] = electric[:2] / strength
        forcing[momentum.DRIFT_SQUARED] = sum(velocity * velocity) + unresolved / strength**2

    def _describe_plasma(self, state: State, part: tuple[slice, slice]) -> None:
        per_kelvin = state["PMID"][part] / state["T"][part]
        np.multiply(PER_CM3 * per_kelvin, self._plasma[3][part], out=state["ELECDEN"][part])
        depth = state["RAIRV"][part] * state["PDEL"][part] / (state.planet.gravity * per_kelvin)
        state["PED_CONDUCTANCE"][part[1]] = sum(depth * state["SIGMAPED"][part])
        state["HALL_CONDUCTANCE"][part[1]] = sum(depth * state["SIGMAHAL"][part])

    def inflow(self, state: State) -> Inflow:
        return Inflow(energy=state["JDOTE_COLUMN"])


def _length(vectors: Array) -> Array:
    return np.sqrt(sum(vectors * vectors))
