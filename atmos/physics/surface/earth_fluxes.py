"""Advances land and ice, and merges their fluxes with the open sea's (description, 6.2)."""

import numpy as np

from atmos.core import cadences
from atmos.core.clock import Clock
from atmos.core.component import Setup
from atmos.core.exchange import PRECSL, PRECT, SNOW_DP, SNOW_SH, SOLAR_BEAMS
from atmos.core.order import require_after
from atmos.core.planet import LATENT_HEAT_FUSION, STEFAN_BOLTZMANN, WATER_DENSITY
from atmos.core.state import State
from atmos.errors import ModelFailure
from atmos.numerics.arrays import Array
from atmos.physics.surface.ocean import DIFFUSE_ALBEDO
from atmos.physics.surface.ocean_fluxes import OceanFluxes
from atmos.physics.surface.tiles.fields import KINDS, flat, radiative_temperature, tile_areas
from atmos.physics.surface.tiles.group import TILE_SETTINGS, TileGroup
from atmos.physics.surface.tiles.records import SEA_ICE

_SUPPLIERS = ("earth_surface", "deep_convection", "shallow_convection", "microphysics")
_AIR = {
    "air_temperature": "T",
    "humidity": "Q",
    "u": "U",
    "v": "V",
    "pressure": "PMID",
    "surface_pressure": "PINT",
    "air_weight": "PDEL",
}
_MERGED = {
    "sensible": "SHFLX",
    "latent": "LHFLX",
    "evaporation": "QFLX",
    "screen_temperature": "TREFHT",
    "screen_humidity": "QREFHT",
    "wind_at_10": "U10",
    "friction_velocity": "USTAR",
    "net_radiation": "SRFRAD",
}
_WATER, _HEAT = "kg/m2/s", "W/m2"
# Per area of land, with its ice.
_OF_LAND = {
    "rain": flat("RAIN_LND", _WATER, "Rain on land"),
    "snowfall": flat("SNOWFALL_LND", _WATER, "Snowfall on land"),
    "evaporation": flat("QFLX_LND", _WATER, "Evaporation and sublimation from land", True),
    "transpiration": flat("QVEGT", _WATER, "Transpiration"),
    "leaf_evaporation": flat("QVEGE", _WATER, "Evaporation from wet leaves, less dew"),
    "melt": flat("QSNOMELT", _WATER, "Melting of snow on land"),
    "surface_runoff": flat("QOVER", _WATER, "Surface runoff", True),
    "drainage": flat("QDRAI", _WATER, "Drainage from the soil", True),
    "ice_runoff": flat("QRUNOFF_ICE", _WATER, "Snow beyond its cap, less land ice that is lost"),
    "net_radiation": flat("RNET_LND", _HEAT, "Net downward radiation at the land's surface"),
    "sensible": flat("SHFLX_LND", _HEAT, "Sensible heat flux from land", True),
    "runoff_heat": flat("HRUNOFF_ICE", _HEAT, "Sensible heat that leaves with capped snow"),
    "stored_water": flat("TWS", "kg/m2", "Water in soil, snow and leaves", True),
    "stored_heat": flat("HEAT_LND", "J/m2", "Energy of the land, from ice at its melting point"),
    "water_error": flat("ERRH2O", _WATER, "Gain of the land's water that no flux accounts for"),
    "heat_error": flat("ERRHEAT", _HEAT, "Gain of the land's energy that no flux accounts for"),
}
# Rounding, in a step, of stores of 1e3 kg/m2 and 1e9 J/m2 is a thousand times less.
_TOLERANCES = (("water_error", "water", "kg/m2", 1.0e-9), ("heat_error", "energy", "J/m2", 1.0e-3))


class EarthFluxes(OceanFluxes):
    """Stress, heat and evaporation over open sea, soil, land ice and sea ice."""

    name = "earth_fluxes"
    cadence = cadences.PHYSICS
    settings = (*OceanFluxes.settings, *TILE_SETTINGS)
    reads = (*OceanFluxes.reads, "GLACFRAC", "FLDS", *(field.name for field in SOLAR_BEAMS))
    writes = (
        *OceanFluxes.writes,
        *_OF_LAND.values(),
        flat("SRFRAD", _HEAT, "Net downward radiation that the surface takes", True),
        flat(
            "OCN_FNET", _HEAT, "Net heat flux from the air into open water, per area of sea", True
        ),
        flat("ICE_FBOT", _HEAT, "Heat conducted down through the base of sea ice, per area of ice"),
    )

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        require_after(setup.settings, self.name, (*_SUPPLIERS, "cloud_summary", "radiation"))

    def prepare(self, state: State) -> None:
        self._groups = [TileGroup(self.setup, kind) for kind in KINDS]
        self._precipitation = state.or_zeros(PRECT)
        self._snowfalls = [state.or_zeros(field) for field in (SNOW_DP, SNOW_SH, PRECSL)]
        self._per_land = 1.0 / np.maximum(state["LANDFRAC"], 1.0e-30)

    def step(self, state: State, clock: Clock) -> None:
        super().step(state, clock)
        forcing = {member: state[name][-1] for member, name in _AIR.items()}
        snow = forcing["snowfall"] = WATER_DENSITY * np.maximum(sum(self._snowfalls), 0.0)
        forcing["rain"] = np.maximum(WATER_DENSITY * self._precipitation - snow, 0.0)
        self._weigh_open_sea(state, snow)
        beams = (state["SOLS"] + state["SOLSD"], state["SOLL"] + state["SOLLD"])
        forcing["sunlight"], forcing["longwave"] = beams[0] + beams[1], state["FLDS"]
        for field in _OF_LAND.values():
            state[field.name][:] = 0.0
        for group, area in zip(self._groups, tile_areas(state), strict=True):
            visible, infrared = (state[field.name] for field in group.kind.albedos)
            forcing["absorbed"] = beams[0] * (1.0 - visible) + beams[1] * (1.0 - infrared)
            group.step(state, area, forcing)
            self._merge(state, group)
        state["TS"][:] = radiative_temperature(state)
        if self.setup.settings.get("check_conservation"):
            self._check_budgets(state)

    def _weigh_open_sea(self, state: State, snowfall: Array) -> None:
        direct, diffuse = state["SOLS"] + state["SOLL"], state["SOLSD"] + state["SOLLD"]
        absorbed = direct * (1.0 - state["ADIR_OCN"]) + diffuse * (1.0 - DIFFUSE_ALBEDO)
        emitted = STEFAN_BOLTZMANN * np.square(np.square(state["SST"]))
        state["SRFRAD"][:] = absorbed + state["FLDS"] - emitted
        for name in (*_MERGED.values(), "TAUX", "TAUY"):
            state[name][:] *= state["OCNFRAC"]
        net = state["SRFRAD"] - state["SHFLX"] - state["LHFLX"]
        net -= LATENT_HEAT_FUSION * state["OCNFRAC"] * snowfall
        state["OCN_FNET"][:] = net / np.maximum(1.0 - state["LANDFRAC"], 1.0e-30)

    def _merge(self, state: State, group: TileGroup) -> None:
        tiles = group.tiles
        for member, name in _MERGED.items():
            group.add(state[name], tiles[member])
        drag = tiles["drag"]
        if not self.setup.settings.get("do_iss", True):  # the stress may at most stop the layer
            most = tiles["air_weight"] / (self.setup.planet.gravity * self.setup.dtime)
            drag = np.minimum(drag, most)
        group.add(state["TAUX"], -drag * tiles["u"])
        group.add(state["TAUY"], -drag * tiles["v"])
        if group.kind.code == SEA_ICE:
            state["ICE_FBOT"][:] = 0.0
            state["ICE_FBOT"][group.index] = tiles["base_heat"]
            return
        share = group.area * self._per_land[group.index]
        for member, field in _OF_LAND.items():
            state[field.name][group.index] += share * tiles[member]

    def _check_budgets(self, state: State) -> None:
        breaches = []
        for group in self._groups:
            for member, what, units, tolerance in _TOLERANCES:
                gains = self.setup.dtime * group.tiles[member]
                for tile in np.flatnonzero(~(np.abs(gains) <= tolerance))[:1]:
                    place = (state.grid.column_lat, state.grid.column_lon)
                    lat, lon = (np.degrees(each[group.index[tile]]) for each in place)
                    breaches.append(
                        f"'{self.name}' does not conserve the surface's {what} at latitude "
                        f"{lat:.2f}, longitude {lon:.2f}: it gains {gains[tile]:.3e} {units} in a "
                        f"step, and the limit is {tolerance:g}. Run without check_conservation."
                    )
        if found := [breach for each in self.setup.ranks.from_all(breaches) for breach in each]:
            raise ModelFailure(found[0])
