"""The state from which a column starts: its case's sounding, or a column of `ncdata`."""

from collections.abc import Callable, Sequence

import numpy as np

from atmos.core.alarms import clock_from_settings
from atmos.core.component import Setup
from atmos.core.fields import Tracer
from atmos.core.planet import LATENT_HEAT_SUBLIMATION, LATENT_HEAT_VAPORISATION
from atmos.core.state import State
from atmos.errors import InputError
from atmos.grid.cube_cells import unit_vectors
from atmos.grid.horizontal import Grid
from atmos.grid.regrid_vertical import PressureInterpolation
from atmos.inputs.column.cases import load_case
from atmos.inputs.column.forcing import LAPSE_EXPONENT, WINDS
from atmos.inputs.ncdata import InitialData
from atmos.numerics.arrays import Array

_FOR_A_GLOBE = {"analytic_ic_type": "none", "bnd_topo": "", "use_topo_file": False}
_CONDENSATE = {"CLDLIQ": LATENT_HEAT_VAPORISATION, "CLDICE": LATENT_HEAT_SUBLIMATION}


class ColumnStart:
    """`geopotential` and `surface_pressure` are (1, 1), and always the case's."""

    def __init__(self, setup: Setup, tracers: Sequence[Tracer], check_fields: bool) -> None:
        self._setup, settings = setup, setup.settings
        for name in (name for name, idle in _FOR_A_GLOBE.items() if settings[name] != idle):
            raise InputError(
                f"{settings.cite(name)} is for a globe: a column has the sounding and the ground "
                "of its scm_case. Remove the setting."
            )
        self._case = case = load_case(setup)
        self._data = InitialData(settings, tracers, column=True) if settings["ncdata"] else None
        self.in_moles = self._data.in_moles if self._data else []
        if self._data and check_fields:
            self._data.check_fields()
        self.geopotential = np.full((1, 1), case.geopotential)
        self.lowest_pressure = float(case.series["Ps"].min())

    @property
    def surface_pressure(self) -> Array:
        return np.full((1, 1), self._case.surface("Ps", self._time))

    @property
    def _time(self) -> float:
        return self._case.time_of(clock_from_settings(self._setup.settings))

    def fill(
        self, state: State, core_grid: Grid, log: Callable[[str], None]
    ) -> tuple[None, set[str]]:
        """Set T, U, V and the tracers that there are values for, and return those tracers' names.

        As in SCAM, a forcing file's profiles win over `ncdata`, except in a hybrid run.
        """
        state.derive_pressures()
        names = ["T", *WINDS, *(tracer.name for tracer in state.tracers)]
        defined = set(self._from_file(state, self._data, names, log) if self._data else ())
        hybrid = self._setup.settings.get("run_type") == "hybrid"
        if not self._data or (self._case.base_date and not hybrid):
            names = [name for name in names if name not in self.in_moles]
            defined.update(self._from_case(state, names, defined, log))
        for tracer in state.tracers:
            np.maximum(state[tracer.name], tracer.minimum, out=state[tracer.name])
        return None, defined

    def _from_case(
        self, state: State, names: list[str], filled: set[str], log: Callable[[str], None]
    ) -> list[str]:
        """Fields that are `filled` already keep their values above the case's data."""
        case, pressure = self._case, state["PMID"][:, 0]
        names = [name for name in names if name in case]
        for name in names:
            layers = pressure >= (case.top_pressure(name) if name in filled else 0.0)
            state[name][layers, 0] = case.profile(name, self._time, pressure)[layers]
        for name, latent in _CONDENSATE.items():
            if name in case and name not in state:
                condensate = np.maximum(case.profile(name, self._time, pressure), 0.0)
                state["Q"][:, 0] += condensate
                state["T"][:, 0] -= latent / state.planet.heat_capacity * condensate
                log(f"  its {name} is evaporated, as no component has that tracer")
        if filled:
            top = case.top_pressure("T") / 100
            log(f"  {', '.join(names)} are those of iopfile, up to {top:.4g} hPa")
        return names

    def _from_file(
        self, state: State, data: InitialData, names: list[str], log: Callable[[str], None]
    ) -> list[str]:
        latitude, longitude = state.grid.lat[0], state.grid.lon[0]

        def nearest(name: str) -> Array:
            field = data.as_stored(name)
            mesh = field.mesh
            if mesh.has_rings:
                row = np.abs(mesh.lat - latitude).argmin()
                column = np.abs((mesh.lon - longitude + 180.0) % 360.0 - 180.0).argmin()
            else:
                offsets = unit_vectors(mesh.lat, mesh.lon) - unit_vectors(latitude, longitude)
                row, column = (offsets**2).sum(axis=1).argmin(), np.intp(0)
            if name == "PS":
                lon = mesh.lon[column if mesh.has_rings else row]
                place = f"latitude {mesh.lat[row]:.4g}, longitude {lon:.4g}"
                log(f"  its column at {place} is put on the case's pressures")
            return field.values[..., row : row + 1, column : column + 1]

        source = data.levels.pressures(nearest("PS"))
        vertical = PressureInterpolation(source, state["PMID"][:, :, None])
        names = [name for name in names if name in data]
        for name in names:
            state[name][:] = vertical(nearest(name))[:, 0]
        state["T"][:] = vertical.temperature(nearest("T"), LAPSE_EXPONENT)[:, 0]
        return names
