"""Creates cases and changes their settings, checking before anything is written."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from pathlib import Path

from atmos.case.compsets import Compset, find_compset
from atmos.case.directory import NEW_USER_NAMELIST, Case, new_case, write_case
from atmos.case.edit import Assignment, read_assignments, with_assignment
from atmos.case.namelist import parse_namelist
from atmos.case.resolve import resolve_settings
from atmos.case.text import LARGEST_FILE, excerpt, read_text_file, replace_file
from atmos.case.values import Surroundings
from atmos.core.alarms import check_step
from atmos.core.settings import Settings
from atmos.driver.catalogue import declared_settings
from atmos.driver.configuration import grid_from_settings
from atmos.driver.findings import Findings
from atmos.errors import InputError
from atmos.grid.horizontal import grid_from_name


def create_case(
    folder: Path | str,
    compset: str,
    grid: str | None = None,
    assignments: Sequence[str] = (),
    ignore_unknown: bool = False,
    warn: Callable[[str], None] = warnings.warn,
) -> Case:
    """Make a case. Each assignment is `NAME=VALUE`, as for `atmos set`."""
    chosen = find_compset(compset)
    try:
        grid_name = grid_from_name(compset_settings(chosen)["grid"] if grid is None else grid).name
    except ValueError as error:
        raise InputError(f"--res {excerpt(grid or '')} is not a grid: {error}.") from None
    case = new_case(Path(folder), chosen, grid_name)
    checked = _checked(case, NEW_USER_NAMELIST, assignments, ignore_unknown, Findings(warn))
    write_case(case, reduce(with_assignment, checked, NEW_USER_NAMELIST))
    return case


def set_settings(
    case: Case,
    assignments: Sequence[str],
    ignore_unknown: bool = False,
    warn: Callable[[str], None] = warnings.warn,
) -> list[str]:
    """Edit the user's namelist: all the assignments, or none if one is wrong. Returns them.

    Only what is wrong on its own is refused, so that settings that depend on one another can be
    changed in turn, and a file with other errors can be mended.
    """
    before = read_text_file(case.user_namelist)
    checked = _checked(case, before.text, assignments, ignore_unknown, Findings(warn))
    after = replace(before, text=reduce(with_assignment, checked, before.text)).encoded()
    if len(after) > LARGEST_FILE:
        raise InputError(f"{case.user_namelist} would grow beyond {LARGEST_FILE:,} bytes.")
    replace_file(case.user_namelist, after)
    return [assignment.line for assignment in checked]


def compset_settings(compset: Compset) -> Settings:
    """The settings of a new case, before any of the user's."""
    around = Surroundings(Path(), {})
    return resolve_settings(declared_settings(), [compset.namelist()], around).settings


def _checked(
    case: Case, text: str, arguments: Sequence[str], ignore_unknown: bool, findings: Findings
) -> list[Assignment]:
    declared = declared_settings()
    assignments = read_assignments(arguments, declared)
    layers = [assignment.namelist for assignment in assignments]
    earlier = [case.compset.namelist(), parse_namelist(text, case.user_namelist.name)]
    current = resolve_settings(declared, earlier, case.surroundings, ignore_unknown=True).settings
    resolution = resolve_settings(declared, layers, case.surroundings, ignore_unknown, current)
    findings.warn_of(resolution.warnings)
    findings.problems += resolution.problems
    rules: dict[str, Callable[[Settings], object]] = {
        "dtime": check_step,
        "grid": grid_from_settings,
    }
    for name, rule in rules.items():
        if resolution.settings.is_set(name):
            findings.attempt(rule, resolution.settings)
    findings.raise_problems()
    return assignments
