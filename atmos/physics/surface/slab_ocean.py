"""A motionless mixed layer of sea water, which makes no ice of its own."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np

from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import PRECSL, SNOW_DP, SNOW_SH
from atmos.core.fields import Field
from atmos.core.order import require_after
from atmos.core.planet import LATENT_HEAT_FUSION, SECONDS_PER_DAY, WATER_DENSITY
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.errors import InputError
from atmos.grid.horizontal import Grid
from atmos.grid.regrid import with_rings
from atmos.inputs.origins import idle_settings
from atmos.inputs.surface.sea import SEA_FREEZING_POINT
from atmos.inputs.surface.slab_forcing import FixedRun, Forcing, ForcingFile
from atmos.numerics.arrays import Array
from atmos.physics.surface.tiles.fields import radiative_temperature

SEA_WATER_HEAT_CAPACITY = 1026.0 * 3996.0
"""J/m3/K: CESM's density times its specific heat."""
_GROUP = "docn_nml"
_SOURCES = ("slab_qflux", "slab_qflux_run", "slab_forcing_file")
_UNDER_ICE_TIME = 10.0 * SECONDS_PER_DAY
_SUPPLIERS = (
    "earth_fluxes",
    "ocean",
    "deep_convection",
    "shallow_convection",
    "microphysics",
    "radiation",
    "ocean_fluxes",
    "scm_surface",
    "turbulence",
)


def heat_export(grid: Grid, amplitude: float, width: float) -> Array:
    """(col), W/m2: the divergence of a northward transport that goes as lat exp(-(lat / width)^2).

    That is the Q-flux of Merlis et al. (2013), as given in Isca; `width` is in radians. It is
    taken between the edges of each row, so that its global mean is zero.
    """
    if grid.is_column:
        squared = (grid.column_lat / width) ** 2
        shape = (1.0 - 2.0 * squared) * np.exp(-squared)
        return amplitude * shape / np.maximum(np.cos(grid.column_lat), 0.01)
    if not grid.has_rings:
        rings = with_rings(grid, 4)
        rows = heat_export(rings, amplitude, width)[:: rings.nlon]
        export = np.interp(grid.lat, rings.lat, rows)
        return (export - np.average(export, weights=grid.row_weights))[grid.rows]
    edges = np.radians(grid.lat_edges)
    transport = amplitude * edges * np.exp(-((edges / width) ** 2))
    transport[[0, -1]] = 0.0
    return np.repeat((np.diff(transport) / grid.row_weights)[grid.rows], grid.nlon)


class SlabOcean(Component):
    """Moves the SST of `ocean` or `earth_surface` by the heat of the same step."""

    name = "slab_ocean"
    cadence = cadences.PHYSICS
    settings = (
        Setting("slab_depth", _GROUP, float, 30.0, "Depth of the mixed layer", "m", 0.5, 5000.0),
        Setting(
            "slab_qflux",
            _GROUP,
            float,
            0.0,
            "Heat that currents take from the mixed layer at the equator, toward the subtropics",
            "W/m2",
            -200.0,
            200.0,
        ),
        Setting(
            "slab_qflux_width", _GROUP, float, 16.0, "Scale of that transport", "degrees", 2.0, 30.0
        ),
        Setting(
            "slab_qflux_run",
            _GROUP,
            str,
            "",
            "Fixed-SST case whose monthly history gives the transport",
            path=True,
        ),
        Setting(
            "slab_qflux_skip", _GROUP, int, 0, "First months of that case to leave out", minimum=0
        ),
        Setting(
            "slab_forcing_file", _GROUP, str, "", "CESM's slab forcing: qdp and hblt", path=True
        ),
    )
    reads: tuple[str, ...] = ("SST", "TS", "FSNS", "FLNS", "SHFLX", "LHFLX")
    writes = (
        Field("SLAB_FNET", "W/m2", "Net heat flux from the air into the mixed layer", None, True),
        Field("SLAB_QFLUX", "W/m2", "Heat that currents take from the mixed layer", None),
        Field("SLAB_QICE", "W/m2", "Heat that the mixed layer gains for its prescribed ice", None),
    )
    persists = ("SST",)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        require_after(settings, self.name, _SUPPLIERS)
        given = [name for name in _SOURCES if settings[name]]
        if len(given) > 1:
            raise InputError(
                f"{' and '.join(map(settings.cite, given))} each give the slab's heat transport. "
                "Keep one."
            )
        self._run = FixedRun(settings) if settings["slab_qflux_run"] else None
        self._file = ForcingFile(settings) if settings["slab_forcing_file"] else None
        self._on_earth = "earth_surface" in settings.get("components", ())
        if self._on_earth:
            self.reads = ("SST", "SST_DATA", "OCN_FNET")
        self.warnings = tuple(self._doubts(bool(given)))

    def _doubts(self, has_transport: bool) -> Iterator[str]:
        settings = self.setup.settings
        if not settings["slab_qflux"]:
            yield from idle_settings(settings, ["slab_qflux_width"], "slab_qflux")
        if not self._run:
            yield from idle_settings(settings, ["slab_qflux_skip"], "slab_qflux_run")
        if self._file:
            yield from idle_settings(settings, ["slab_depth"], "slab_forcing_file")
        if self._on_earth and not has_transport:
            yield (
                "The slab ocean has no heat transport, so its SST will drift far from the Earth's. "
                "Set slab_qflux_run or slab_forcing_file."
            )
        if settings.get("run_type") == "hybrid":
            yield (
                f"With {settings.cite('run_type')} the slab ocean starts again from the prescribed "
                "SST: an initial file holds none. A branch keeps the parent's."
            )

    def attributes(self) -> dict[str, str]:
        settings = self.setup.settings
        depth = "as deep as hblt" if self._file else f"{settings['slab_depth']:g} m deep"
        ice = "prescribed sea ice" if self._on_earth else "no sea ice, started from sst_profile"
        source = settings["slab_qflux_run"] or settings["slab_forcing_file"]
        return {"slab_ocean": f"{depth}, with {ice}" + (f"; forced by {source}" if source else "")}

    def input_files(self) -> dict[str, Path]:
        months = self._run.months if self._run else []
        return {f"slab_qflux_run({month.path.name})": month.path for month in months}

    def prepare(self, state: State) -> None:
        settings = self.setup.settings
        self._forcing: Forcing | None = None
        if self._run:
            depth = settings["slab_depth"]
            self._forcing = self._run.forcing(state.grid, depth, SEA_WATER_HEAT_CAPACITY)
        elif self._file:
            self._forcing = self._file.forcing(state.grid)
        depth = self._forcing.depth if self._forcing else settings["slab_depth"]
        self._per_flux = self.setup.dtime / (SEA_WATER_HEAT_CAPACITY * depth)
        width = np.radians(settings["slab_qflux_width"])
        analytic = heat_export(state.grid, settings["slab_qflux"], width)
        self._has_sea = state["LANDFRAC"] < 1.0 if self._on_earth else True
        state["SLAB_QFLUX"][:] = analytic * self._has_sea
        self._snowfalls = [state.or_zeros(field) for field in (SNOW_DP, SNOW_SH, PRECSL)]

    def step(self, state: State, clock: Clock) -> None:
        if self._forcing:
            middle = clock.now - timedelta(seconds=0.5 * clock.dtime)
            state["SLAB_QFLUX"][:] = self._forcing.export.values(middle) * self._has_sea
        net = state["SLAB_FNET"]
        if self._on_earth:
            net[:] = state["OCN_FNET"]
        else:
            melting = (LATENT_HEAT_FUSION * WATER_DENSITY) * sum(self._snowfalls)
            net[:] = state["FSNS"] - state["FLNS"] - state["SHFLX"] - state["LHFLX"] - melting
        state["SST"][:] += self._per_flux * (net - state["SLAB_QFLUX"])
        if self._on_earth:
            self._meet_ice(state)
        state["TS"][:] = radiative_temperature(state) if self._on_earth else state["SST"]

    def _meet_ice(self, state: State) -> None:
        """Water under ice returns to the prescribed temperature, and none cools below freezing."""
        free, data = state["SST"], state["SST_DATA"]
        cover = state["ICEFRAC"] / np.maximum(1.0 - state["LANDFRAC"], 1.0e-30)
        held = free + cover * (self.setup.dtime / _UNDER_ICE_TIME) * (data - free)
        held = np.maximum(held, SEA_FREEZING_POINT)
        state["SLAB_QICE"][:] = (held - free) / self._per_flux
        free[:] = np.where(self._has_sea, held, data)

    def inflow(self, state: State) -> Inflow:
        return Inflow()
