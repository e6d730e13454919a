"""Which fields are the two components of a horizontal vector."""

import re
from collections.abc import Container

_COMPONENT = re.compile(r"([UV])(\d*|BOT|_\d\d_(?:COS|SIN))|(TAU(?:GW|TMS|RES)?)([XY])")


def vector_of(name: str, known: Container[str]) -> tuple[str, str] | None:
    """The eastward and the northward component, if `name` is one and both are `known`."""
    found = _COMPONENT.fullmatch(name)
    if not found:
        return None
    east, north = (f"U{found[2]}", f"V{found[2]}") if found[1] else (f"{found[3]}X", f"{found[3]}Y")
    return (east, north) if east in known and north in known else None
