"""The named fields in which all components meet."""

import math
from collections.abc import Iterable

import numpy as np

from atmos.core.fields import Field, Tracer
from atmos.core.planet import Planet
from atmos.grid.horizontal import Grid
from atmos.grid.levels import Levels
from atmos.numerics.arrays import VECTOR_LENGTH, Array, aligned_zeros

WATER_VAPOUR = Tracer(
    Field("Q", "kg/kg", "Specific humidity", default=True, standard_name="specific_humidity")
)

STATE_FIELDS = (
    Field("T", "K", "Temperature", default=True, standard_name="air_temperature"),
    Field("U", "m/s", "Zonal wind", default=True, standard_name="eastward_wind"),
    Field("V", "m/s", "Meridional wind", default=True, standard_name="northward_wind"),
    Field(
        "OMEGA",
        "Pa/s",
        "Vertical velocity (pressure)",
        default=True,
        standard_name="lagrangian_tendency_of_air_pressure",
    ),
    Field("PS", "Pa", "Surface pressure", None, True, standard_name="surface_air_pressure"),
    Field("PHIS", "m2/s2", "Surface geopotential", None, True, "I", "surface_geopotential"),
    Field("PINT", "Pa", "Pressure at layer interfaces", "ilev"),
    Field("PMID", "Pa", "Pressure at layer midpoints", standard_name="air_pressure"),
    Field("PDEL", "Pa", "Pressure thickness of layers"),
    Field("PDELDRY", "Pa", "Pressure thickness of the dry air in layers"),
    Field("RAIRV", "J/kg/K", "Gas constant of dry air"),
    Field("CPAIRV", "J/kg/K", "Heat capacity of dry air at constant pressure"),
    Field("MBARV", "g/mol", "Mean molar mass of dry air"),
)


class State:
    """Every declared field, by its history name: `state["T"]` is (lev, col), in SI units.

    Arrays are allocated once and changed in place. Physics changes T, U, V and tracers at fixed
    pressure; the dynamical core owns the pressures and OMEGA, and takes up the mass of any change
    in Q at its next step. (A scheme that must change PS lists PDEL and PDELDRY in its `writes`, and
    calls `set_pressures`.) `state.mixing_ratios` is (tracer, lev, col) with Q first, and
    `state[name]` of a tracer is a view of it.
    """

    def __init__(
        self,
        grid: Grid,
        levels: Levels,
        planet: Planet,
        tracers: Iterable[Tracer] = (),
        fields: Iterable[Field] = (),
    ) -> None:
        self.grid = grid
        self.levels = levels
        self.planet = planet
        self.tracers = tuple({tracer.name: tracer for tracer in (WATER_VAPOUR, *tracers)}.values())
        self.mixing_ratios = aligned_zeros((len(self.tracers), levels.nlev, grid.ncol))
        self.fields: dict[str, Field] = {}
        self.earlier: dict[str, Array] = {}
        """Copies from within the step, which history shows in place of those fields."""
        self._arrays: dict[str, Array] = {}
        for tracer, values in zip(self.tracers, self.mixing_ratios, strict=True):
            self.fields[tracer.name] = tracer.field
            self._arrays[tracer.name] = values
        for field in (*STATE_FIELDS, *fields):
            self.fields.setdefault(field.name, field)
        others = [field for name, field in self.fields.items() if name not in self._arrays]
        layered = (field.name for field in others if field.vertical == "lev")
        self.rows = {name: row for row, name in enumerate(layered)}
        cells = levels.nlev * grid.ncol
        # Whole cache lines, and an odd number, so that the fields do not share the cache's sets.
        width = VECTOR_LENGTH * (math.ceil(cells / VECTOR_LENGTH) | 1)
        self.layered = aligned_zeros((len(self.rows), width))
        """(field, cell): every field on layers but the tracers, for kernels that take very many.

        `rows` gives each one's row, which begins with its (lev, col) values.
        """
        for field in others:
            shape, row = self.shape_of(field), self.rows.get(field.name)
            self._arrays[field.name] = (
                aligned_zeros(shape) if row is None else self.layered[row, :cells].reshape(shape)
            )
        self["RAIRV"][:] = planet.gas_constant
        self["CPAIRV"][:] = planet.heat_capacity
        self["MBARV"][:] = planet.molar_mass

    def __getitem__(self, name: str) -> Array:
        return self._arrays[name]

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def or_zeros(self, field: Field) -> Array:
        """The array of an optional input, or new zeros if no component of the case writes it."""
        return self[field.name] if field.name in self else aligned_zeros(self.shape_of(field))

    def shape_of(self, field: Field) -> tuple[int, ...]:
        nlev = self.levels.nlev
        return (*{"lev": (nlev,), "ilev": (nlev + 1,), None: ()}[field.vertical], self.grid.ncol)

    def derive_pressures(self) -> None:
        """Set PINT, PMID, PDEL and PDELDRY from PS and Q, when building an initial state."""
        interfaces = self.levels.interface_pressures(self["PS"])
        self["PINT"][:] = interfaces
        self["PMID"][:] = 0.5 * (interfaces[:-1] + interfaces[1:])
        self["PDEL"][:] = np.diff(interfaces, axis=0)
        self["PDELDRY"][:] = self["PDEL"] * (1.0 - self["Q"])
