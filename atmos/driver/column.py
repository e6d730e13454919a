"""What a single-column case adds to the namelists, and what it rules out."""

import math
from collections.abc import Sequence
from datetime import timedelta

import cftime

from atmos.case.compsets import Compset
from atmos.case.namelist import Namelist, parse_namelist
from atmos.case.resolve import resolve_settings
from atmos.case.values import Surroundings
from atmos.core import alarms
from atmos.core.clock import date_number, seconds_of_day
from atmos.core.settings import Settings, namelist_text
from atmos.driver import catalogue
from atmos.dynamics.column.core import ColumnCore
from atmos.errors import InputError
from atmos.grid.horizontal import COLUMN, Grid
from atmos.inputs.column.iop_file import read_header
from atmos.inputs.column.photochemical import EDDY_COLUMN, box_levels, is_box
from atmos.inputs.column.upper import UPPER_COLUMN
from atmos.inputs.origins import set_by_user
from atmos.physics.single_column.longwave import DycomsLongwave
from atmos.physics.single_column.surface import ScmSurface
from atmos.shipped import shipped_folder

_COLUMN_ONLY = (ScmSurface, DycomsLongwave)


def with_column_layers(namelists: Sequence[Namelist], around: Surroundings) -> list[Namelist]:
    """After the compset's namelist, put that of `scm_case` or a box, and what either implies."""
    settings = resolve_settings(catalogue.declared_settings(), namelists, around, True).settings
    if is_box(settings):
        compset, *stronger = namelists
        box = Compset(shipped_folder("namelists") / "scm" / "box.nml").namelist()
        return [
            compset,
            box,
            parse_namelist(_around_box(settings), "box", numbered=False),
            *stronger,
        ]
    if settings["dycore"] != ColumnCore.name:
        return list(namelists)
    name = (
        "iop" if settings["iopfile"] and not settings.is_set("scm_case") else settings["scm_case"]
    )
    compset, *stronger = namelists
    layers = [compset, Compset(shipped_folder("namelists") / "scm" / f"{name}.nml").namelist()]
    if name == "iop" and settings["iopfile"]:
        so_far = resolve_settings(catalogue.declared_settings(), [*layers, *stronger], around, True)
        layers.append(parse_namelist(_from_file(so_far.settings), "iopfile", numbered=False))
    return [*layers, *stronger]


def _around_box(settings: Settings) -> str:
    """Its levels. The core reports a box that cannot be placed."""
    try:
        levels = box_levels(settings)
    except InputError:
        return ""
    lists = {"hyai": levels.hyai, "hybi": levels.hybi}
    return "\n".join(
        f"{name} = {namelist_text(tuple(each.tolist()))}" for name, each in lists.items()
    )


def _from_file(settings: Settings) -> str:
    """The file's place, and the whole steps within its span. The core reports a bad file."""
    try:
        header, dtime = read_header(settings), settings["dtime"]
        base = cftime.datetime(*header.base_date, calendar=alarms.calendar_name(settings))
    except (InputError, ValueError):
        return ""
    first = base + timedelta(seconds=dtime * math.ceil(header.times[0] / dtime))
    last = base + timedelta(seconds=dtime * math.floor(header.times[-1] / dtime))
    values: dict[str, object] = {f"scm{key}": value for key, value in header.place.items()}
    values["start_ymd"] = date_number(first)
    if not set_by_user(settings, "start_ymd") or settings["start_ymd"] == date_number(first):
        values["start_tod"] = seconds_of_day(first)
    if not any(set_by_user(settings, setting.name) for setting in alarms.STOP_SETTINGS):
        values["stop_option"] = "date"
        values |= {"stop_ymd": date_number(last), "stop_tod": seconds_of_day(last)}
    return "\n".join(f"{name} = {namelist_text(value)}" for name, value in values.items())


def check_column_parts(settings: Settings, grid: Grid) -> None:
    """The column's grid, its core and its schemes go only with one another."""
    has_core = settings["dycore"] in (ColumnCore.name, EDDY_COLUMN, UPPER_COLUMN)
    if grid.is_column and not has_core:
        raise InputError(
            f"{settings.cite('grid')} is a single column, but {settings.cite('dycore')} needs a "
            "globe. Use a global grid, or create the case with --compset FSCAM."
        )
    if has_core and not grid.is_column:
        raise InputError(
            f"{settings.cite('dycore')} steps a single column, but {settings.cite('grid')} is a "
            f"globe. Set grid = '{COLUMN}', and place it with scmlat and scmlon."
        )
    for scheme in catalogue.chosen_components(settings):
        if scheme in _COLUMN_ONLY and settings["dycore"] != ColumnCore.name:
            raise InputError(
                f"components ({settings.origin('components')}): '{scheme.name}' works only in a "
                "single column. Remove it, or create the case with --compset FSCAM."
            )
