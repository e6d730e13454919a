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
from atmos.physics.thermosphere.diffusion import air, flow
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
_OWN_COEFFICIENTS = tuple(gas for gas in air.VISCOSITY if gas != "N2")
"""Any other gas counts as N2."""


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
        self._scratch = diffusion_scratch(layers, width)
        self._trace_work = trace_scratch(layers)
        self._traces, self._majors = (
            Gases(state.tracers, molar_masses(state, major), list(rules), width)
            for major in (False, True)
        )
        self._solver = MajorGasSolver(self._majors, self._air) if self._majors.names else None
        self._carried = {gas_name(tracer): n for n, tracer in enumerate(state.tracers)}
        self._molar_masses = molar_masses(state, False) | molar_masses(state, True)
        self._gases, self._mixing = self._mixing_table()
        self._flow = aligned_zeros((flow.AMOUNTS + len(self._gases), layers + 1, width))
        self._flow[flow.CAPACITY, :-1] = 1.0

    def _mixing_table(self) -> tuple[list[str], Array]:
        """The gases whose amounts vary, and the table of `flow.find_exchanges`."""
        own = {gas: np.array([air.VISCOSITY[gas], air.CONDUCTIVITY[gas]]) for gas in air.VISCOSITY}
        gases, columns, rest = [], [], own["N2"]
        for gas in _OWN_COEFFICIENTS:
            excess = own[gas] - own["N2"]
            if (n := self._carried.get(gas, -1)) in self._molar_masses or gas in self._state:
                gases.append(gas)
                columns.append(excess / self._molar_masses.get(n, 1.0))
            elif gas == "O2":
                rest = rest + _WELL_MIXED_OXYGEN * excess
        return gases, np.column_stack([*columns, rest])

    def step(self, start: int, stop: int, lid: Lid) -> None:
        state, setup, count = self._state, self._setup, stop - start
        self._columns, self._block = slice(start, stop), np.s_[: self._layers, start:stop]
        self._here = here = self._air[..., :count]
        for quantity, name in ((air.TEMPERATURE, "T"), (air.MOLAR_MASS, "MBARV")):
            here[quantity, 1:], here[quantity, 0] = self._of(name), self._of(name)[0]
        if "T" in lid.values:
            here[air.TEMPERATURE, 0] = lid.values["T"][start:stop]
        for quantity, name in ((air.MASS, "PDEL"), (air.DRY_MASS, "PDELDRY")):
            np.divide(self._of(name), setup.planet.gravity, out=here[quantity, :-1])
        numbers = (setup.planet.gravity, float(setup.dtime))
        air.describe(start, count, *numbers, self._air, state["PMID"], state["PINT"])

        self._find_exchanges(count, "T" in lid.values)
        self._rub(count)
        self._conduct(count)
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

    def _find_exchanges(self, count: int, is_open: bool) -> None:
        own = self._flow[:, :-1, :count]
        for gas, amount in zip(self._gases, own[flow.AMOUNTS :], strict=True):
            if (n := self._carried.get(gas, -1)) in self._molar_masses:
                np.multiply(
                    self._state.mixing_ratios[n][self._block], self._of("MBARV"), out=amount
                )
            else:
                amount[:] = self._of(gas)
        own[flow.U], own[flow.V], own[flow.CAPACITY] = map(self._of, ("U", "V", "CPAIRV"))
        flow.find_exchanges(count, is_open, self._mixing, self._air, self._flow)
        self._of("KVM_MOL")[:] = own[flow.KINEMATIC_VISCOSITY]
        self._of("KVT")[:] = own[flow.DIFFUSIVITY]

    def _mix(self, members: tuple[int, ...], weight: Array, passing: int, count: int) -> None:
        which = np.array(members)
        diffuse(self._flow, which, weight, self._flow[passing], 0, 0, count, self._scratch)

    def _rub(self, count: int) -> None:
        own = self._flow[:, :-1, :count]
        self._mix((flow.U, flow.V), self._air[air.MASS], flow.OF_WIND, count)
        flow.heat_by_friction(count, self._air, self._flow)
        self._of("U")[:], self._of("V")[:] = own[flow.U], own[flow.V]
        self._of("T")[:] += own[flow.WARMING]
        for name, change in (
            ("DUV_MOL", flow.DU),
            ("DVV_MOL", flow.DV),
            ("DTVKE_MOL", flow.WARMING),
        ):
            np.divide(own[change], self._setup.dtime, out=self._of(name))

    def _conduct(self, count: int) -> None:
        own, dt = self._flow[:, :-1, :count], self._setup.dtime
        change = own[flow.EXCESS].copy()
        self._mix((flow.EXCESS,), self._flow[flow.HEAT_CAPACITY], flow.OF_HEAT, count)
        np.subtract(own[flow.EXCESS], change, out=change)
        self._of("T")[:] += change
        np.divide(change, dt, out=self._of("DTV_MOL"))
        self._state["UBC_HFLX"][self._columns] = -own[flow.OF_HEAT, 0] * own[flow.EXCESS, 0] / dt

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
