"""What the light of each bin does: the cross sections of CAM's channels jeuv_1 to jeuv_26."""

from typing import NamedTuple

import numpy as np

from atmos.inputs.upper_tables import MEGABARN, SPECTRUM_TABLES, SolarBins, read_table
from atmos.numerics.arrays import Array

GASES = ("O", "O2", "N2")
TABLES = (*SPECTRUM_TABLES, "co2_euv", "night_ionisation")
LONGEST_WAVELENGTH = 120.0
"""nm. The spectrum of `photolysis` begins here."""
HEATING_EFFICIENCY = 0.05
SOFT_X_RAYS = slice(3, 5)
"""The bins from 1.8 to 7 nm."""

_DIRECT = {
    1: "O -> O+(4S)",
    2: "O -> O+(2D)",
    3: "O -> O+(2P)",
    5: "O2 -> O2+",
    6: "N2 -> N2+",
    7: "O2 -> O + O+(4S)",
    8: "O2 -> O + O+(2D)",
    9: "O2 -> O + O+(2P)",
    10: "N2 -> N + N+",
    11: "N2 -> N(2D) + N+",
    12: "O2 -> 2 O",
    13: "N2 -> N + N(2D)",
}
_PHOTOELECTRONS = dict(zip(range(14, 26), _DIRECT.values(), strict=True))
_GROUND_STATE_OPLUS = (1, 7, 14, 19)  # each is followed by the channels of 2D and 2P
REACTIONS = tuple(
    f"{reaction} by {'photoelectrons' if number in _PHOTOELECTRONS else 'extreme ultraviolet'}"
    for number, reaction in sorted(
        (_DIRECT | _PHOTOELECTRONS | {4: "N -> N+", 26: "CO2 -> CO + O"}).items()
    )
)
"""In the order of the channels."""

HEAT = slice(len(REACTIONS), len(REACTIONS) + len(GASES))
IONS = slice(HEAT.stop, HEAT.stop + len(GASES))
NITRIC_OXIDE = IONS.stop
SUMS = NITRIC_OXIDE + 1
"""The channels are followed by the heat and the ions of each of `GASES`, and the ions of NO."""


class Light(NamedTuple):
    """`cross_sections` (bin, gas) attenuate. `effects` (bin, sum) are per photon/cm2."""

    cross_sections: Array
    effects: Array


def _split(oxygen: Array, dioxygen: Array, nitrogen: Array) -> Array:
    """The twelve channels of `_DIRECT`, from the three events (event, bin) of each gas.

    Those of O are its three ions, and those of a molecule all ionisation, dissociative ionisation
    and dissociation. The shares of the fragments' states are CAM's.
    """
    whole_ions = [gas[0] - gas[1] for gas in (dioxygen, nitrogen)]
    fragments = [share * dioxygen[1] for share in (0.54, 0.24, 0.22)]
    fragments += [share * nitrogen[1] for share in (0.2, 0.8)]
    return np.stack([*oxygen, *whole_ions, *fragments, dioxygen[2], nitrogen[2]], axis=1)


def _with_ion_totals(effects: Array) -> Array:
    for gas, total in zip(GASES, effects[:, IONS].T, strict=True):
        for number, reaction in (_DIRECT | _PHOTOELECTRONS).items():
            target, *products = reaction.replace(" + ", " ").split()
            if target == gas and any("+" in product for product in products):
                total += effects[:, number - 1]
    return effects


def sunlight(metastable: bool = True) -> tuple[SolarBins, Light]:
    """Solomon and Qian's (2005) 22 bins, and three from 105 to 120 nm that only dissociate.

    Without `metastable`, all O+ is made in its ground state.
    """
    table, far = map(read_table, SPECTRUM_TABLES)
    far = far[far["hi_nm"] <= LONGEST_WAVELENGTH]
    bins = SolarBins.from_tables(table, far)
    effects = np.zeros((len(bins.quiet), SUMS))
    short, sections = effects[: len(table)], bins.cross_sections[: len(table)].T

    def events(prefix: str, names: tuple[str, ...]) -> Array:
        return np.array([table[prefix + name] for name in names])

    states, kinds = ("4S", "2D", "2P"), ("ion_total", "diss_ion", "diss")
    direct = [events("O_to_Op", states), events("O2_", kinds), events("N2_", kinds)]
    direct = [section * shares for section, shares in zip(sections, direct, strict=True)]
    ionised = (sections[0], direct[1][0], direct[2][0])
    yields = (events("pe_Op", states), events("pe_O2_", kinds), events("pe_N2_", kinds))
    secondary = [section * shares for section, shares in zip(ionised, yields, strict=True)]
    short[:, np.array(list(_DIRECT)) - 1] = _split(*direct)
    short[:, np.array(list(_PHOTOELECTRONS)) - 1] = _split(*secondary)
    for ground in () if metastable else _GROUND_STATE_OPLUS:
        short[:, ground - 1] = short[:, ground - 1 : ground + 2].sum(axis=1)
        short[:, ground : ground + 2] = 0.0
    short[:, 4 - 1] = MEGABARN * table["sigma_ion_N"]
    effects[len(table) :, 12 - 1] = MEGABARN * far["sigma_O2"]
    carbon = read_table("co2_euv")
    intervals = np.searchsorted(carbon["lo_nm"], np.concatenate([table["lo_nm"], far["lo_nm"]]))
    effects[:, 26 - 1] = MEGABARN * carbon["sigma_CO2"][intervals]
    effects[:, HEAT] = HEATING_EFFICIENCY * bins.energy[:, None] * bins.cross_sections
    return bins, Light(bins.cross_sections, _with_ion_totals(effects))


class NightSky:
    """Four lines of H and He that the geocorona scatters down from overhead (Solomon 2017)."""

    def __init__(self) -> None:
        self._table = table = read_table("night_ionisation")
        effects = np.zeros((len(table), SUMS))
        for number, gas, share in (
            (1, "O", 1.0),
            (5, "O2", 1.0),
            (6, "N2", 0.86),
            (10, "N2", 0.14),
        ):
            effects[:, number - 1] = share * MEGABARN * table[f"ion_{gas}"]
        effects[:, NITRIC_OXIDE] = MEGABARN * table["ion_NO"]
        sections = MEGABARN * np.stack([table[f"abs_{gas}"] for gas in GASES], axis=1)
        self.light = Light(sections, _with_ion_totals(effects))

    def fluxes(self, f107: float) -> Array:
        """Photons/cm2/s. Only Lyman alpha follows the sun's activity."""
        is_lyman_alpha = self._table["nm"] > LONGEST_WAVELENGTH
        return self._table["flux"] * (1.0 + 0.002 * (f107 - 65.0) * is_lyman_alpha)
