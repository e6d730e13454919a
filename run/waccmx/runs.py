"""Runs the namelist beside this file, and branches from it."""

from pathlib import Path
from typing import NamedTuple

from run.cases import finished_case, ready_settings

EQUINOX = Path(__file__).with_name("equinox.nml")


class Size(NamedTuple):
    """A grid, the days of a run, the day that is judged, and the last days, which branches take."""

    grid: str
    days: int = 10
    judged: int = 5
    branched: int = 4


FULL, NARROW = Size("f45"), Size("46x24")


def finished(name: str, size: Size, *changes: str) -> Path:
    return finished_case(f"waccmx-{name}", "FX2000", size.grid, *ready_settings(EQUINOX), *changes)


def equinox(f107: int, size: Size) -> Path:
    return finished(f"equinox-{f107}", size, f"f107={f107}", f"stop_n={size.days}")


def branch(name: str, f107: int, size: Size, before_end: int, days: int, *changes: str) -> Path:
    """So many `days` from a restart of the equinox, which is then its control."""
    parent = sorted(equinox(f107, size).glob("run/*.cam.r.*.nc"))[-1 - before_end]
    start = ("run_type=branch", f"cam_branch_file={parent}", "restart_keep=2")
    return finished(name, size, f"f107={f107}", *start, f"stop_n={days}", *changes)
