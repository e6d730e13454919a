"""Reads all the stations and tracks that a case's settings name."""

from pathlib import Path

from atmos.core.settings import Settings
from atmos.errors import InputError
from atmos.grid.horizontal import Grid
from atmos.inputs.places.stations import read_regions, read_stations
from atmos.inputs.places.tracks import read_track
from atmos.output.history_settings import STREAMS
from atmos.output.sampling.places import Places

_TRACKS = "sathist_track_infile"


def read_places(settings: Settings, grid: Grid) -> Places:
    """InputError with the first problem of each file."""
    stations, tracks = {}, {}
    warnings: list[str] = []
    problems: list[str] = []
    for index in range(STREAMS):
        named, regions = (f"fincl{index + 1}{kind}" for kind in ("stations", "lonlat"))
        try:
            if settings[named] and any(settings[regions]):
                raise InputError(
                    f"{settings.cite(named)} and {regions} ({settings.origin(regions)}) both say "
                    f"where to sample stream h{index}. Give each a stream of its own."
                )
            if settings[named]:
                _require_globe(settings, named, grid)
                stations[index] = read_stations(
                    named, _file(settings, named, settings[named]), warnings
                )
            elif any(settings[regions]):
                _require_globe(settings, regions, grid)
                stations[index] = read_regions(settings, regions, grid)
        except InputError as error:
            problems += error.problems
    for index, name in enumerate(settings[_TRACKS]):
        try:
            if name:
                _require_globe(settings, _TRACKS, grid)
                tracks[index] = read_track(_file(settings, _TRACKS, name), warnings)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return Places(stations, tracks, tuple(dict.fromkeys(warnings)))


def _file(settings: Settings, setting: str, name: str) -> Path:
    try:
        if Path(name).is_file():
            return Path(name)
        fault = "is not a file" if Path(name).exists() else "does not exist"
    except OSError as error:
        fault = f"cannot be read ({error.strerror})"
    raise InputError(
        f"{setting} ({settings.origin(setting)}): {name} {fault}. Correct the path, which counts "
        "from the case's folder, or remove the setting."
    )


def _require_globe(settings: Settings, setting: str, grid: Grid) -> None:
    if grid.is_column:
        raise InputError(
            f"{setting} ({settings.origin(setting)}) needs a globe, and this case is one column. "
            "Remove it; fincl1heights and its kin put a column's history on heights."
        )
