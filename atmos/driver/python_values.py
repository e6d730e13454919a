"""Writes Python values as namelist assignments."""

import math
import os
import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from atmos.case.edit import Assignment
from atmos.case.namelist import NAME, parse_namelist
from atmos.case.text import LINE_END, excerpt
from atmos.core.settings import Setting, namelist_text
from atmos.errors import InputError

ARGUMENT = "argument"

_KINDS = {bool: "True or False", int: "a whole number", float: "a number", str: "a string"}


def assignments_of(values: Mapping[str, Any], declared: Mapping[str, Setting]) -> list[Assignment]:
    """Names may have an index, as in `nhtfrq(2)`. Text is literal: `$` starts no variable."""
    assignments, problems = [], []
    for target, value in values.items():
        found = re.fullmatch(NAME, target) if isinstance(target, str) else None
        if not found:
            problems.append(f"{ARGUMENT}: {excerpt(repr(target))} is not the name of a setting.")
            continue
        try:
            line = f"{target.lower()} = {_text(value, declared.get(found['name'].lower()))}"
        except ValueError as fault:
            problems.append(f"{ARGUMENT}: {excerpt(target)} = {excerpt(repr(value))} {fault}.")
            continue
        assignments.append(Assignment(line, parse_namelist(line, ARGUMENT, numbered=False)))
    if problems:
        raise InputError(*problems)
    return assignments


def _text(value: Any, setting: Setting | None) -> str:
    kind = setting.kind if setting else None
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return namelist_text(_element(value, kind))
    if setting and setting.size is None:
        raise ValueError(f"is a list, but the setting takes {_KINDS[setting.kind]}")
    if not value and kind not in (str, None):
        raise ValueError("is empty. Give at least one value")
    return namelist_text(tuple(_element(element, kind) for element in value))


def _element(value: Any, kind: type | None) -> Any:
    """`kind` is None for a setting that is not declared."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, bool | np.bool_):
        if kind in (bool, None):
            return bool(value)
    elif isinstance(value, str):
        if LINE_END.search(value) or "\0" in value:
            raise ValueError("has a line break or a null, which a namelist cannot hold")
        if kind in (str, None):
            return value.replace("$", "$$")
    elif isinstance(value, Integral) and kind in (int, float, None):
        return int(value)
    elif isinstance(value, Real) and kind in (int, float, None):
        if not math.isfinite(value):
            raise ValueError("is not finite")
        if kind is not int:
            return float(value)
        if float(value).is_integer():
            return int(float(value))
    raise ValueError(f"must be {_KINDS[kind] if kind else 'a bool, a number or a string'}")
