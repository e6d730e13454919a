"""A day of the ionosphere by magnetic latitude and local time, and the IRI's beside it."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray

from run.cases import history
from run.figures import Figure

HOURS = np.arange(24)
_MAGNETIC = np.arange(-55.0, 56.0)
_DAYTIME, _AFTERNOON = slice(10, 16), slice(13, 16)
_BELT = 10  # degrees


def one_day(folder: Path, day: int) -> xarray.Dataset:
    """The hourly snapshots of a run's day, counted from 1, as (time, lat, lon)."""
    hours = slice(24 * (day - 1), 24 * day)
    peak, aloft = (history(folder, stream).isel(time=hours) for stream in ("h4i", "h5i"))
    aloft = aloft[["TElec", "TIon", "WI"]].isel(altitude=0, drop=True)
    return peak[["NMF2", "HMF2", "ElecColDens", "ALATM", "datesec"]].merge(aloft)


def with_iri(day: xarray.Dataset, f107: float) -> xarray.Dataset:
    """Add the IRI's peak for 21 March, at the same places and times."""
    import PyIRI
    from PyIRI.main_library import IRI_density_1day

    lon, lat = (each.ravel() for each in np.meshgrid(day.lon, day.lat))
    when = (2000, 3, 21, day.datesec.values / 3600.0)
    peak = IRI_density_1day(*when, lon, lat, np.array([300.0]), f107, PyIRI.coeff_dir)[0]
    density, height = (peak[name].reshape(day.NMF2.shape) for name in ("Nm", "hm"))
    return day.assign(IRI_NMF2=(day.NMF2.dims, 1e-6 * density), IRI_HMF2=(day.NMF2.dims, height))


def magnetic_means(day: xarray.Dataset) -> xarray.Dataset:
    """Means over all meridians, as (hour, mlat). Local times go to their two nearest hours."""
    local = (day.datesec / 3600.0 + day.lon / 15.0).transpose("time", "lon").values.ravel()
    weights = np.maximum(0.0, 1.0 - abs((HOURS[:, None] - local + 12.0) % 24.0 - 12.0))
    weights /= weights.sum(axis=1, keepdims=True)

    def meridians(name: str) -> np.ndarray:
        return day[name].transpose("time", "lon", "lat").values.reshape(len(local), -1)

    # Near the poles magnetic latitude turns back.
    latitudes = np.maximum.accumulate(meridians("ALATM")[:, abs(day.lat.values) < 75], axis=1)
    means = {}
    for name in set(map(str, day.data_vars)) - {"ALATM", "datesec"}:
        lines = zip(latitudes, meridians(name)[:, abs(day.lat.values) < 75], strict=True)
        means[name] = ("hour", "mlat"), weights @ [np.interp(_MAGNETIC, *each) for each in lines]
    return xarray.Dataset(means, {"hour": HOURS, "mlat": _MAGNETIC})


def crests(means: xarray.Dataset) -> tuple[float, float, float]:
    """The afternoon's southern and northern crests in degrees, and the lesser over the trough.

    A hemisphere whose density only falls from the equator has its crest at 0, and a ratio of 1.
    """
    density = means.NMF2.sel(hour=_AFTERNOON).mean("hour")
    south, north = (float(density.sel(mlat=slice(*ends)).idxmax()) for ends in ((-35, 0), (0, 35)))
    trough = density.sel(mlat=slice(south, north)).min()
    return -south, north, float(density.sel(mlat=[south, north]).min() / trough)


def judge_anomaly(name: str, means: xarray.Dataset) -> Iterator[Figure]:
    south, north, ratio = crests(means)
    yield Figure(f"{name}: southern crest (magnetic degrees)", south, 10, 20)
    yield Figure(f"{name}: northern crest", north, 10, 20)
    yield Figure(f"{name}: the lesser crest over the trough", ratio, low=1.1)
    drift = means.WI.sel(mlat=0)
    by_day = float(drift.sel(hour=slice(9, 15)).mean())
    yield Figure(f"{name}: upward drift from 9 to 15 h (m/s)", by_day, 10, 35)
    by_night = float(drift.sel(hour=[22, 23, 0, 1, 2, 3, 4]).mean())
    yield Figure(f"{name}: from 22 to 4 h", by_night, high=0)


def evening_enhancement(means: xarray.Dataset) -> float:
    """How far the equator's drift rises again between 15 and 20 h, in m/s."""
    drift = means.WI.sel(mlat=0, hour=slice(15, 20)).values
    return float((drift - np.minimum.accumulate(drift)).max())


def judge_daytime(name: str, means: xarray.Dataset) -> Iterator[Figure]:
    """The extremes among belts of 10 degrees within 55, from 10 to 16 h."""
    belts = means.sel(hour=_DAYTIME).mean("hour").coarsen(mlat=_BELT, boundary="trim").mean()
    rows = (
        ("NmF2 over the IRI's", belts.NMF2 / belts.IRI_NMF2, 0.5, 2),
        ("hmF2 less the IRI's (km)", belts.HMF2 - belts.IRI_HMF2, -50, 50),
        ("Te at 300 km (K)", belts.TElec, 1500, 3500),
    )
    for label, values, low, high in rows:
        yield Figure(f"{name}: least {label}", float(values.min(skipna=False)), low, high)
        yield Figure(f"{name}: greatest", float(values.max(skipna=False)), low, high)
    excess = float((belts.TElec - belts.TIon).min(skipna=False))
    yield Figure(f"{name}: least Te less Ti (K)", excess, low=0)
