"""A case on disk: what it was created with, the user's namelist, and where its files go."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from atmos.case.compsets import Compset, find_compset
from atmos.case.namelist import Namelist, parse_namelist
from atmos.case.text import excerpt, read_text_file, replace_file
from atmos.case.values import Surroundings
from atmos.core.settings import Setting, namelist_text
from atmos.errors import InputError

CASE_FORMAT = 1
CASE_FILE = "case.json"
USER_NAMELIST = "user_nl_cam"
LONGEST_NAME = 160
"""Bytes: file names add a stream and a date to the case's name, and may have 255."""

GRID_SETTING = Setting(
    "grid",
    "case_nl",
    str,
    "f19",
    "Horizontal grid: a name from `atmos list grids`, NLATxNLON, T<n> or ne<n>",
)

NEW_USER_NAMELIST = """\
! Your settings, as name = value. They override those of the compset.
! `atmos list settings` shows them all, and `atmos check` checks this file.
"""


@dataclass(frozen=True)
class Case:
    """`name` starts the names of its output files, and stays when the folder is moved.

    `grid` is kept outside the user's namelist, so that replacing that file does not change it.
    """

    folder: Path
    name: str
    compset: Compset
    grid: str

    @property
    def user_namelist(self) -> Path:
        return self.folder / USER_NAMELIST

    @property
    def run_folder(self) -> Path:
        return self.folder / "run"

    @property
    def atm_in(self) -> Path:
        return self.folder / "CaseDocs" / "atm_in"

    @property
    def surroundings(self) -> Surroundings:
        variables = {
            "CASE": self.name,
            "CASEROOT": str(self.folder),
            "RUNDIR": str(self.run_folder),
            "COMPSET": self.compset.name,
            "ATM_GRID": self.grid,
        }
        return Surroundings(self.folder, variables)

    def namelists(self) -> list[Namelist]:
        """The layers of settings, weakest first."""
        grid = f"{GRID_SETTING.name} = {namelist_text(self.grid)}"
        return [
            self.compset.namelist(),
            parse_namelist(grid, CASE_FILE, numbered=False),
            parse_namelist(read_text_file(self.user_namelist).text, USER_NAMELIST),
        ]


def new_case(folder: Path, compset: Compset, grid: str) -> Case:
    """Describe a case that can be made in `folder`, without writing anything."""
    folder = folder.resolve()
    if (folder / CASE_FILE).exists():
        raise InputError(
            f"{folder} is a case already. Change it with `atmos set`, or name another."
        )
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Name a new one.")
    _check_name(folder.name)
    return Case(folder, folder.name, compset, grid)


def write_case(case: Case, user_text: str) -> None:
    try:
        case.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{case.folder} cannot be made: {error.strerror}.") from error
    record = {
        "format": CASE_FORMAT,
        "name": case.name,
        "compset": case.compset.name,
        "grid": case.grid,
    }
    replace_file(case.user_namelist, user_text.encode())
    replace_file(case.folder / CASE_FILE, (json.dumps(record, indent=2) + "\n").encode())


def open_case(folder: Path | str) -> Case:
    folder = Path(folder).resolve()
    path = folder / CASE_FILE
    if not path.is_file():
        reason = "it is not a folder" if folder.exists() else "there is no such folder"
        reason = f"it has no {CASE_FILE}" if folder.is_dir() else reason
        raise InputError(f"{folder} is not a case: {reason}. Make one with `atmos create-case`.")
    damaged = InputError(
        f"{path} is damaged. Create the case again, and copy your {USER_NAMELIST} into it."
    )
    try:
        record = json.loads(read_text_file(path).text)
        if record["format"] != CASE_FORMAT:
            raise InputError(
                f"{path} has format {excerpt(repr(record['format']))}, but this atmos reads format "
                f"{CASE_FORMAT}. Use the version of atmos that created the case."
            )
        name, compset, grid = record["name"], record["compset"], record["grid"]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise damaged from error
    if not all(isinstance(item, str) for item in (name, compset, grid)):
        raise damaged
    _check_name(name)
    return Case(folder, name, find_compset(compset), grid)


def _check_name(name: str) -> None:
    if not name or "/" in name or not name.isprintable() or len(os.fsencode(name)) > LONGEST_NAME:
        raise InputError(
            f"'{excerpt(name)}' cannot name a case, because it starts the names of output files. "
            f"Use at most {LONGEST_NAME} printable characters."
        )
