"""The Eulerian, semi-Lagrangian and spectral-element cores: waves, mass, jets and the Earth.

`python -m run.experiments.spectral_cores [CORE [ITEM...]]` runs one core, or some of its items.
"""

import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray
from scipy.interpolate import RectBivariateSpline

from atmos.grid.horizontal import Grid, grid_from_name
from run.cases import finished_case, history, reference_file, started_model
from run.climate import MM_A_DAY
from run.figures import Figure, report

_SIGMAS = ",".join(repr(k / 26) for k in range(27))
WAVE = (
    "analytic_ic_type=dry_baroclinic_wave_jw2006",
    # The references' top is at 0 Pa, and ours must be above it.
    f"hyai=1e-7{',0' * 26}",
    f"hybi={_SIGMAS}",
    *("mwdry=28.9847", "cpair=1004", "omega=7.292e-5"),
)
"""The levels and constants of the reference files."""
_QUIET = ("inithist=NONE", "empty_htapes=.true.", "restart_option=ndays")
_TRACERS = ("TRACER001", "TRACER003", "TRACER004", "TRACER005")


@dataclass(frozen=True)
class Core:
    """`diffusion` makes it del-4 at every level, with the coefficient in place of `{}`."""

    waves: dict[str, tuple[str, float]]
    """By grid: the reference's truncation, and the greatest distance from it in hPa."""
    diffusion: tuple[str, ...]
    coarse_grid: str
    coarse_settings: tuple[str, ...] = ()
    """For the dry climate."""


CORES = {
    "eul": Core(
        {"T42": ("T42", 0.5), "T85": ("T85", 0.5)},
        ("eul_hdif_coef={}", "eul_hdif_kmnhdn=1", "eul_kmxhdc=0"),
        "T21",
        ("dtime=2400",),
    ),
    "sld": Core(
        {"T85": ("T85", 1.2)}, ("sld_dif4_coef={}", "sld_hdif_kmnhdn=1"), "T21", ("dtime=7200",)
    ),
    "se": Core(
        {"ne30": ("T85", 1.2)}, ("se_nu={}", "se_nu_div={}", "se_nu_p=0", "se_nu_top=0"), "ne5"
    ),
}


def _on_columns(field: xarray.DataArray, grid: Grid) -> np.ndarray:
    """(..., col), from a history file of any grid."""
    return field.values.reshape(*field.shape[: -len(grid.dimensions)], grid.ncol)


def distance_to_reference(pressure: np.ndarray, grid: Grid, truncation: str, day: int) -> float:
    """The RMS difference of a surface pressure (col; Pa) from the reference's, in hPa."""
    path = reference_file(f"jw06_spectral_{truncation}.nc")
    theirs = xarray.load_dataset(path, decode_timedelta=False).ps.sel(day=day).astype(float)
    lon = np.concatenate([theirs.lon - 360, theirs.lon, theirs.lon + 360])
    spline = RectBivariateSpline(theirs.lat, lon, np.tile(theirs, 3))
    here = spline.ev(np.degrees(grid.column_lat), np.degrees(grid.column_lon) % 360)
    return float(np.sqrt((pressure - here) ** 2 @ grid.column_weights)) / 100


def wave_settings(core: str, truncation: str) -> tuple[str, ...]:
    """Those of a reference, which states its coefficient of diffusion."""
    path = reference_file(f"jw06_spectral_{truncation}.nc")
    coefficient = re.search(r"del4 K=(\S+)", xarray.load_dataset(path).attrs["settings"])[1]
    return (f"dycore={core}", *WAVE, *(each.format(coefficient) for each in CORES[core].diffusion))


def wave(core: str, grid_name: str) -> Iterator[Figure]:
    """Day 9 of Jablonowski and Williamson (2006)."""
    (truncation, limit), grid = CORES[core].waves[grid_name], grid_from_name(grid_name)
    run = ("stop_n=9", "restart_n=3", "fincl1=PS:I", "nhtfrq=-216", "ndens=1", *_QUIET)
    folder = finished_case("wave", "FADIAB", grid_name, *wave_settings(core, truncation), *run)
    pressure, label = _on_columns(history(folder, "h0i").PS[-1], grid), f"{core} {grid_name}, wave"
    distance = distance_to_reference(pressure, grid, truncation, day=9)
    yield Figure(f"{label}: RMS distance to {truncation} (hPa)", distance, high=limit)
    yield Figure(f"{label}: minimum (hPa)", pressure.min() / 100)


def mass(core: str, grid_name: str = "", days: float = 10) -> Iterator[Figure]:
    """A moist baroclinic wave among the real mountains."""
    grid_name = grid_name or CORES[core].coarse_grid
    settings = (f"dycore={core}", "use_topo_file=.true.", "test_tracer_num=5")
    with started_model("FKESSLER", grid_name, *settings) as model:
        state, label = model.state, f"{core} {grid_name}, {days:g} moist days"

        def masses() -> np.ndarray:
            dry = state["PDELDRY"] * state.grid.column_weights
            return np.array([dry.sum(), *((dry * state[name]).sum() for name in _TRACERS)])

        before = masses()
        model.step(round(days * 86400 / model.setup.dtime))
        drift = np.abs(masses() / before - 1)
    yield Figure(f"{label}: relative change in the mass of dry air", drift[0], high=1e-12)
    yield Figure(f"{label}: the same for the worst of four tracers", drift[1:].max(), high=1e-12)
    departure = np.abs(state["TRACER002"] - 1).max()
    yield Figure(f"{label}: largest change in a constant tracer", departure, high=1e-12)
    yield Figure(f"{label}: smallest value of the disc tracer", state["TRACER003"].min(), low=0)


def _zonal_means(values: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes, and means (lev, lat): over rows, or over bands as wide as a cube's spacing."""
    lat = np.degrees(grid.column_lat)
    bands = lat if grid.has_rings else np.round(lat * grid.pole_to_pole / 180)
    weights = (bands == np.unique(bands)[:, None]) * grid.column_weights
    weights /= weights.sum(axis=1, keepdims=True)
    return weights @ lat, values @ weights.T


def jets(core: str) -> Iterator[Figure]:
    """Held and Suarez (1994): a 200-day mean after 200 days."""
    name, settings = CORES[core].coarse_grid, CORES[core].coarse_settings
    run = ("stop_n=400", "restart_n=20", "nhtfrq=-4800", "fincl1=U,T,PS,EFIX", *_QUIET)
    folder = finished_case("jets", "FHS94", name, f"dycore={core}", *settings, *run)
    mean, grid = history(folder, "h0a").isel(time=1), grid_from_name(name)
    lat, wind = _zonal_means(_on_columns(mean.U.sel(lev=slice(100, None)), grid), grid)
    for side, half in (("southern", lat < 0), ("northern", lat > 0)):
        label, fastest = f"{core} {name}, {side} jet", wind[:, half].max(axis=0)
        yield Figure(f"{label}: speed (m/s)", fastest.max(), 26, 36)
        yield Figure(f"{label}: latitude (degrees)", abs(lat[half][fastest.argmax()]))
    heating = _on_columns(mean.EFIX, grid).mean()
    yield Figure(f"{core} {name}, dry climate: heating by the energy fixer (W/m2)", heating)


def earth(core: str) -> Iterator[Figure]:
    """Day 10 of F2000climo, from its analytic start. The bands only say that it is an Earth."""
    name = CORES[core].coarse_grid
    fields = "fincl1=PRECT,FLUT,TREFHT,TMQ,EFIX,U,V,T,PS,OMEGA"
    run = ("stop_n=10", "restart_n=2", "nhtfrq=-24", fields, *_QUIET)
    folder = finished_case("earth", "F2000climo", name, f"dycore={core}", *run)
    day, grid = history(folder, "h0a").isel(time=9), grid_from_name(name)
    for title, field, band in (
        ("precipitation (mm/day)", MM_A_DAY * day.PRECT, (1.5, 4.5)),
        ("outgoing longwave (W/m2)", day.FLUT, (215, 260)),
        ("temperature at 2 m (K)", day.TREFHT, (282, 292)),
        ("precipitable water (kg/m2)", day.TMQ, (15, 32)),
        ("heating by the energy fixer (W/m2)", day.EFIX, (-5, 5)),
    ):
        value = _on_columns(field, grid) @ grid.column_weights
        yield Figure(f"{core} {name}, day 10 of F2000climo: {title}", value, *band)


def items_of(core: str) -> dict[str, Callable[[], Iterator[Figure]]]:
    waves = {f"wave_{grid}": partial(wave, core, grid) for grid in CORES[core].waves}
    return waves | {each.__name__: partial(each, core) for each in (mass, jets, earth)}


def measure(core: str = "", *names: str) -> Iterator[Figure]:
    if core and core not in CORES:
        raise SystemExit(f"No core {core!r}; there are {', '.join(CORES)}.")
    for items in map(items_of, [core] if core else CORES):
        if unknown := set(names).difference(items):
            raise SystemExit(f"No item {sorted(unknown)[0]!r}; {core} has {', '.join(items)}.")
        for name in names or items:
            yield from items[name]()


if __name__ == "__main__":
    sys.exit(1 if report(measure(*sys.argv[1:])) else 0)
