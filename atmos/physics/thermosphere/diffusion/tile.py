"""One thread's step of molecular diffusion, on a few hundred columns at a time."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from atmos.core import exchange
from atmos.core.component import Setup
from atmos.core.fields import Field
from atmos.core.planet import AVOGADRO
from atmos.core.state import State
from atmos.numerics.arrays import Array, aligned_zeros
from atmos.numerics.diffusion import diffuse, diffusion_scratch
from atmos.numerics.lanes import LANES
from atmos.physics.thermosphere.diffusion import air
from atmos.physics.thermosphere.diffusion.gases import FRACTION, GAIN, LOSS, Gases, gas_name
from atmos.physics.thermosphere.diffusion.lid_rules import Amount, Rules
from atmos.physics.thermosphere.diffusion.major_gases import MajorGasSolver
from atmos.physics.thermosphere.diffusion.trace_gases import diffuse_traces, trace_scratch

WIDTH = 256
FIELDS = (
    exchange.KVT,
    Field("KVM_MOL", "m2/s", "Molecular kinematic viscosity", "ilev"),
    Field("DUV_MOL", "m/s2", "Zonal wind tendency of molecular viscosity"),
    Field("DVV_MOL", "m/s2", "Meridional wind tendency of molecular viscosity"),
    Field("DTV_MOL", "K/s", "Temperature tendency of molecular conduction"),
    Field("DTVKE_MOL", "K/s", "Heating by molecular viscosity"),
    Field("UBC_HFLX", "W/m2", "Heat conducted down through the lid", None),
    Field("UBC_QFLX", "kg/m2/s", "Water vapour that diffuses down through the lid", None),
    Field("H_ESCAPE", "1/m2/s", "Upward flux of hydrogen atoms through the lid", None),
)

_WELL_MIXED_OXYGEN = 0.2095


class Lid(NamedTuple):
    """Of one step, each (col)."""

    values: Mapping[str, Array]
    """T in K and gases in mol/mol, for those whose rule is not an amount."""
    escape_speed: Array | None
    """Of hydrogen, m/s."""


def molar_masses(state: State, major: bool) -> dict[int, float]:
    """Of the major gases, or of all the others, by their places among the tracers."""
    masses = {} if major else {0: state.planet.vapour_molar_mass}
    for n, tracer in enumerate(state.tracers):
        mass = tracer.major_gas.molar_mass if tracer.major_gas else tracer.molar_mass
        if mass and bool(tracer.major_gas) == major:
            masses[n] = mass
    return masses


class Tile:
    """It acts on the top `layers`, with a closed floor beneath them."""

    def __init__(self, setup: Setup, state: State, layers: int, rules: Rules) -> None:
        self._setup, self._state, self._layers, self._rules = setup, state, layers, rules
        # An odd number of cache lines, as the kernels work down the columns.
        width = LANES * (math.ceil(min(WIDTH, state.grid.ncol) / LANES) | 1)
        self._air = aligned_zeros((air.QUANTITIES, layers + 1, width))
        self._air[:] = 1.0  # so that spare lanes stay finite
        self._flow = aligned_zeros((2, layers, width))
        self._weight, self._exchange = aligned_zeros((2, layers + 1, width))
        self._scratch = diffusion_scratch(layers, width)
        self._trace_work = trace_scratch(layers)
        self._traces, self._majors = (
            Gases(state.tracers, molar_masses(state, major), list(rules), width)
            for major in (False, True)
        )
        self._solver = MajorGasSolver(self._majors, self._air) if self._majors.names else None
        self._carried = {gas_name(tracer): n for n, tracer in enumerate(state.tracers)}
        self._molar_masses = molar_masses(state, False) | molar_masses(state, True)

    def step(self, start: int, stop: int, lid: Lid) -> None:
        state, setup, count = self._state, self._setup, stop - start
        self._columns, self._block = slice(start, stop), np.s_[: self._layers, start:stop]
        self._here = here = self._air[..., :count]
        for quantity, name in ((air.TEMPERATURE, "T"), (air.MOLAR_MASS, "MBARV")):
            here[quantity, 1:], here[quantity, 0] = self._of(name), self._of(name)[0]
        if "T" in lid.values:
            here[air.TEMPERATURE, 0] = lid.values["T"][start:stop]
        here[air.MASS, :-1] = self._of("PDEL") / setup.planet.gravity
        here[air.DRY_MASS, :-1] = self._of("PDELDRY") / setup.planet.gravity
        numbers = (setup.planet.gravity, float(setup.dtime))
        air.describe(start, count, *numbers, self._air, state["PMID"], state["PINT"])

        viscosity, conductivity = self._transport_coefficients()
        self._rub(viscosity)
        self._conduct(conductivity, "T" in lid.values)
        if self._solver:
            self._set_lid(self._majors, lid)
            self._solver.step(state.mixing_ratios, start, count)
        self._set_lid(self._traces, lid)
        gases = (self._traces.table, self._traces.lid)
        diffuse_traces(start, count, *gases, self._air, self._trace_work, state.mixing_ratios)

        state["UBC_QFLX"][start:stop] = self._traces.lid[GAIN, 0, :count] / setup.dtime
        for each in (self._traces, self._majors):
            if "H" in each.names:
                n = each.names.index("H")
                atoms = AVOGADRO / (each.table["molar_mass"][n] * setup.dtime)
                state["H_ESCAPE"][start:stop] = -atoms * each.lid[GAIN, n, :count]

    def _of(self, name: str) -> Array:
        return self._state[name][self._block]

    def _mole_fraction(self, gas: str) -> Array | float:
        if (n := self._carried.get(gas)) in self._molar_masses:
            ratio = self._state.mixing_ratios[n][self._block]
            return ratio * self._of("MBARV") / self._molar_masses[n]
        if gas in self._state:
            return self._of(gas)
        return _WELL_MIXED_OXYGEN if gas == "O2" else 0.0

    def _transport_coefficients(self) -> list[Array]:
        """Viscosity and conductivity on the interfaces. A gas without its own counts as N2."""
        fractions = {gas: self._mole_fraction(gas) for gas in air.VISCOSITY if gas != "N2"}
        power, coefficients = self._here[air.T_TRANSPORT, :-1], []
        for table in (air.VISCOSITY, air.CONDUCTIVITY):
            mixture = np.full(power.shape, table["N2"])
            for gas, fraction in fractions.items():
                mixture += (table[gas] - table["N2"]) * fraction
            coefficients.append(_on_interfaces(mixture) * power)
        return coefficients

    def _mix(self, members: int, weight: Array, coefficient: Array, is_open: bool) -> Array:
        """Diffuse the first `members` of `_flow`; return the exchange (interface, col)."""
        count = weight.shape[1]
        passing = self._exchange[:, :count]
        self._weight[:-1, :count] = weight
        passing[:-1] = coefficient * self._here[air.REACH, :-1]
        passing[0] *= is_open
        which = np.arange(members)
        diffuse(self._flow, which, self._weight, self._exchange, 0, 0, count, self._scratch)
        return passing

    def _rub(self, viscosity: Array) -> None:
        """Diffuse the wind, and heat the air by exactly the kinetic energy that it loses (5.14)."""
        mass, dt = self._here[air.MASS, :-1], self._setup.dtime
        winds = self._flow[..., : mass.shape[1]]
        winds[:] = self._of("U"), self._of("V")
        passing = self._mix(2, mass, viscosity, is_open=False)
        heat = np.zeros_like(mass)
        for name, wind in zip("UV", winds, strict=True):
            change, shear = wind - self._of(name), np.diff(wind, axis=0)
            half = 0.5 * passing[1:-1] * shear * shear
            heat += 0.5 * mass * change * change
            heat[1:] += half
            heat[:-1] += half
            self._of(name)[:], self._of(f"D{name}V_MOL")[:] = wind, change / dt
        warming = heat / (mass * self._of("CPAIRV"))
        self._of("T")[:] += warming
        self._of("DTVKE_MOL")[:] = warming / dt
        self._of("KVM_MOL")[:] = viscosity / self._here[air.DENSITY, :-1]

    def _conduct(self, conductivity: Array, is_open: bool) -> None:
        temperature, capacity, dt = self._of("T"), self._of("CPAIRV"), self._setup.dtime
        before = temperature - self._here[air.TEMPERATURE, 0]
        excess = self._flow[0, :, : before.shape[1]]
        excess[:] = before
        passing = self._mix(1, self._here[air.MASS, :-1] * capacity, conductivity, is_open)
        change = excess - before
        temperature += change
        self._of("DTV_MOL")[:] = change / dt
        self._state["UBC_HFLX"][self._columns] = -passing[0] * excess[0] / dt
        per_volume = self._here[air.DENSITY, :-1] * _on_interfaces(capacity)
        self._of("KVT")[:] = conductivity / per_volume

    def _set_lid(self, gases: Gases, lid: Lid) -> None:
        rows = gases.lid[..., : self._here.shape[-1]]
        for n in np.flatnonzero(gases.table["is_fixed"]):
            rule = self._rules[gases.names[n]]
            if not isinstance(rule, Amount):
                rows[FRACTION, n] = lid.values[gases.names[n]][self._columns]
            elif rule.is_by_mass:
                per_mass = self._here[air.MOLAR_MASS, 0] / gases.table["molar_mass"][n]
                rows[FRACTION, n] = rule.value * per_mass
            else:
                rows[FRACTION, n] = rule.value
        if lid.escape_speed is not None and "H" in gases.names:
            density = self._of("PMID")[0] / (self._of("RAIRV")[0] * self._of("T")[0])
            distance = self._setup.dtime * lid.escape_speed[self._columns]
            rows[LOSS, gases.names.index("H")] = density * distance


def _on_interfaces(values: Array) -> Array:
    """From layers (lev, col) to the interface above each; the lid has the top layer's."""
    return np.concatenate([values[:1], 0.5 * (values[:-1] + values[1:])])
