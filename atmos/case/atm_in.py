"""Writes resolved settings as a standard grouped namelist."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

from atmos.core.settings import Setting, namelist_text

_LINE_LENGTH = 100


def atm_in_text(declared: Iterable[Setting], values: Mapping[str, Any]) -> str:
    """Groups and names are in alphabetical order, as in CAM's `atm_in`.

    f90nml's writer is not used, because it garbles text that has a backslash before a quote.
    """
    lines = []
    ordered = sorted(declared, key=lambda setting: (setting.group, setting.name))
    for group, settings in itertools.groupby(ordered, key=lambda setting: setting.group):
        lines.append(f"&{group}")
        for setting in settings:
            value = values[setting.name]
            # A namelist has no way to write an empty list of numbers.
            if value != () or setting.kind is str:
                lines += _entry_lines(setting.name, value)
        lines.append("/")
    return "\n".join(lines) + "\n"


def _entry_lines(name: str, value: Any) -> list[str]:
    first, *others = value if isinstance(value, tuple) and value else (value,)
    lines = [f" {name} = {namelist_text(first)}"]
    for text in map(namelist_text, others):
        lines[-1] += ","
        if len(lines[-1]) + len(text) + 2 > _LINE_LENGTH:
            lines.append("   ")
        lines[-1] += f" {text}"
    return lines
