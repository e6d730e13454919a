"""Reads named stations from a table, and the model's own columns from CAM's fincl1lonlat."""

import re
from pathlib import Path

import numpy as np

from atmos.core.settings import Settings
from atmos.errors import InputError
from atmos.grid.cube_cells import unit_vectors
from atmos.grid.horizontal import Grid
from atmos.inputs.places.positions import read_points
from atmos.inputs.places.table import read_table, shown
from atmos.output.sampling.places import Points, Stations

_NUMBER = r"(\d+\.?\d*|\.\d+)"
_REGION = re.compile(
    rf"{_NUMBER}([ew])(?::{_NUMBER}([ew]))?_{_NUMBER}([ns])(?::{_NUMBER}([ns]))?", re.ASCII
)
_SLACK = 1.0e-6
"""Degrees."""


def read_stations(setting: str, path: Path, warnings: list[str]) -> Stations:
    roles = ("name", "code", "latitude", "longitude", "height")
    table = read_table(path, roles, "name,latitude,longitude")
    if not (role := next((each for each in roles[:2] if each in table.columns), None)):
        raise table.refusal(
            table.heading_line,
            f"none of {shown(', '.join(table.headings))} names the stations. Head a column name.",
        )
    rows: dict[str, int] = {}
    for row, cell in enumerate(table.cells(role)):
        name = " ".join(re.sub(r'^="(.*)"$', r"\1", cell).split())
        if re.search("[\ud800-\udfff]", name):
            raise table.bad_cell(role, row, "is not in UTF-8. Save the file as CSV UTF-8.")
        if not name or rows.setdefault(name, row) != row:
            earlier = table.lines[rows.get(name, row)]
            raise table.bad_cell(role, row, f"is on line {earlier} too. Give each station its own.")
    return Stations(setting, tuple(rows), read_points(table, warnings))


def _cells(
    grid: Grid, west: float, east: float, south: float, north: float
) -> list[tuple[int, int]]:
    """Rows and places in them. Where `east` or `north` is NaN, the nearest is taken.

    On a cubed sphere, a line takes the columns within half a typical spacing of it.
    """
    lon = grid.lon_of_cells.ravel()
    eastward = (lon - west + _SLACK) % 360.0
    off_meridian, off_parallel = (
        np.abs((eastward + 180.0) % 360.0 - 180.0),
        np.abs(grid.lat - south),
    )
    width = 360.0 if east - west >= 360.0 else (east - west) % 360.0
    in_lon = eastward <= width + 2 * _SLACK
    in_lat = np.abs(grid.lat - (north + south) / 2) <= abs(north - south) / 2 + _SLACK
    if grid.has_rings:
        meridians = (
            [off_meridian.argmin()] if np.isnan(east) else eastward.argsort()[: in_lon.sum()]
        )
        rows = [off_parallel.argmin()] if np.isnan(north) else np.flatnonzero(in_lat)
        return [(int(j), int(i)) for j in rows for i in meridians]
    if np.isnan(east) and np.isnan(north):
        offsets = unit_vectors(grid.lat, lon) - unit_vectors(np.array(south), np.array(west))
        return [(int((offsets**2).sum(axis=1).argmin()), 0)]
    reach = 90.0 / grid.pole_to_pole
    if np.isnan(east):
        in_lon = off_meridian * np.cos(np.radians(grid.lat)) <= reach
    if np.isnan(north):
        in_lat = off_parallel <= reach
    return [
        (int(j), 0) for j in np.lexsort((eastward, grid.lat.round(6))) if in_lat[j] and in_lon[j]
    ]


def read_regions(settings: Settings, setting: str, grid: Grid) -> Stations:
    """The column nearest to each point, and those within each range: once each, as first listed."""
    chosen: dict[tuple[int, int], None] = {}
    for text in filter(None, settings[setting]):
        where = f"{setting} ({settings.origin(setting)}): {shown(text)}"
        if not (found := _REGION.fullmatch(text.lower())):
            raise InputError(
                f"{where} is not a place. Give the longitude and then the latitude, as in "
                "'10e_20n' or '20w:10e_5s:20n'."
            )
        pairs = zip(found.groups()[::2], found.groups()[1::2], strict=True)
        west, east, south, north = (
            float(number) * (-1 if letter in "ws" else 1) if number else np.nan
            for number, letter in pairs
        )
        if abs(west) > 360 or abs(east) > 360 or abs(south) > 90 or abs(north) > 90:
            raise InputError(f"{where} is off the globe. Keep within 360e, 360w, 90n and 90s.")
        if not (cells := _cells(grid, west, east, south, north)):
            raise InputError(f"{where} holds no column of the grid {grid.name}. Widen it.")
        chosen |= dict.fromkeys(cells)
    rows, meridians = np.array(list(chosen)).T
    lat, lon = (
        grid.lat[rows],
        np.broadcast_to(grid.lon_of_cells, (grid.nlat, grid.nlon))[rows, meridians],
    )
    names = (f"{x:g}e_{abs(y):g}{'s' if y < 0 else 'n'}" for y, x in zip(lat, lon, strict=True))
    return Stations(setting, tuple(names), Points(lat, lon, None), on_columns=True)
