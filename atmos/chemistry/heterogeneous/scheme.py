"""Supplies the coefficients of reactions on aerosols and in clouds, as fields."""

from pathlib import Path

import numpy as np

from atmos.chemistry.boundaries.gases import GROUP, tracer_name
from atmos.chemistry.heterogeneous.stratosphere import (
    GASES,
    REACTANTS,
    RESULTS,
    Clouds,
    molecular_speed,
    stratospheric_layer,
)
from atmos.chemistry.heterogeneous.troposphere import (
    AEROSOL_REACTIONS,
    AQUEOUS_REACTIONS,
    DIFFUSIVITY,
    RADIUS,
    oxidation_in_cloud,
)
from atmos.chemistry.mechanism.loading import MECHANISM_SETTING, mechanism_from_settings
from atmos.chemistry.mechanism.model import Mechanism
from atmos.chemistry.photolysis.data import shipped_data
from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import CLOUD
from atmos.core.fields import Field
from atmos.core.order import require_after
from atmos.core.settings import Setting, Settings
from atmos.core.state import State
from atmos.errors import InputError
from atmos.inputs.stratospheric_sulfate import (
    STRATOSPHERE,
    SULFATE_SETTINGS,
    SulfateArea,
    tropopause,
)
from atmos.numerics.arrays import Array
from atmos.parallel.workers import BLOCK_COLUMNS

_SUPPLIED = {
    **REACTANTS,
    **{tag: (gas,) for tag, (gas, _, _) in AEROSOL_REACTIONS.items()},
    **AQUEOUS_REACTIONS,
}
_KINDS = {"SULFC": "liquid sulfate", "LNAT": "nitric acid trihydrate", "ICE": "stratospheric ice"}
_PARTICLE_FIELDS = (
    Field("SAD_SAGE", "cm2/cm3", "Prescribed surface area of stratospheric sulfate"),
    *(Field(f"SAD_{kind}", "cm2/cm3", f"Surface area of {what}") for kind, what in _KINDS.items()),
    *(Field(f"RAD_{kind}", "cm", f"Median radius of {what}") for kind, what in _KINDS.items()),
    Field("HNO3_GAS", "mol/mol", "HNO3 in the gas phase"),
    Field("HNO3_STS", "mol/mol", "HNO3 in ternary droplets"),
    Field("HNO3_NAT", "mol/mol", "HNO3 in nitric acid trihydrate"),
    Field("H2O_ICE", "mol/mol", "Water in stratospheric ice"),
    Field("WTPER", "percent", "H2SO4 by weight in binary sulfate"),
    *(Field(f"GAMMA_HET{n}", "1", f"Reaction probability of het{n}") for n in range(1, 7)),
)
_TINY = 1.0e-30
_SAD_TROP = Field("SAD_TROP", "cm2/cm3", "Surface area of tropospheric aerosol")
ICE_SOURCE = Setting(
    "psc_ice_source",
    GROUP,
    str,
    "auto",
    "Stratospheric ice is CLDICE, or the vapour beyond saturation; auto is the first with "
    "microphysics",
    choices=("auto", "cloud", "saturation"),
)


def ice_from_vapour(settings: Settings) -> bool:
    if settings[ICE_SOURCE.name] == "auto":
        return "microphysics" not in settings.get("components", ())
    return bool(settings[ICE_SOURCE.name] == "saturation")


def _tuning(name: str, default: float, text: str, units: str, low: float, high: float) -> Setting:
    return Setting(name, GROUP, float, default, text, units, low, high)


class Heterogeneous(Component):
    """It changes no species: `chemistry` applies the rates, and `psc_settling` the fall."""

    name = "heterogeneous"
    cadence = cadences.CHEMISTRY
    settings = (
        MECHANISM_SETTING,
        Setting("het_chem", GROUP, bool, True, "Let gases react on aerosols and in clouds"),
        *SULFATE_SETTINGS,
        ICE_SOURCE,
        _tuning(
            "psc_nat_supersaturation", 10.0, "Saturation ratio at which NAT forms", "1", 1, 1e9
        ),
        _tuning("psc_nat_fraction", 1.0, "Share of the HNO3 beyond saturation in NAT", "1", 0, 1),
        _tuning("psc_nat_number", 0.01, "Number of NAT particles", "1/cm3", 1.0e-6, 10.0),
        _tuning("psc_ice_number", 0.001, "Number of ice particles", "1/cm3", 1.0e-6, 10.0),
        _tuning("trop_aerosol_area", 5.0e-7, "Area of aerosol at the ground", "cm2/cm3", 0, 1e-4),
    )
    pressure_range = STRATOSPHERE

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        require_after(settings, "chemistry", [self.name])
        require_after(settings, self.name, ["photolysis"])
        mechanism = mechanism_from_settings(settings)
        self._tags = _wanted_tags(mechanism)
        self._species = {each.name: each for each in mechanism.solved}
        tuning = (float(settings[f"psc_{name}"]) for name in Clouds._fields[:-1])
        self._clouds = Clouds._make((*tuning, ice_from_vapour(settings)))
        self._sulfate = SulfateArea(setup)
        renewed = "photolysis" in settings.get("components", ())
        self._shaded = _photolysis_of_nitric_acid(mechanism) if renewed else []
        self._has_particles = any(tag in REACTANTS for tag in self._tags)
        self._on_aerosol = [tag for tag in self._tags if tag in AEROSOL_REACTIONS]
        self._in_cloud = [tag for tag in self._tags if tag in AQUEOUS_REACTIONS]
        self.reads = ("T", "Q", "PMID", "MBARV")
        self.writes = tuple(
            Field(
                tag,
                "cm3/s" if len(_SUPPLIED[tag]) == 2 else "1/s",
                f"Heterogeneous rate coefficient of {' + '.join(_SUPPLIED[tag])}",
            )
            for tag in self._tags
        )
        if self._has_particles:
            self.reads += () if self._clouds.ice_from_vapour else ("CLDICE",)
            self.writes += _PARTICLE_FIELDS
            self.warnings, self.substitutes = self._sulfate.warnings, self._sulfate.substitutes
        if self._on_aerosol:
            self.writes += (_SAD_TROP,)
            self.substitutes += ("The area of tropospheric aerosol is an analytic profile.",)

    def input_files(self) -> dict[str, Path]:
        return self._sulfate.files

    def check_run(self, first: Clock, last: Clock) -> None:
        self._sulfate.check_run(first, last)

    def prepare(self, state: State) -> None:
        self._tropopause = tropopause(state.grid)
        self._scratch = [
            (np.zeros((BLOCK_COLUMNS, len(GASES))), np.zeros((BLOCK_COLUMNS, len(RESULTS))))
            for _ in range(self.setup.workers.count)
        ]
        written = {field.name for field in self.writes}
        if not self.setup.settings["het_chem"]:
            written -= set(self._tags)
        # The layers are taken as one row of cells, so that a single column needs one call.
        self._results = [
            (n, state[name][self.layers].reshape(-1))
            for n, name in enumerate(RESULTS)
            if name in written
        ]
        self._tropopause_of_cells = np.tile(self._tropopause, len(state["T"][self.layers]))

    def step(self, state: State, clock: Clock) -> None:
        if self._has_particles:
            self._stratosphere(state, clock)
        if self._on_aerosol and self.setup.settings["het_chem"]:
            self._aerosol_uptake(state)
        if "CLDLIQ" in state and self.setup.settings["het_chem"]:
            for tag in self._in_cloud:
                self._cloud_oxidation(state, tag)

    def _mole_fraction(self, state: State, name: str, layers: slice = slice(None)) -> Array:
        """From the tracer, which is newer than the field if the dynamics has moved it since."""
        if name in ("H2O", "ICE"):
            tracer = "Q" if name == "H2O" else "CLDICE"
            if tracer in state:
                dry = state.planet.vapour_molar_mass * (1.0 - state["Q"][layers])
                return state[tracer][layers] * state["MBARV"][layers] / dry
        elif name in self._species and tracer_name(name) in state:
            per_mass = state["MBARV"][layers] / self._species[name].molar_mass
            return state[tracer_name(name)][layers] * per_mass
        elif name in state:
            return state[name][layers]
        return np.zeros_like(state["T"][layers])

    def _stratosphere(self, state: State, clock: Clock) -> None:
        layers = self.layers
        self._sulfate.fill(state["SAD_SAGE"], layers, state, clock)
        amounts = [self._mole_fraction(state, name, layers).ravel() for name in GASES]
        t, p, area = (state[name][layers].ravel() for name in ("T", "PMID", "SAD_SAGE"))

        def compute(worker: int, start: int, stop: int) -> None:
            gases, results = (each[: stop - start] for each in self._scratch[worker])
            cells = slice(start, stop)
            for n, amount in enumerate(amounts):
                gases[:, n] = amount[cells]
            lid = self._tropopause_of_cells[cells]
            stratospheric_layer(self._clouds, t[cells], p[cells], lid, area[cells], gases, results)
            for n, field in self._results:
                field[cells] = results[:, n]

        if len(t):
            self.setup.workers.over_columns(len(t), compute)
        total, gas = self._mole_fraction(state, "HNO3"), state["HNO3_GAS"]
        np.maximum(total - state["HNO3_STS"] - state["HNO3_NAT"], 0.0, out=gas)
        for name in self._shaded:
            state[name][layers] *= (gas[layers] + _TINY) / (total[layers] + _TINY)

    def _aerosol_uptake(self, state: State) -> None:
        """Diffusion to the particles and reaction on them are resistances in series."""
        depth, area = state["PMID"] / state["PS"], state[_SAD_TROP.name]
        area[:] = self.setup.settings["trop_aerosol_area"] * depth * depth * depth
        area *= state["PMID"] >= self._tropopause
        root = np.sqrt(state["T"])
        for tag in self._on_aerosol:
            _, molar_mass, probability = AEROSOL_REACTIONS[tag]
            reaction = 4.0 / (molecular_speed(molar_mass) * probability) / root
            state[tag][:] = area / (RADIUS / DIFFUSIVITY + reaction)

    def _cloud_oxidation(self, state: State, tag: str) -> None:
        excess = np.maximum(*(self._mole_fraction(state, name) for name in _SUPPLIED[tag]))
        cover = state[CLOUD.name] if CLOUD.name in state else np.ones_like(excess)
        air = (state["T"], state["PMID"], state["CLDLIQ"], cover, excess)
        oxidation_in_cloud("H2O2" in _SUPPLIED[tag], *air, state.planet.gas_constant, state[tag])

    def inflow(self, state: State) -> Inflow:
        return Inflow()


def _wanted_tags(mechanism: Mechanism) -> list[str]:
    """A reaction that bears one of the tags must have the reactants that its coefficient is for."""
    for reaction in mechanism.reactions:
        if reaction.kind != "field":
            continue
        expected = _SUPPLIED.get(reaction.tag, reaction.reactants)
        if sorted(expected) != sorted(reaction.reactants):
            raise InputError(
                f"{mechanism.path}:{reaction.line}: the coefficient {reaction.tag} is for "
                f"{' + '.join(expected)}, not {' + '.join(reaction.reactants)}. Correct the "
                "reactants, or give the reaction another tag."
            )
    return [tag for tag in _SUPPLIED if tag in mechanism.rate_fields]


def _photolysis_of_nitric_acid(mechanism: Mechanism) -> list[str]:
    """The rates that only HNO3 uses, which can therefore be reduced to its share in the gas."""
    own: set[str] = set()
    shared: set[str] = set()
    for reaction in mechanism.reactions:
        is_own = reaction.kind == "photolysis" and reaction.reactants == ("HNO3",)
        (own if is_own else shared).update(name for name, _ in reaction.sources)
    return sorted((own - shared) & shipped_data().descriptions.keys())
