"""O+ in three dimensions: equilibrium along field lines, drifts, the fountain, and conservation."""

import numpy as np
import pytest

from atmos.core.fields import Field
from atmos.errors import InputError, ModelFailure
from atmos.ionosphere.drag.scheme import IonDrag
from atmos.ionosphere.transport.scheme import OxygenIonTransport
from tests.ionosphere.plasma_columns import (
    RADIUS,
    dipole_dip,
    heights,
    ions,
    molecules,
    plasma_columns,
    set_ions,
)
from tests.ionosphere.plasma_globes import CLOSED, fountain, plasma_globe, volumes
from tests.physics.thermosphere.sunlit_columns import even_levels


def total(globe):
    return (ions(globe) * volumes(globe))[globe.components[0].layers].sum()


def warm(globe, temperature):
    """The air's, which moves the pressure surfaces. Returns their new heights."""
    globe["T"][:] = temperature
    rise = globe["RAIRV"][0] * globe["T"] * np.log(1e5 / globe["PMID"])
    potential = (globe["PHIS"] + rise) / globe.setup.planet.gravity
    return RADIUS * potential / (RADIUS - potential)


def hanging(z, t=2000.0):
    """The density of a plasma at rest, over that at 300 km."""
    return np.exp(-9.80616 * (RADIUS * z / (RADIUS + z) - 2.865e5) / (519.69 * t))


def shell(globe, z):
    """The latitude at which the dipole's line reaches the ground, in degrees."""
    cosine = np.cos(globe.setup.grid.column_lat) * np.sqrt(RADIUS / (RADIUS + np.maximum(z, 0)))
    return np.degrees(np.arccos(cosine))


def drift_from_equilibrium(grid, spacing):
    globe = plasma_globe(grid, levels=even_levels(28.5, spacing))
    z = heights(globe)
    exact = 1e6 * hanging(z) * (1 + np.exp(-(((shell(globe, z) - 25) / 15) ** 2)))
    set_ions(globe, exact)
    globe.step(24)
    return np.sqrt(np.mean((ions(globe) / exact - 1)[z > 3e5] ** 2))


def test_shells_of_different_content_stay_in_equilibrium_to_second_order():
    coarse, fine = drift_from_equilibrium("31x8", 0.5), drift_from_equilibrium("61x8", 0.25)
    assert fine < 2e-3
    assert coarse / fine > 3


def test_ions_relax_to_the_equilibrium_that_each_tube_of_field_lines_can_fill():
    globe = plasma_globe("61x8")
    globe.components[0].pressure_range = (0.0, 5e-7)  # where diffusion is quick
    layers = globe.components[0].layers
    z, lat = heights(globe)[layers, ::8], np.radians(globe.setup.grid.lat)
    lid, base = RADIUS + heights(globe, "PINT")[[0, layers.stop], 0]

    def first(lat):
        return 1e5 * (1.2 + np.cos(6 * lat))

    set_ions(globe, first(globe.setup.grid.column_lat))
    globe.step(18)
    apex = ((RADIUS + z) / np.cos(lat) ** 2)[:, 5:-5]
    ends = (np.arccos(np.sqrt(np.minimum(r / apex, 1))) for r in (lid, base))
    along = np.linspace(*ends, 200)
    tube = np.cos(along) ** 7  # its volume per degree
    held = (tube * hanging(apex * np.cos(along) ** 2 - RADIUS)).sum(axis=0)
    exact = hanging(z[:, 5:-5]) * (tube * first(along)).sum(axis=0) / held
    error = abs(ions(globe)[layers, ::8][:, 5:-5] / exact - 1)
    assert error[:, abs(lat[5:-5]) > np.radians(10)].max() < 0.02
    assert error.max() < 0.15  # at the cusp, on the line that just touches the lid
    assert np.median(error) < 0.005


def error_over_the_pole(grid, steps):
    """Of a patch in air too dense for diffusion, after a quarter turn about an equatorial axis."""
    globe = plasma_globe(grid, levels=even_levels(18.0, 1.0), iondrag_burnside=3.0)
    lat, lon = globe.setup.grid.column_lat, globe.setup.grid.column_lon
    x, z = np.cos(lat) * np.cos(lon), np.sin(lat)
    speed = (RADIUS + heights(globe)) * 0.5 * np.pi / (300 * steps)
    globe["UI"][:], globe["VI"][:] = speed * z * np.sin(lon), speed * np.cos(lon)
    first, last = (1e5 * (0.2 + np.exp(8 * ((z + side * x) / np.sqrt(2) - 1))) for side in (1, -1))
    set_ions(globe, first)
    globe.step(steps)
    error = (ions(globe)[0] - last) / 1e5
    return abs(error).max(), np.sqrt(globe.setup.grid.column_weights @ error**2)


def test_a_patch_drifts_over_the_pole():
    coarse, fine = error_over_the_pole("23x36", 12), error_over_the_pole("46x72", 24)
    assert fine[0] < 0.03
    assert coarse[1] / fine[1] > 2.5
    assert error_over_the_pole("46x72", 6)[0] < 0.04  # at 5.6 km/s, or 50 cells a step by the pole


def test_a_thin_layer_keeps_its_shape_as_it_drifts_across_a_level_field():
    globe = plasma_globe("45x8")
    z, equator = heights(globe), abs(globe.setup.grid.column_lat) < 1e-6
    set_ions(globe, 1e5 * np.exp(-(((z - 5e4) / 4e4) ** 2)))
    globe["WI"][:] = 20.0
    globe.step(20)
    exact = 1e5 * np.exp(-(((z - 1.7e5) / 4e4) ** 2)) * (1 - 1.2e5 / (RADIUS + z)) ** 2
    assert abs(ions(globe) - exact)[:, equator].max() < 0.1e5  # upwind loses half of the peak


def test_air_that_swells_lifts_ions_only_along_the_field():
    globe = plasma_globe("7x8", dtime=20)
    still = plasma_globe("7x8", dtime=20)
    centres = []
    for each, warming in ((globe, 1.0), (still, 0.0)):
        z = heights(each)
        set_ions(each, 1e5 * np.exp(-(((z - 1.5e5) / 3e4) ** 2)))
        each.step()
        for step in range(1, 11):
            z = warm(each, 1000 + warming * step)
            each.step()
        centres.append((z * ions(each)).sum(axis=0) / ions(each).sum(axis=0))
    rise = np.interp(1.5e5, heights(still)[::-1, 0], (warm(globe, 1010) - heights(still))[::-1, 0])
    np.testing.assert_allclose(
        (centres[0] - centres[1]) / rise, dipole_dip(globe)[0] ** 2, atol=0.03
    )


def test_layers_that_slope_leave_a_plasma_at_rest():
    globe = plasma_globe("37x24", geomag_field="igrf")
    lat, lon = globe.setup.grid.column_lat, globe.setup.grid.column_lon
    z = warm(globe, 1000 + 80 * np.cos(lat) * np.cos(lon) + 40 * np.sin(lat))
    set_ions(globe, 1e6 * hanging(z))
    globe.step(12)
    np.testing.assert_allclose(ions(globe), 1e6 * hanging(z), rtol=5e-3)


def test_an_upward_drift_at_the_equator_makes_two_crests():
    lifted, calm = (ions(fountain("46x8", speed, 6))[:, ::8].max(axis=0) for speed in (25, 0))
    lat = np.linspace(-90, 90, 46)
    np.testing.assert_allclose(lifted, lifted[::-1], rtol=1e-9)
    assert 10 <= abs(lat[lifted.argmax()]) <= 20
    assert lifted.max() > 2 * lifted[22]
    assert (np.diff(calm[23:36]) < 0).all()


def test_convection_that_the_grid_cannot_resolve_does_not_pile_ions_up():
    """Heelis's cells at Kp 9, held still for two hours. Each tube keeps its ions."""
    settings = {"geomag_field": "igrf", "iondrag_plasma": "fields", "iondrag_burnside": 3.0}
    settings |= {"oplus_motion": "three_dimensional", "levels": even_levels(28.0, 1.0)} | CLOSED
    drivers = [Field("CTPOTEN", "kV", "", None)]
    globe = plasma_columns([OxygenIonTransport, IonDrag], "61x12", drivers, **settings)
    transport, drag = globe.components
    transport._has_potential, transport.pressure_range = True, (0.0, 1e-5)  # as in a full chain
    globe["CTPOTEN"][:] = 215.0
    drag.prepare(globe.state)
    globe.clock.tick()
    drag.step(globe.state, globe.clock)
    globe.components = [transport]
    set_ions(globe, 1e6 * hanging(heights(globe)))
    before = (ions(globe) * volumes(globe))[transport.layers].sum(axis=0)
    globe.step(24)
    ratio = (ions(globe) * volumes(globe))[transport.layers].sum(axis=0) / before
    assert np.hypot(globe["UI"], globe["VI"]).max() > 2000
    assert 0.4 < ratio.min() < ratio.max() < 2.5  # as B varies


def storm(globe, seed):
    random = np.random.default_rng(seed)

    def noise(low, high):
        return random.uniform(low, high, globe["T"].shape)

    for name in ("U", "V", "UI", "VI", "WI"):
        globe[name][:] = noise(-3000, 3000)
    globe["TIon"][:], globe["TElec"][:] = noise(150, 9000), noise(150, 7000)
    globe["O"][:], globe["O2"][:], globe["SZA"][:] = noise(0, 0.8), noise(0, 0.2), noise(0, 180)[0]
    set_ions(globe, 10 ** noise(-3, 7) * (noise(0, 1) < 0.7))
    globe["e"][:] += noise(0, 1e3) / molecules(globe)


@pytest.mark.parametrize(
    ("seed", "grid", "dtime", "field"),
    [(0, "7x8", 1, "igrf"), (1, "31x8", 300, "aligned_dipole"), (2, "12x30", 1800, "igrf")],
)
def test_any_step_keeps_the_ions_and_their_charge(seed, grid, dtime, field):
    fluxes = {"oplus_day_flux": 2e8, "oplus_night_flux": -2e8}
    globe = plasma_globe(grid, dtime=dtime, geomag_field=field, **fluxes)
    storm(globe, seed)
    before, of_other_ions = total(globe), (globe["e"] - globe["Op"]) * molecules(globe)
    globe.step(check=True)
    assert globe["Op"].min() >= 0
    area = (1 + heights(globe)[0] / RADIUS) ** 2 * globe.setup.grid.column_weights
    passed = dtime * (area * globe["OPLUS_TOP_FLUX"]).sum()
    assert total(globe) + passed == pytest.approx(before, rel=1e-7)
    found = (globe["e"] - globe["Op"]) * molecules(globe)
    np.testing.assert_allclose(found, of_other_ions, atol=1e-4)


def test_threads_keep_the_bits():
    results = []
    for threads in (1, 3):
        globe = plasma_globe("9x12", threads=threads, geomag_field="igrf")
        storm(globe, 3)
        globe.step(2)
        results.append(globe["Op"])
        globe.setup.workers.close()
    assert (results[0] == results[1]).all()


@pytest.mark.parametrize("speed", [np.nan, np.inf, -1e9])
def test_a_wild_drift_stops_the_run(speed):
    globe = plasma_globe("7x8")
    globe["VI"][3, 20] = speed
    with pytest.raises(ModelFailure, match="UI, VI or WI"):
        globe.step()


def test_a_grid_without_poles_is_refused():
    with pytest.raises(InputError, match="oplus_motion = 'vertical'"):
        plasma_globe("T21")
