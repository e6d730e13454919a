"""The climate of Held and Suarez (1994) at f19: a 200-day mean after 200 days."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure as Picture

from run.cases import finished_case, history
from run.figures import Figure
from run.pictures import save_picture

_RUN = ("stop_n=400", "restart_option=ndays", "restart_n=20", "inithist=NONE")
_OUTPUT = ("nhtfrq=-4800", "empty_htapes=.true.", "fincl1=U,T,PS,EFIX")


def measure() -> Iterator[Figure]:
    folder = finished_case("climate", "FHS94", "f19", *_RUN, *_OUTPUT)
    mean = history(folder, "h0a")[["U", "T", "EFIX"]].isel(time=1).mean("lon")
    for name, half in (("Southern", slice(-90, 0)), ("Northern", slice(0, 90))):
        wind = mean.U.sel(lat=half, lev=slice(100, None))
        jet = wind[wind.argmax(...)]
        yield Figure(f"{name} jet: speed (m/s)", float(jet), 27, 35)
        yield Figure(f"{name} jet: latitude (degrees)", abs(float(jet.lat)), 38, 52)
        yield Figure(f"{name} jet: pressure (hPa)", float(jet.lev))
    tropics = mean.U.isel(lev=-1).sel(lat=slice(-20, 20))
    yield Figure("Most westerly surface wind within 20 degrees (m/s)", float(tropics.max()), high=0)
    yield Figure("Heating by the energy fixer (W/m2)", float(mean.EFIX.mean()))

    picture = Picture(figsize=(10, 3.6), layout="constrained")
    panels = (
        ("U (m/s)", mean.U, np.arange(-36, 37, 4), "RdBu_r"),
        ("T (K)", mean["T"], np.arange(180, 316, 5), "viridis"),
    )
    for axes, (title, field, levels, colours) in zip(picture.subplots(1, 2), panels, strict=True):
        picture.colorbar(axes.contourf(field.lat, field.lev, field, levels, cmap=colours))
        axes.set(title=title, xlabel="latitude", ylabel="hPa", ylim=(1000, 0))
    save_picture(picture, "held_suarez")
