"""Packs the cross sections of the wanted reactions for the kernel."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType

import numpy as np

from atmos.chemistry.photolysis import bands
from atmos.chemistry.photolysis.atmosphere import OZONE_TEMPERATURES
from atmos.chemistry.photolysis.columns import (
    BINS,
    IN_DELTA_BANDS,
    LIGHT_LENGTH,
    ON_OXYGEN,
    PLAIN,
    Tables,
)
from atmos.chemistry.photolysis.data import (
    NITRIC_OXIDE_TAG,
    OXYGEN_TAGS,
    OZONE_TAGS,
    TEMPERATURES,
    PhotolysisData,
)
from atmos.chemistry.photolysis.sums import packed
from atmos.core.planet import AVOGADRO, Planet
from atmos.numerics.arrays import Array
from atmos.numerics.lanes import LANES

ENTHALPIES = MappingProxyType(
    {"O2": 0.0, "O": 246790.0, "O1D": 436600.0, "O2_1D": 94300.0, "O2_1S": 156900.0, "O3": 145400.0}
)
"""J/mol above O2, as the reaction heats of WACCM's mechanism imply."""
BOND_ENERGIES = MappingProxyType(
    {
        "jo2_a": ENTHALPIES["O"] + ENTHALPIES["O1D"],
        "jo2_b": 2.0 * ENTHALPIES["O"],
        "jo3_a": ENTHALPIES["O1D"] + ENTHALPIES["O2_1D"] - ENTHALPIES["O3"],
        "jo3_b": ENTHALPIES["O"] - ENTHALPIES["O3"],
    }
)
"""J/mol."""
OVERTONE_RATE = 1.0e-5
"""1/s: what CAM adds to jho2no2_b for near-infrared light."""
PHOTON_ENERGY = 6.62607015e-34 * 299792458.0e9
"""J nm."""


def padded(values: Array) -> Array:
    """With zeros after the last bin, up to BINS."""
    wide = np.zeros((*values.shape[:-1], BINS))
    wide[..., : values.shape[-1]] = values
    return wide


def build_tables(
    data: PhotolysisData,
    tags: Sequence[str],
    planet: Planet,
    bond_energies: Mapping[str, float],
    overtone_rate: float,
    like_tuvx: bool,
) -> Tables:
    """The rates are those of `tags`, and then four in W for each molecule.

    These are the heating of O2 and of O3 by eq. 5.81 of the CAM 5.0 description, and the same with
    no bond energy taken off.
    """
    if unknown := [tag for tag in tags if tag not in data.descriptions]:
        raise ValueError(f"no cross sections for {', '.join(unknown)}")
    rates = [_weights(data, tag, overtone_rate, like_tuvx) for tag in tags]
    for per_mole in (bond_energies, dict.fromkeys(bond_energies, 0.0)):
        for gas in (OXYGEN_TAGS, OZONE_TAGS):
            channels = [_weights(data, tag, 0.0, like_tuvx) for tag in gas]
            left = [PHOTON_ENERGY / data.centres - 1.0e3 * per_mole[tag] / AVOGADRO for tag in gas]
            rates.append((channels[0][0], channels[0][1] * left[0] + channels[1][1] * left[1]))
    return Tables(
        float(planet.gravity),
        float(planet.radius),
        bool(like_tuvx),
        _extinction(data),
        bands.schumann_runge_table(data.chebyshev, data.oxygen),
        bands.lyman_table(),
        bands.delta_table(),
        LANES * (int(np.flatnonzero(data.oxygen)[-1]) // LANES + 1),
        packed([_in_light(*each) for each in rates]),
    )


def _weights(
    data: PhotolysisData, tag: str, overtone_rate: float, like_tuvx: bool
) -> tuple[int, Array]:
    """Which light the rate takes, and its weights as (density, temperature, bin)."""
    if tag in OXYGEN_TAGS:
        yields = data.excited_yield if tag == "jo2_a" else 1.0 - data.excited_yield
        if like_tuvx:
            excess = data.shifted_oxygen / np.maximum(data.oxygen, 1.0e-40)
            excess[[bands.LYMAN_BIN, *range(bands.FIRST_BAND, bands.FIRST_BAND + bands.BANDS)]] = (
                1.0
            )
            yields = yields * excess
        return ON_OXYGEN, (yields * (data.oxygen > 0.0))[None, None]
    if tag == NITRIC_OXIDE_TAG:
        return IN_DELTA_BANDS, bands.delta_table()[bands.DELTA_WEIGHT][None, None]
    if tag not in data.channels:
        source, factor = data.aliases[tag]
        return PLAIN, factor * data.channels[source].values
    values = data.channels[tag].values.copy()
    if tag == "jho2no2_b":  # the reddest bin stands for the near infrared
        values[..., -1] += overtone_rate / data.photons[-1]
    return PLAIN, values


def _in_light(first: int, values: Array) -> Array:
    """With zeros for the rest of a layer's light."""
    wide = np.zeros((*values.shape[:-1], LIGHT_LENGTH))
    wide[..., first : first + values.shape[-1]] = values
    return wide


def _extinction(data: PhotolysisData) -> Array:
    """Nicolet's (1984) Rayleigh cross section, and a parabola through those of ozone."""
    microns = 1.0e-3 * data.centres
    power = np.where(microns > 0.55, 4.04, 3.6772 + 0.389 * microns + 0.09426 / microns)
    coldest, warmest = OZONE_TEMPERATURES
    measured = (coldest <= TEMPERATURES) & (warmest >= TEMPERATURES)
    ozone = sum(data.channels[tag].values[0, measured] for tag in OZONE_TAGS)
    terms = np.polynomial.polynomial.polyfit(TEMPERATURES[measured] - coldest, ozone, 2)
    table = padded(np.vstack([4.02e-28 / microns**power, terms]))
    table[0, len(microns) :] = table[0, len(microns) - 1]  # no lane may be a vacuum
    return table
