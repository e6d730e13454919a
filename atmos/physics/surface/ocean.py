"""An ocean over the whole planet: its temperature and its albedo."""

from functools import partial

from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import ALBEDOS, ICEFRAC, LANDFRAC, OCNFRAC, SST, TS
from atmos.core.order import require_after
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.errors import InputError
from atmos.grid.distribution import row_by_row
from atmos.inputs.origins import idle_settings
from atmos.numerics.arrays import Array, line
from atmos.numerics.jit import kernel
from atmos.numerics.vector_math import larger, power
from atmos.physics.surface.aquaplanet import PROFILES, aquaplanet_temperature

_GROUP = "docn_nml"
_BY_THE_SUN = -1.0
DIFFUSE_ALBEDO = 0.06
SST_OFFSET = Setting(
    "sst_offset", _GROUP, float, 0.0, "Added to the sea's temperature", "K", -30.0, 30.0
)


@kernel
def direct_albedo(start: int, stop: int, cosine: Array, visible: Array, infrared: Array) -> None:
    """Briegleb's, as in CESM's coupler, from the cosine of the zenith angle. Arrays are (col)."""
    mu, albedo = line(cosine, (start,)), line(visible, (start,))
    for i in range(stop - start):
        glint = 0.026 / (power(larger(mu[i], 1.0e-30), 1.7) + 0.065)
        albedo[i] = glint + 0.15 * (mu[i] - 0.1) * (mu[i] - 0.5) * (mu[i] - 1.0)
    same = line(infrared, (start,))
    for i in range(stop - start):
        same[i] = albedo[i]


class Ocean(Component):
    """The temperature stays as it is set, unless `slab_ocean` moves it."""

    name = "ocean"
    cadence = cadences.PHYSICS
    settings = (
        Setting(
            "sst_profile",
            _GROUP,
            str,
            "qobs",
            "One of Neale and Hoskins' sea surface temperatures, or sst_constant_value everywhere",
            choices=(*PROFILES, "uniform"),
        ),
        Setting("sst_constant_value", _GROUP, float, 300.0, "For 'uniform'", "K", 250.0, 340.0),
        SST_OFFSET,
        Setting(
            "ocean_albedo",
            _GROUP,
            float,
            _BY_THE_SUN,
            "Albedo of the ocean for all light; -1 for one that depends on the sun's height",
            "1",
            _BY_THE_SUN,
            1.0,
        ),
    )
    writes = (TS, SST, LANDFRAC, OCNFRAC, ICEFRAC, *ALBEDOS)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        settings = setup.settings
        self._follows_sun = settings["ocean_albedo"] == _BY_THE_SUN
        require_after(settings, "radiation", [self.name])
        if self._follows_sun:
            self.reads = ("COSZRS",)
            require_after(settings, self.name, ["insolation"])
        elif settings["ocean_albedo"] < 0.0:
            raise InputError(
                f"{settings.cite('ocean_albedo')} is no albedo. Use 0 to 1, or -1 for one that "
                "depends on the sun's height."
            )
        if settings["sst_profile"] != "uniform":
            self.warnings = tuple(idle_settings(settings, ["sst_constant_value"], "sst_profile"))

    def attributes(self) -> dict[str, str]:
        settings = self.setup.settings
        profile, offset = settings["sst_profile"], settings["sst_offset"]
        if profile == "uniform":
            profile += f" at {settings['sst_constant_value']:g} K"
        return {"sst_profile": f"analytic, {profile}" + (f", {offset:+g} K" if offset else "")}

    def prepare(self, state: State) -> None:
        if not state["SST"].any():  # else a slab's has come from a restart
            state["SST"][:] = self._profile(state) + self.setup.settings["sst_offset"]
        state["TS"][:] = state["SST"]
        state["OCNFRAC"][:] = 1.0
        albedo = DIFFUSE_ALBEDO if self._follows_sun else self.setup.settings["ocean_albedo"]
        for field in ALBEDOS:
            state[field.name][:] = albedo

    def _profile(self, state: State) -> Array | float:
        settings, grid = self.setup.settings, state.grid
        if settings["sst_profile"] == "uniform":
            return settings["sst_constant_value"]
        profile = partial(aquaplanet_temperature, settings["sst_profile"])
        return row_by_row(grid, profile, grid.column_lat, grid.column_lon)

    def step(self, state: State, clock: Clock) -> None:
        if self._follows_sun:
            direct_albedo(0, state.grid.ncol, state["COSZRS"], state["ASDIR"], state["ALDIR"])

    def inflow(self, state: State) -> Inflow:
        return Inflow()
