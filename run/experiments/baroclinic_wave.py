"""The baroclinic wave and steady jet of Jablonowski and Williamson (2006), at day 9."""

from collections.abc import Iterator

import numpy as np
import xarray
from matplotlib.figure import Figure as Picture
from scipy.interpolate import RectBivariateSpline

from run.cases import finished_case, history, reference_file, started_model
from run.figures import Figure
from run.pictures import save_picture

WAVE = ("nlev=26", "analytic_ic_type=dry_baroclinic_wave_jw2006", "fv_div24del2flag=2")
_DAY_NINE = ("stop_n=9", "empty_htapes=.true.", "fincl1=PS:I", "nhtfrq=-216", "ndens=1")


def simulated(grid: str) -> xarray.DataArray:
    """Surface pressure in hPa."""
    return history(finished_case("wave", "FADIAB", grid, *WAVE, *_DAY_NINE), "h0i").PS[-1] / 100


def reference(name: str) -> xarray.DataArray:
    data = xarray.load_dataset(reference_file(f"jw06_{name}.nc"), decode_timedelta=False)
    return data.ps.sel(day=9).astype(float) / 100


def rms_distance(field: xarray.DataArray, other: xarray.DataArray) -> float:
    """On the grid of `field`, to which `other` is interpolated by cubic splines."""
    lon = np.concatenate([other.lon - 360, other.lon, other.lon + 360])
    spline = RectBivariateSpline(other.lat, lon, np.tile(other, 3))
    squares = (field - spline(field.lat, field.lon)) ** 2
    return float(np.sqrt(squares.weighted(np.cos(np.radians(field.lat))).mean()))


def jet_drift(grid: str, days: int) -> tuple[float, float]:
    """The unperturbed jet's RMS change, and its largest departure from zonal symmetry, in m/s."""
    with started_model("FADIAB", grid, *WAVE, "analytic_ic_perturbation=.false.") as model:
        state = model.state
        before = state["U"].copy()
        model.step(48 * days)
        mass = state["PDEL"] * state.grid.column_weights
        circles = state["U"].reshape(-1, state.grid.nlon)
        change = np.sqrt(np.average((state["U"] - before) ** 2, weights=mass))
        return change, np.ptp(circles, axis=1).max()


def measure() -> Iterator[Figure]:
    cam, spectral = reference("camfv_f19"), reference("spectral_T85")
    f19, f09 = simulated("f19"), simulated("f09")
    yield Figure("f19: RMS distance to CAM's core (hPa)", rms_distance(f19, cam), high=0.7)
    yield Figure("f19: minimum (hPa)", float(f19.min()), 942, 961)
    yield Figure("CAM's core at f19: minimum (hPa)", float(cam.min()))
    coarse = rms_distance(f19, spectral)
    yield Figure("f19: RMS distance to T85 (hPa)", coarse)
    yield Figure("f09: RMS distance to T85 (hPa)", rms_distance(f09, spectral), high=coarse)
    yield Figure("f09: minimum (hPa)", float(f09.min()))
    change, asymmetry = jet_drift("f19", days=9)
    yield Figure("Unperturbed jet at f19: RMS change in U (m/s)", change, high=0.2)
    yield Figure("Unperturbed jet at f19: zonal asymmetry of U (m/s)", asymmetry, high=1e-6)

    picture = Picture(figsize=(9, 5), layout="constrained")
    for axes, (name, field) in zip(picture.subplots(2), (("f19", f19), ("f09", f09)), strict=True):
        shading = axes.contourf(field.lon, field.lat, field, np.arange(940, 1031, 5))
        axes.set(xlim=(45, 315), ylim=(15, 85), title=name, ylabel="latitude")
    picture.colorbar(shading, ax=picture.axes, label="surface pressure at day 9 (hPa)")
    save_picture(picture, "baroclinic_wave")
