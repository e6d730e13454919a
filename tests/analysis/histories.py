"""Writes history files of analytic fields with the netCDF library, in either convention."""

import itertools
from pathlib import Path

import netCDF4
import numpy as np

from atmos.analysis.plots.requests import Options
from atmos.analysis.plots.summary import plan_plots
from atmos.case.compsets import find_compset
from atmos.case.directory import new_case, write_case

UNITS = {"T": "K", "PS": "Pa", "PRECT": "m/s", "Q": "kg/kg", "U": "m/s", "PHIS": "m2/s2"}
MONTH_ENDS = (0, 31, 59, 90)


def hybrid_levels(nlev=12, top=0.005):
    """Interfaces that follow pressure aloft and the ground below."""
    eta = np.linspace(top, 1.0, nlev + 1) if top > 1e-3 else np.geomspace(top, 1.0, nlev + 1)
    hybi = np.clip((eta - 0.2) / 0.8, 0.0, 1.0)
    return eta - hybi, hybi


def make_case(folder, compset="FADIAB", namelist=""):
    case = new_case(Path(folder), find_compset(compset), "f10")
    write_case(case, namelist)
    case.run_folder.mkdir()
    return case


def write_history(
    case,
    fields,
    ends=MONTH_ENDS,
    *,
    stream="h0a",
    method="mean",
    shape=(19, 24),
    levels=None,
    calendar="noleap",
    start="0001-01-01",
    per_file=1,
    units=None,
    **attributes,
):
    """A field is f(day, lat, lon), or f(day, lat, lon, p) on levels; angles are in radians.

    `ends` are the days that bound the records. A stream with no letter is in CESM2's convention.
    """
    hyai, hybi = levels or hybrid_levels()
    lat, lon = np.linspace(-90, 90, shape[0]), np.arange(shape[1]) * 360 / shape[1]
    where = np.meshgrid(np.radians(lat), np.radians(lon), indexing="ij")
    fields = {"PS": lambda day, lat, lon: 1.0e5, **fields}
    old = stream[-1].isdigit()
    bounds = "time_bnds" if old else "time_bounds" if stream.endswith("a") else None
    intervals = list(itertools.pairwise(ends))
    paths = []
    for first in range(0, len(intervals), per_file):
        paths.append(case.run_folder / f"{case.name}.cam.{stream}.{first + 1:04d}-01.nc")
        with netCDF4.Dataset(paths[-1], "w", format="NETCDF3_64BIT_OFFSET") as file:
            file.setncatts({"case": case.name, "topography_file": "none", **attributes})
            sizes = {"lat": shape[0], "lon": shape[1], "lev": len(hyai) - 1, "ilev": len(hyai)}
            for name, size in {"time": None, "nbnd": 2, **sizes}.items():
                file.createDimension(name, size)
            fixed = {"lat": lat, "lon": lon, "hyai": hyai, "hybi": hybi}
            for name, values in fixed.items():
                file.createVariable(name, "f8", (name if name in sizes else "ilev",))[:] = values
            time = file.createVariable("time", "f8", ("time",))
            time.setncatts({"units": f"days since {start} 00:00:00", "calendar": calendar})
            if bounds:
                time.bounds = bounds
                file.createVariable(bounds, "f8", ("time", "nbnd"))
            for name, function in fields.items():
                layered = function.__code__.co_argcount == 4
                axes = ("time", *["lev"] * layered, "lat", "lon")
                variable = file.createVariable(name, "f8", axes, fill_value=1.0e36)
                variable.units = (UNITS | (units or {})).get(name, "1")
                if not (old and method == "point"):
                    variable.cell_methods = f"time: {method}"
            for record, (begin, end) in enumerate(intervals[first : first + per_file]):
                day = end if method == "point" else (begin + end) / 2
                time[record] = end if old else day
                if bounds:
                    file[bounds][record] = begin, end
                surface = np.broadcast_to(fields["PS"](day, *where), shape)
                edges = hyai[:, None, None] * 1.0e5 + hybi[:, None, None] * surface
                for name, function in fields.items():
                    pressure = [(edges[:-1] + edges[1:]) / 2] * (file[name].ndim == 4)
                    values = function(day, *where, *pressure)
                    values = np.broadcast_to(values, file[name].shape[1:])
                    file[name][record] = np.ma.masked_invalid(values)
    return paths


def chart_of(case, field, kind, level=None, other=None, **options):
    """The numbers and words of the one picture that these choices give."""
    choices = Options((field,), (kind,), (level,) if level else (), **options)
    plan = plan_plots(case.folder, choices, other and other.folder)
    (recipe,) = plan.recipes
    return plan.chart(recipe)


def values_of(*arguments, **options):
    return chart_of(*arguments, **options).panels[-1].values
