"""Finds the class that an element of `components`, `FILE.py` or `FILE.py:CLASS`, names."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import ModuleType

from atmos.case.text import excerpt
from atmos.core.component import Component, DynamicalCore
from atmos.core.settings import Setting
from atmos.driver.plugins.declarations import class_faults, tidied
from atmos.driver.plugins.guard import UserComponent, placed
from atmos.driver.plugins.source import Source, read_source
from atmos.errors import InputError

_ENTRY = re.compile(r"(?P<file>.+\.py)(?::(?P<scheme>\w+))?")


def names_a_file(entry: str) -> bool:
    return bool(_ENTRY.fullmatch(entry))


def load_component(entry: str, folder: Path, cited: str) -> type[UserComponent]:
    """Execute the file. `cited` is how a message names the setting."""
    parts = _ENTRY.fullmatch(entry)
    assert parts is not None
    path, label = folder / os.path.expanduser(parts["file"]), excerpt(parts["file"], 200)  # noqa: PTH111
    if not os.path.isfile(path):  # noqa: PTH113 (Path's raises if the name is too long)
        raise InputError(
            f"{cited}: there is no file {excerpt(str(path), 300)}. Put it there, or take it out of "
            "components."
        )
    source = read_source(path, label)
    scheme = _chosen_class(source.execute(), source, parts["scheme"], cited)
    if faults := list(class_faults(scheme)):
        raise InputError(*placed(faults, source, scheme))
    attributes = {
        "scheme": scheme,
        "source": source,
        "name": scheme.name,
        "settings": tuple(map(tidied, scheme.settings)),
        "uneven_cost": bool(scheme.uneven_cost),
        "grid_kinds": tuple(scheme.grid_kinds),
    }
    return type(scheme.__name__, (UserComponent,), attributes)


def refuse_clashes(
    new: type[UserComponent], others: Iterable[type[Component]], declared: Mapping[str, Setting]
) -> None:
    """Schemes may share a setting if they declare it alike."""
    problems = []
    for other in others:
        if other.name.lower() == new.name.lower():
            owner = other.place("name") if issubclass(other, UserComponent) else "built in"
            problems.append(
                f"{new.place('name')}: there is a component named '{other.name}' already "
                f"({owner}). Rename yours, and name it only once in components."
            )
    for setting in new.settings:
        if declared.get(setting.name, setting) != setting:
            problems.append(
                f"{new.place('settings', setting.name)}: there is a setting named {setting.name} "
                f"already, in the group {declared[setting.name].group}. Rename yours, or drop it "
                "and read that one."
            )
    if problems:
        raise InputError(*problems)


def _chosen_class(
    module: ModuleType, source: Source, wanted: str | None, cited: str
) -> type[Component]:
    defined = {
        name: value
        for name, value in vars(module).items()
        if isinstance(value, type) and value.__module__ == module.__name__
    }
    schemes = {
        name: value
        for name, value in defined.items()
        if issubclass(value, Component) and not issubclass(value, DynamicalCore)
    }
    if wanted in schemes:
        return schemes[wanted]
    if wanted in defined or (defined and not schemes):
        name = wanted if wanted in defined else list(defined)[-1]
        raise InputError(
            f"{source.declaration(name)}: {name} is not a component. Write "
            f"class {name}(atmos.Component)."
        )
    if not schemes:
        raise InputError(f"{cited}: {source.label} has no class that derives from atmos.Component.")
    if wanted is None and len(set(schemes.values())) == 1:
        return next(iter(schemes.values()))
    fault = f"has no class {excerpt(wanted)}" if wanted else "has several components"
    choices = " or ".join(f"'{source.label}:{name}'" for name in schemes)
    raise InputError(f"{cited}: {source.label} {fault}. Write {choices}.")
