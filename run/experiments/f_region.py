"""A day and a night of the F region in one deep column, against the IRI."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure as Picture

from atmos.ionosphere.geometric import GeometricLayers
from atmos.numerics.arrays import Array
from run.cases import started_model
from run.experiments.thermosphere_column import last_days
from run.figures import Figure
from run.pictures import save_picture

_CHAIN = (
    "components='sun_position', 'solar_activity', 'photolysis', 'euv', 'aurora', "
    "'oplus_transport', 'chemistry', 'ion_drag', 'plasma_temperatures', 'molecular_diffusion', "
    "'electron_density'"
)
CMAT = ("FCMAT1D", "column", _CHAIN)
"""L63 and CMAT's mechanism, in the air of NRLMSISE-00 at the place and hour."""
WACCM = ("GISS1D", "column", _CHAIN, "nlev=130", "chem_zero_rates='het*'")
"""L130 and the middle atmosphere's mechanism, at the zonal-mean temperature."""
WARMER = (
    ("te_quenching=.true.", "te_coulomb_logarithm='local'"),
    ("te_quenching=.true.", "te_coulomb_logarithm='local'", "te_heating='smithtro_solomon'"),
)
"""The settings that depart from the description's heat balance of the electrons."""
_FIELDS = ("T", "TElec", "TIon", "EDens", "NMF2", "HMF2")
_THESIS_PEAK = (6.7e5, 235.0)  # 1/cm3 and km


class Place(NamedTuple):
    lat: float
    lon: float
    f107: float

    def __str__(self) -> str:
        return f"{abs(self.lat):g}{'NS'[self.lat < 0]} {self.lon:g}E, F10.7 {self.f107:g}"


THESIS = Place(-54, 0, 76)
PLACES = (THESIS, Place(43, 285, 70), Place(43, 285, 150), Place(35, 135, 70), Place(35, 135, 150))


def second_day(place: Place, column: tuple[str, ...] = CMAT, dtime: int = 300) -> dict[str, Array]:
    """Fields at the 25 local hours of 21 March, with geometric heights `km`."""
    settings = (f"scmlat={place.lat}", f"scmlon={place.lon}", f"f107={place.f107}", "kp=1")
    midnight = round(-place.lon % 360 / 15) * 3600
    start = ("start_ymd=10320", f"start_tod={midnight}", f"dtime={dtime}")
    hourly = []
    with started_model(*column, *settings, *start, nthreads=1) as model:
        layers = GeometricLayers(model.state, model.setup.levels.nlev)
        for hours in (24, *[1] * 24):
            model.step(hours * 3600 // dtime)
            layers.update(0, 1)
            found = {name: model.state[name].squeeze().copy() for name in _FIELDS}
            hourly.append(found | {"km": layers.heights[:, 0] / 1000})
    return {name: np.array([each[name] for each in hourly]) for name in hourly[0]}


def at_height(day: dict[str, Array], name: str, hour: int, km: float = 300.0) -> float:
    return float(np.interp(km, day["km"][hour, ::-1], day[name][hour, ::-1]))


def reference_peak(place: Place) -> tuple[Array, Array]:
    """The IRI's NmF2 (1/cm3) and hmF2 (km) at the 25 local hours."""
    import PyIRI
    from PyIRI.main_library import IRI_density_1day

    times = (np.arange(25) - place.lon / 15) % 24
    where = (np.array([float(value)]) for value in (place.lon, place.lat, 300))
    peak = IRI_density_1day(2000, 3, 21, times, *where, place.f107, PyIRI.coeff_dir)[0]
    return 1e-6 * peak["Nm"].ravel(), peak["hm"].ravel()


def observed_temperature(km: float, density: float, f107: float) -> float:
    """Daytime Te at a density (1/cm3): the fit of Brace and Theis, as given in the IRI."""
    decay = -5.122e-4 * km + (6.094e-6 - 3.353e-8 * km) * density
    activity = 1 + (0.117 + 2.02e-3 * f107) / (1 + np.exp((102.5 - f107) / 5))
    return float(activity * (1051 + (17.01 * km - 2746) * np.exp(decay)))


def measure() -> Iterator[Figure]:
    days = {place: second_day(place) for place in PLACES}
    deep = {place: second_day(place, WACCM) for place in PLACES[:3]}
    references = {place: reference_peak(place) for place in PLACES}
    for place, day in (*days.items(), *deep.items()):
        density, height = references[place]
        yield Figure(f"L{len(day['km'][0])}, {place}: noon NmF2 (1e11/m3)", day["NMF2"][12] / 1e5)
        yield Figure("Over the IRI's", day["NMF2"][12] / density[12], 0.5, 2)
        yield Figure("Noon hmF2 (km)", day["HMF2"][12], height[12] - 50, height[12] + 50)
        yield Figure("Midnight NmF2 over the IRI's", day["NMF2"][24] / density[24], 1 / 3, 3)
        yield Figure("Midnight hmF2 less the IRI's (km)", day["HMF2"][24] - height[24])
        yield Figure("Least NmF2 (1e11/m3)", day["NMF2"].min() / 1e5, 0.1)
        electrons, ions = (at_height(day, name, 12) for name in ("TElec", "TIon"))
        yield Figure("Noon Te at 300 km (K)", electrons, 1500, 3500)
        yield Figure("Ti there (K)", ions, at_height(day, "T", 12), electrons)
        for km in (km for km in (300, 400) if km < day["km"][12, 0]):
            fit = observed_temperature(km, at_height(day, "EDens", 12, km), place.f107)
            found = at_height(day, "TElec", 12, km)
            yield Figure(f"Te at {km} km over that observed at such a density", found / fit)
    for column, places in ((CMAT, days), (WACCM, deep)):
        for place in places:
            yield from _with_more_heat(place, column)
    usual, fine = days[THESIS], second_day(THESIS, dtime=30)
    yield Figure("Noon NmF2 at 54S over the thesis's", usual["NMF2"][12] / _THESIS_PEAK[0], 0.5, 2)
    yield Figure("Its height less the thesis's (km)", usual["HMF2"][12] - _THESIS_PEAK[1], -50, 50)
    for name, bound in (("NMF2", 10), ("HMF2", 2)):
        error = 100 * abs(usual[name] / fine[name] - 1).max()
        yield Figure(f"{name} in steps of 300 s against 30 s, at worst (%)", error, high=bound)
    errors = (at_height(usual, "TElec", h) / at_height(fine, "TElec", h) - 1 for h in range(25))
    yield Figure("The same for Te at 300 km (%)", 100 * max(map(abs, errors)), high=5)
    tops = [last_days(150, 8, euv_metastable_oplus=made)[1]["T"][-1] for made in (True, False)]
    yield Figure("Warming of a free column's top by metastable O+ (K)", tops[0] - tops[1], 10, 100)
    _draw(days, references)


def _with_more_heat(place: Place, column: tuple[str, ...]) -> Iterator[Figure]:
    for settings in WARMER:
        day = second_day(place, (*column, *settings))
        name = f"L{len(day['km'][0])}, {place}, {settings[-1]}: noon Te at 300 km (K)"
        yield Figure(name, at_height(day, "TElec", 12))
        for km in (km for km in (300, 400) if km < day["km"][12, 0]):
            fit = observed_temperature(km, at_height(day, "EDens", 12, km), place.f107)
            yield Figure(f"At {km} km, over that observed", at_height(day, "TElec", 12, km) / fit)


def _draw(
    days: dict[Place, dict[str, Array]], references: dict[Place, tuple[Array, Array]]
) -> None:
    picture = Picture(figsize=(12, 7), layout="constrained")
    peaks, heights, densities, temperatures = picture.subplots(2, 2).ravel()
    for n, (place, day) in enumerate(days.items()):
        for axes, name, iri in zip(
            (peaks, heights), ("NMF2", "HMF2"), references[place], strict=True
        ):
            axes.plot(day[name], f"C{n}", label=str(place))
            axes.plot(iri, f"C{n}:")
    peaks.set(yscale="log", xlabel="Local time (h)", ylabel="NmF2 (1/cm3); the IRI is dotted")
    heights.set(xlabel="Local time (h)", ylabel="hmF2 (km)")
    peaks.legend(fontsize="small")
    day = days[THESIS]
    for hour, style, when in ((12, "-", "noon"), (24, "--", "midnight")):
        densities.semilogx(day["EDens"][hour], day["km"][hour], f"k{style}", label=when)
        for n, name in enumerate(("T", "TIon", "TElec")):
            profile = (day[name][hour], day["km"][hour], f"C{n}{style}")
            temperatures.plot(*profile, label=name if hour == 12 else None)
    densities.set(xlim=(1e2, 1e6), xlabel=f"Electrons (1/cm3) at {THESIS}")
    temperatures.set(xlabel="K")
    for axes in (densities, temperatures):
        axes.set(ylim=(80, 520), ylabel="Height (km)")
        axes.legend()
    save_picture(picture, "f_region")
