"""The heat that currents take from a slab ocean: from a fixed-SST run, or from CESM's file."""

import math
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

import cftime
import numpy as np

from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.settings import Settings
from atmos.errors import InputError
from atmos.grid.horizontal import Grid
from atmos.grid.regrid import Mesh, arrange_mesh
from atmos.inputs.gridded import Gridded, read_gridded, read_mesh
from atmos.inputs.netcdf_file import InputFile, Quantity, open_input, open_setting, plain_units
from atmos.inputs.surface.files import FRACTION
from atmos.inputs.surface.months import MONTH_DAYS, AnnualCycle, place_in_year
from atmos.inputs.surface.placing import on_columns
from atmos.inputs.surface.sea import SEA_FREEZING_POINT
from atmos.numerics.arrays import Array

_FLUX = Quantity({"W/m2": 1.0}, -1.0e4, 1.0e4)
_DEPTH = Quantity({"m": 1.0, "meters": 1.0, "cm": 0.01, "centimeter": 0.01}, 0.0, 7000.0)
_AVERAGED = {"OCN_FNET": _FLUX, "SST": Quantity({"K": 1.0}, 250.0, 340.0), "LANDFRAC": FRACTION}
_LEAST_DEPTH = 1.0  # m


class Forcing(NamedTuple):
    """The heat that leaves, in W/m2, and the depth (col) in m."""

    export: AnnualCycle
    depth: Array


class _Month(NamedTuple):
    start: cftime.datetime
    path: Path
    record: int


class FixedRun:
    """The monthly means in the folder `slab_qflux_run`. The constructor reads and checks them."""

    def __init__(self, settings: Settings) -> None:
        self._citation, folder = settings.cite("slab_qflux_run"), Path(settings["slab_qflux_run"])
        if not folder.is_dir():
            raise InputError(f"{self._citation}: there is no such folder. Name a fixed-SST case.")
        paths = sorted(
            path for place in (folder, folder / "run") for path in place.glob("*.h0*.nc")
        )
        found = sorted(month for path in paths for month in self._months_of(path))
        self.months = found[settings["slab_qflux_skip"] :]
        if len({month.start for month in found}) < len(found):
            raise InputError(f"{self._citation}: it holds a month twice. Keep one run's files.")
        if missing := sorted(set(range(1, 13)) - {month.start.month for month in self.months}):
            raise InputError(
                f"{self._citation}: it has {len(found)} whole monthly means of OCN_FNET in h0, "
                f"which with {settings.cite('slab_qflux_skip')} leave none for the months "
                f"{', '.join(map(str, missing))}. Run F2000climo for longer, with nhtfrq = 0."
            )
        self._means = self._average()

    def _open(self, path: Path) -> AbstractContextManager[InputFile]:
        return open_input(path, f"{self._citation}, {path.name}")

    def _months_of(self, path: Path) -> list[_Month]:
        with self._open(path) as file:
            bounds = file.first_of("time_bounds", "time_bnds")
            if not bounds or "mean" not in file.attribute("OCN_FNET", "cell_methods"):
                return []
            if "slab_ocean" in file.dataset.ncattrs():
                raise file.refusal("it comes from a slab ocean. Name a run with fixed SST.")
            units, calendar = (file.attribute("time", key) for key in ("units", "calendar"))
            intervals = cftime.num2date(file.read(bounds), units, calendar)
        return [
            _Month(start, path, record)
            for record, (start, end) in enumerate(intervals)
            if place_in_year(start)[1] == 0.0
            and (end - start).total_seconds() == start.daysinmonth * SECONDS_PER_DAY
        ]

    def _average(self) -> dict[str, Gridded]:
        counts = np.bincount([month.start.month - 1 for month in self.months])
        means: dict[str, Gridded] = {}
        for month in self.months:
            with self._open(month.path) as file:
                for name, quantity in _AVERAGED.items():
                    if name not in file:
                        raise file.refusal(f"it has no {name}. Keep that in the run's h0.")
                    field = read_gridded(file, name, quantity, None, month.record)
                    if name not in means:
                        means[name] = Gridded(np.zeros((12, *field.values.shape)), field.mesh)
                    if not field.mesh.matches(means[name].mesh):
                        raise file.refusal("its grid is not the others'. Keep one run's files.")
                    number = month.start.month - 1
                    means[name].values[number] += field.values / counts[number]
        return means

    def forcing(self, grid: Grid, depth: float, heat_capacity: float) -> Forcing:
        """What came in, less what a layer of that depth needed to follow the run's SST."""
        sea = np.maximum(1.0 - self._means["LANDFRAC"].values[0], 0.0)
        flux, means = (on_columns(self._means[name], grid, sea) for name in ("OCN_FNET", "SST"))
        temperature = AnnualCycle.with_means(means, SEA_FREEZING_POINT)
        for month, days in enumerate(MONTH_DAYS):
            rise = temperature.within(month, 1.0) - temperature.within(month, 0.0)
            flux[month] -= heat_capacity * depth * rise / (days * SECONDS_PER_DAY)
        return Forcing(AnnualCycle.with_means(flux), np.full(grid.ncol, depth))


class ForcingFile:
    """`qdp` and `hblt` of `slab_forcing_file`. The constructor reads and checks them."""

    def __init__(self, settings: Settings) -> None:
        with open_setting(settings, "slab_forcing_file") as file:
            flux, depth = _with_gaps(file, "qdp", _FLUX), _with_gaps(file, "hblt", _DEPTH)
            if len(flux) != 12 or depth.shape[1:] != flux.shape[1:]:
                raise file.refusal("it needs 12 months of qdp, and hblt on the same grid.")
            values = np.concatenate([flux, depth.mean(axis=0, keepdims=True)])
            valid = np.isfinite(values).all(axis=0) & (values[-1] > 0.0)
            if not valid.any():
                raise file.refusal("no cell has both qdp and hblt. Use another file.")
            sums, mesh = _on_mesh(file, np.where(valid, [*values, np.ones(valid.shape)], 0.0))
        # A cell without data takes the mean of its row, or failing that of all cells.
        means = sums.sum(axis=(1, 2), keepdims=True)
        for finer in (sums.sum(axis=2, keepdims=True), sums):
            means = np.where(finer[-1] > 0.0, finer, means)
        self._field, self._sea = Gridded(means[:-1] / means[-1], mesh), 1.0 * (sums[-1] > 0.0)

    def forcing(self, grid: Grid) -> Forcing:
        values = on_columns(self._field, grid, self._sea)
        return Forcing(AnnualCycle(values[:12]), np.maximum(values[12], _LEAST_DEPTH))


def _with_gaps(file: InputFile, name: str, quantity: Quantity) -> Array:
    """(time, y, x), with NaN where it is missing."""
    if name not in file or len(file.dimensions(name)) not in (2, 3):
        raise file.refusal(f"it has no {name} (time, y, x). It needs qdp and hblt.")
    units = file.attribute(name, "units") or quantity.units
    factors = {plain_units(key): factor for key, factor in quantity.factors.items()}
    if plain_units(units) not in factors:
        raise file.refusal(f"{name} is in {units!r}. Convert it to {quantity.units}.")
    values: Array = np.ma.filled(np.ma.asarray(file.dataset[name][:], float), np.nan)
    values *= factors[plain_units(units)]
    if ((values < quantity.lowest) | (values > quantity.highest)).any():
        raise file.refusal(
            f"{name} goes outside {quantity.lowest:g} to {quantity.highest:g} {quantity.units}. "
            "Check its units and its fill value."
        )
    return values.reshape(-1, *values.shape[-2:])


def _on_mesh(file: InputFile, values: Array) -> tuple[Array, Mesh]:
    """From (n, y, x). The cells of a curved grid, such as POP's, are summed where they lie."""
    if "xc" not in file or "yc" not in file:
        mesh, rows, columns = read_mesh(file, "qdp")
        if not mesh.has_rings:
            raise file.refusal("qdp is on columns. Use a file whose grid has two dimensions.")
        return values[:, rows[:, None], columns], mesh
    lat, lon = file.read("yc"), file.read("xc")
    if lat.ndim == lon.ndim == 1:
        lat, lon = np.meshgrid(lat, lon, indexing="ij")
    if not lat.shape == lon.shape == values.shape[1:]:
        raise file.refusal("xc and yc do not have the shape of qdp. Correct them.")
    if max(np.ptp(lat, axis=1).max(), np.ptp(lon, axis=0).max()) < 1.0e-3:
        try:
            mesh, rows, columns = arrange_mesh(lat[:, 0], lon[0])
        except ValueError as error:
            raise file.refusal(f"{error}. Use a global grid, in degrees.") from error
        return values[:, rows[:, None], columns], mesh
    count = max(round(math.sqrt(lat.size / 8)), 3)  # bins that are wider than any of its cells
    width = 180.0 / count
    row = np.clip((lat + 90.0) // width, 0, count - 1)
    bins = (2 * count * row + (lon // width) % (2 * count)).astype(int).ravel()
    area = file.read("area", file.dimensions("yc")) if "area" in file else 1.0
    sums = [np.bincount(bins, (each * area).ravel(), 2 * count * count) for each in values]
    centres = width * (np.arange(2 * count) + 0.5)
    return np.reshape(sums, (-1, count, 2 * count)), Mesh(centres[:count] - 90.0, centres)
