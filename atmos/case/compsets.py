"""The shipped compsets: one namelist each, whose first line describes it."""

from dataclasses import dataclass
from pathlib import Path

from atmos.case.namelist import Namelist, parse_namelist
from atmos.case.resolve import near_matches
from atmos.case.text import excerpt, read_text_file
from atmos.errors import InputError
from atmos.shipped import shipped_folder


@dataclass(frozen=True)
class Compset:
    path: Path

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def description(self) -> str:
        return read_text_file(self.path).text.splitlines()[0].lstrip("! ")

    def namelist(self) -> Namelist:
        return parse_namelist(read_text_file(self.path).text, self.path.name)


def shipped_compsets() -> list[Compset]:
    return [Compset(path) for path in sorted(shipped_folder("namelists").glob("*.nml"))]


def find_compset(name: str) -> Compset:
    """The compset of that name, in any letter case."""
    compsets = shipped_compsets()
    for compset in compsets:
        if compset.name.lower() == name.lower():
            return compset
    names = [compset.name for compset in compsets]
    raise InputError(
        f"{excerpt(name)} is not a compset. There are {', '.join(names)}. "
        f"{near_matches(name, names)}".strip()
    )
