"""The figures and the picture of one equinox."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray
from matplotlib.figure import Figure as Picture

from atmos.analysis.derived.tides import decompose
from run.cases import history
from run.experiments.cmat_climate import judge_day_and_night, judge_means, top_by_local_time
from run.experiments.cmat_tides import Tide
from run.figures import Figure
from run.pictures import save_picture
from run.waccmx import plasma
from run.waccmx.runs import Size, equinox

SOLAR_MAXIMUM = 200


def judge_equinox(f107: int, size: Size) -> Iterator[Figure]:
    folder, name = equinox(f107, size), f"F10.7 = {f107}"
    day = plasma.with_iri(plasma.one_day(folder, size.judged), f107)
    means = plasma.magnetic_means(day)
    yield from plasma.judge_anomaly(name, means)
    rise = plasma.evening_enhancement(means)
    if f107 == SOLAR_MAXIMUM:
        yield Figure(f"{name}: the drift's rise in the evening (m/s)", rise, low=2)
    else:
        yield Figure(f"{name}: the drift's rise in the evening (m/s)", rise)
        yield from plasma.judge_daytime(name, means)
    yield from judge_means(f107, history(folder, "h3a")["T"], history(folder, "h1a").RHO)
    yield from judge_day_and_night(f107, top_by_local_time(folder))
    diurnal, semidiurnal = tides(folder, -1)
    yield Figure(f"{name}: migrating diurnal V (m/s)", diurnal.amplitude, low=10)
    yield Figure(f"{name}: its latitude", abs(diurnal.lat[diurnal.peak[1]]))
    yield Figure(f"{name}: its wavelength, positive if from below (km)", diurnal.wavelength, low=0)
    yield Figure(f"{name}: migrating semidiurnal V (m/s)", semidiurnal.amplitude, low=10)
    _draw(f107, day.isel(time=-1), means, (diurnal, semidiurnal))


def tides(folder: Path, day: int) -> tuple[Tide, Tide]:
    """The migrating diurnal and semidiurnal ones."""
    mean = history(folder, "h3a").isel(time=day)
    diurnal = Tide.of(mean)
    wind = decompose(mean.V_12_COS.values, mean.V_12_SIN.values, mean.lon.values, [2])[0]
    return diurnal, diurnal._replace(wind=wind)


def _draw(f107: int, now: xarray.Dataset, means: xarray.Dataset, both: tuple[Tide, Tide]) -> None:
    picture = Picture(figsize=(13, 6.5), layout="constrained")
    (content, ours, theirs), (drift, *waves) = picture.subplots(2, 3)
    picture.colorbar(content.pcolormesh(now.lon, now.lat, now.ElecColDens, cmap="inferno"))
    content.contour(now.lon, now.lat, now.ALATM, [0], colors="white")
    content.set(title=f"F10.7 = {f107}: electron content at 0 UT (TECU)", xlabel="Longitude")
    levels = np.linspace(0, 0.3 * np.ceil(float(means.IRI_NMF2.max()) / 3e5), 13)
    for axes, name, title in ((ours, "NMF2", "NmF2 (1e12/m3)"), (theirs, "IRI_NMF2", "The IRI's")):
        values = 1e-6 * means[name].T
        picture.colorbar(axes.contourf(means.hour, means.mlat, values, levels, extend="max"))
        axes.set(title=title, xlabel="Local time (h)", ylabel="Magnetic latitude")
    drift.plot(means.hour, means.WI.sel(mlat=0))
    drift.set(title="Upward drift at the equator, 300 km (m/s)", xlabel="Local time (h)")
    drift.grid()
    for axes, (wind, km, lat), name in zip(waves, both, ("diurnal", "semidiurnal"), strict=True):
        across, speeds = np.broadcast_to(lat, km.shape), np.arange(0, 71, 5)
        picture.colorbar(axes.contourf(across, km, abs(wind), speeds, extend="max"))
        axes.set(title=f"Migrating {name} V (m/s)", xlabel="Latitude", ylabel="km", ylim=(40, 150))
    save_picture(picture, f"waccmx_{f107}")
