"""The dimensions, coordinates and attributes of files on heights, at stations and along tracks.

Stations and tracks follow the discrete sampling geometries of CF 1.8, chapter 9.
"""

from dataclasses import dataclass, replace

import numpy as np

from atmos.core.fields import Field
from atmos.grid.horizontal import Grid
from atmos.grid.levels import Levels
from atmos.output import metadata
from atmos.output.netcdf3 import Attributes, Variable
from atmos.output.sampling.places import Stations
from atmos.output.sampling.rules import ABOVE_LID, Extension

SAMPLING = "sampling"
"""The global attribute that marks these files, with one of the next three as its value."""
HEIGHTS, STATIONS, TRACK = "heights", "stations", "track"
HEIGHT_AXIS, STATION_AXIS, TRACK_AXIS = "altitude", "station", "obs"
STATION_NAME, TRACK_NAME = "station_name", "trajectory"

_NAME_AXIS = "name_length"
_EXTENDED = (
    "Above the model's lid, where ABOVE_LID is not 0, this is not simulated: it is extended "
    "isothermally, with {} in diffusive equilibrium"
)


@dataclass(frozen=True)
class Placement:
    """Where one stream is sampled: on `heights` (km), at `stations`, along a track, or on both.

    If its points have `own_heights`, each has one value of a field, and not a profile.
    """

    kind: str
    extension: Extension
    heights: tuple[float, ...] = ()
    own_heights: bool = False
    stations: Stations | None = None

    @property
    def on_heights(self) -> bool:
        return self.own_heights or bool(self.heights)

    def extends(self, field: Field) -> bool:
        return self.on_heights and self.extension.covers(field)

    def dimension_sizes(self, grid: Grid, levels: Levels) -> dict[str, int]:
        sizes = metadata.dimension_sizes(grid, levels)
        if self.kind != HEIGHTS:
            own = {
                axis for each in metadata.horizontal_coordinates(grid) for axis in each.dimensions
            }
            sizes = {axis: size for axis, size in sizes.items() if axis not in own}
        if self.stations:
            sizes[STATION_AXIS] = len(self.stations.names)
        return sizes | ({HEIGHT_AXIS: len(self.heights)} if self.heights else {})

    def coordinates(self, grid: Grid, levels: Levels, has_surface_pressure: bool) -> list[Variable]:
        """The model's levels stay in every file, as a record of what was sampled."""
        has_formula = has_surface_pressure and not self.on_heights
        variables = metadata.coordinates(grid, levels, has_surface_pressure=has_formula)
        if self.kind != HEIGHTS:
            variables = [each for each in variables if not {*grid.dimensions} & {*each.dimensions}]
        if self.on_heights:
            variables = [each for each in variables if each.name not in ("lev", "ilev")]
        if self.heights:
            variables.append(replace(_height(HEIGHT_AXIS), values=self.heights))
        if self.stations:
            points = self.stations.points
            positions = zip(
                self.positions(STATION_AXIS), (points.lat, points.lon, points.heights), strict=False
            )
            variables += [replace(variable, values=values) for variable, values in positions]
        return variables

    def positions(self, axis: str) -> list[Variable]:
        """Latitude, longitude and any own height, as yet without values."""
        variables = [
            replace(metadata.horizontal_axis(name, long_name, []), dimensions=(axis,), values=None)
            for name, long_name in (("lat", "latitude"), ("lon", "longitude"))
        ]
        return variables + [_height(axis)] * self.own_heights

    def attributes(self, has_levels: bool) -> dict[str, str]:
        feature = {STATIONS: "timeSeries", TRACK: "trajectory"}.get(self.kind, "")
        profile = "Profile" if feature and has_levels and not self.own_heights else ""
        return {SAMPLING: self.kind, "featureType": feature + profile}

    def variable(self, field: Field, grid: Grid, kind: str, extra: Attributes) -> Variable:
        attributes = dict(metadata.field_variable(field, grid, kind, extra).attributes)
        attributes.pop("mdims", None)
        vertical: tuple[str, ...] = ()
        if field.vertical and not self.own_heights:
            vertical = (HEIGHT_AXIS if self.heights else field.vertical,)
        if field.vertical and self.on_heights:
            attributes |= metadata.may_be_missing(kind)
        if self.extends(field):
            comment = _EXTENDED.format(", ".join(self.extension.gases))
            attributes |= {"comment": comment, "ancillary_variables": ABOVE_LID.name}
        position = f"lat lon {HEIGHT_AXIS}" if self.own_heights and field.vertical else "lat lon"
        dimensions = ("time", *vertical, *grid.dimensions)
        if self.kind == STATIONS:
            dimensions = ("time", STATION_AXIS, *vertical)
            attributes["coordinates"] = f"{position} {STATION_NAME}"
        elif self.kind == TRACK:
            dimensions = (TRACK_AXIS, *vertical)
            attributes["coordinates"] = f"time {position} {TRACK_NAME}"
        return Variable(field.name, dimensions, kind, attributes)


def _height(axis: str) -> Variable:
    attributes = {"long_name": "geometric height above sea level", "units": "km"}
    attributes |= {"standard_name": "altitude", "positive": "up", "axis": "Z"}
    return Variable(HEIGHT_AXIS, (axis,), "f8", attributes)


def name_variable(kind: str, names: tuple[str, ...]) -> tuple[dict[str, int], Variable]:
    """The names of the stations, or the one of a track, as UTF-8; and the dimension they need."""
    encoded = np.array([name.encode("utf-8", "replace") for name in names])
    name, axes, role = (
        (STATION_NAME, (STATION_AXIS,), "timeseries_id")
        if kind == STATIONS
        else (TRACK_NAME, (), "trajectory_id")
    )
    attributes = {"long_name": "name", "cf_role": role, "_Encoding": "utf-8"}
    variable = Variable(name, (*axes, _NAME_AXIS), "S1", attributes, encoded.view("S1"))
    return {_NAME_AXIS: encoded.itemsize}, variable
