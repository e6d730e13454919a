"""Startup, hybrid and branch runs: finds the parent's file, and takes from it what is inherited."""

import itertools
import os
import re
import shlex
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from atmos.case.directory import CASE_FILE, Case, open_case
from atmos.case.text import excerpt
from atmos.core.clock import Clock, date_number, seconds_of_day, time_stamp
from atmos.core.settings import Settings, namelist_text
from atmos.driver import catalogue
from atmos.driver.configuration import used_settings
from atmos.driver.run_settings import RUN_TYPE_SETTINGS
from atmos.errors import InputError
from atmos.inputs.origins import set_by_user
from atmos.output.restart import Restart

_REFERENCE = ("run_refcase", "run_refdir", "run_refdate", "run_reftod")
_INHERITED = "run_type in user_nl_cam"
_MOST_DATES_SHOWN = 8


def parent_file(case: Case, settings: Settings) -> Path | None:
    """The initial file of a hybrid run, or the restart of a branch."""
    kind = settings["run_type"]
    if kind == "startup":
        return None
    if kind == "branch" and settings["cam_branch_file"]:
        if not os.path.isfile(settings["cam_branch_file"]):  # noqa: PTH113 (Path's may raise)
            raise InputError(
                f"{settings.cite('cam_branch_file')} is not a file. Name a restart, "
                "CASE.cam.r.DATE.nc."
            )
        return Path(settings["cam_branch_file"])
    folder, name = _parent_folder(case, settings)
    letter, noun = ("r", "restart") if kind == "branch" else ("i", "initial file")
    pattern = re.compile(rf"{re.escape(name)}\.cam\.{letter}\.(\d+-\d\d-\d\d-\d{{5}})\.nc")
    found = {match[1]: path for path in folder.iterdir() if (match := pattern.fullmatch(path.name))}
    stamp = _reference_stamp(settings)
    if stamp in found:
        return found[stamp]
    if found:
        latest = sorted(found)[-_MOST_DATES_SHOWN:]
        remedy = f"Set run_refdate and run_reftod to one of {', '.join(latest)} (date-seconds)."
    elif kind == "hybrid":
        remedy = "It has none: the parent writes them as its inithist says, such as 'ENDOFRUN'."
    else:
        remedy = "It has none: run the parent first, or correct run_refcase."
    wanted = f"{noun} of '{excerpt(name)}'"
    if stamp is None:
        raise InputError(f"{settings.cite('run_type')} needs the date of a {wanted}. {remedy}")
    raise InputError(
        f"{settings.cite('run_refdate')}: {folder} has no {wanted} for {stamp}. {remedy}"
    )


def idle_reference_warnings(settings: Settings) -> list[str]:
    kind = settings["run_type"]
    idle = {"startup": (*_REFERENCE, "cam_branch_file"), "hybrid": ("cam_branch_file",)}.get(
        kind, _REFERENCE if settings["cam_branch_file"] else ()
    )
    because = settings.cite("cam_branch_file" if kind == "branch" else "run_type")
    return [
        f"{settings.cite(name)} has no effect with {because}." for name in idle if settings[name]
    ]


def hybrid_settings(settings: Settings, initial_file: Path) -> Settings:
    """The parent's file takes the place of the compset's initial state."""
    rivals = {"ncdata": ("", str(initial_file)), "analytic_ic_type": ("none",)}
    for name, harmless in rivals.items():
        if set_by_user(settings, name) and settings[name] not in harmless:
            raise InputError(
                f"{settings.cite(name)} and {settings.cite('run_type')} both give the initial "
                "state. Remove one."
            )
    return _inheriting(settings, ncdata=str(initial_file), analytic_ic_type="none")


def branch_clock(clock: Clock, restart: Restart) -> Clock:
    """A branch counts steps from its parent's start, so that periodic work keeps its phase."""
    start = restart.time - timedelta(seconds=restart.step * clock.dtime)
    return replace(clock, start=start, step=restart.step)


def branch_settings(settings: Settings, clock: Clock) -> Settings:
    start = clock.start
    return _inheriting(settings, start_ymd=date_number(start), start_tod=seconds_of_day(start))


def branch_commands(case: Case, settings: Settings, restart: Restart, ignore_unknown: bool) -> str:
    """Shell lines that run the case's present settings as a branch."""
    names = (f"{case.folder.name}-branch{number or ''}" for number in itertools.count())
    folder = next(path for name in names if not os.path.lexists(path := case.folder.parent / name))
    # A relative path would point into the new folder.
    used = used_settings(settings)
    paths = [s.name for s in used if s.path and s not in RUN_TYPE_SETTINGS and settings[s.name]]
    values: dict[str, Any] = {name: settings[name] for name in paths if set_by_user(settings, name)}
    if own := catalogue.own_components(settings):
        values["components"] = tuple(
            str(case.folder / os.path.expanduser(name)) if name in own else name  # noqa: PTH111
            for name in settings["components"]
        )
    values |= {"run_type": "branch", "cam_branch_file": str(restart.path)}
    values |= {name: "" if name != "run_reftod" else 0 for name in _REFERENCE if settings[name]}
    assignments = [_assignment(name, value) for name, value in values.items()]
    options = ["--ignore-unknown"] if ignore_unknown else []
    commands = (
        ["atmos", "create-case", str(folder), "--compset", case.compset.name, "--res", case.grid],
        ["cp", str(case.user_namelist), str(folder)],
        ["atmos", "set", str(folder), *assignments, *options],
        ["atmos", "run", str(folder), *options],
    )
    lines = "".join(f"\n    {shlex.join(command)}" for command in commands)
    return f"\n  To go on from {time_stamp(restart.time)} with the new settings, branch:{lines}"


def _assignment(name: str, value: Any) -> str:
    plain = isinstance(value, str) and re.fullmatch(r"[\w./-]+", value, re.ASCII)
    return f"{name}={value if plain else namelist_text(value).replace('$', '$$')}"


def _parent_folder(case: Case, settings: Settings) -> tuple[Path, str]:
    """Where the parent's files are, and the name that they start with."""
    name = settings["run_refcase"]
    if not name and not settings["run_refdir"]:
        alternative = ", or cam_branch_file" if settings["run_type"] == "branch" else ""
        raise InputError(
            f"{settings.cite('run_type')} needs a parent. Set run_refcase or run_refdir, with "
            f"run_refdate{alternative}."
        )
    folder = Path(settings["run_refdir"] or case.folder.parent / name)
    if not os.path.isdir(folder):  # noqa: PTH112 (Path's may raise)
        source = settings.cite("run_refdir" if settings["run_refdir"] else "run_refcase")
        raise InputError(
            f"{source}: there is no folder {excerpt(str(folder), 200)}. Set run_refdir to the "
            "parent case, or to a folder with its files."
        )
    if (folder / CASE_FILE).exists():
        parent = open_case(folder)
        files = parent.run_folder if parent.run_folder.is_dir() else parent.folder
        return files, name if name and settings["run_refdir"] else parent.name
    if not name and (folder.parent / CASE_FILE).exists():
        name = open_case(folder.parent).name
    if not name:
        raise InputError(
            f"{settings.cite('run_refdir')} is not a case, so the parent's name is not known. Set "
            "run_refcase."
        )
    return folder.resolve(), name


def _reference_stamp(settings: Settings) -> str | None:
    if not settings["run_refdate"]:
        return None
    date = re.fullmatch(r"([0-9]{1,6})-?([0-9]{2})-?([0-9]{2})", settings["run_refdate"])
    if not date:
        raise InputError(
            f"{settings.cite('run_refdate')} is not a date. Write it as yyyy-mm-dd, and put the "
            "seconds in run_reftod."
        )
    return f"{int(date[1]):04d}-{date[2]}-{date[3]}-{settings['run_reftod']:05d}"


def _inheriting(settings: Settings, **values: Any) -> Settings:
    origins = {name: _INHERITED if name in values else settings.origin(name) for name in settings}
    return Settings(dict(settings) | values, origins)
