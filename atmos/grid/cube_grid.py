"""The distinct nodes of the cubed sphere, as the grid of columns that physics and files see."""

import functools
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NoReturn, Self

import numpy as np

from atmos.errors import InputError
from atmos.grid.cubed_sphere import CubedSphere
from atmos.grid.horizontal import CUBED_SPHERE, Grid
from atmos.numerics.arrays import Array

NAMED_CUBES = (5, 16, 30)
_FEWEST_ELEMENTS, _MOST_ELEMENTS = 2, 1024

_shared_geometry = functools.cache(CubedSphere)


@dataclass(frozen=True)
class CubeGrid(Grid):
    """`ne` x `ne` elements on each face. Every column is a row, so `rows` are column numbers.

    The core's `share` of the grid has `elements`, and the columns that those own.
    """

    ne: int = field(kw_only=True)
    own_elements: range | None = field(default=None, kw_only=True)
    kind: ClassVar[str] = CUBED_SPHERE
    cores: ClassVar[tuple[str, ...]] = ("se",)
    has_rings: ClassVar[bool] = False

    @classmethod
    def with_elements(cls, ne: int) -> Self:
        return cls(f"ne{ne}", 54 * ne**2 + 2, 1, ne=ne)

    @property
    def geometry(self) -> CubedSphere:
        """Of the whole sphere."""
        return _shared_geometry(self.ne)

    def part(self, rows: range) -> Self:
        return replace(super().part(rows), own_elements=None)

    def share(self, count: int, rank: int) -> Self:
        """One of `count` stretches of the curve through the elements."""
        if count == 1:
            return self.whole
        columns = self.geometry.columns_of(count, rank)
        return replace(self.part(columns), own_elements=self.geometry.elements_of(count, rank))

    @property
    def elements(self) -> range:
        return range(self.geometry.nelem) if self.own_elements is None else self.own_elements

    @property
    def dimensions(self) -> dict[str, int]:
        return {"ncol": self.nlat}

    @property
    def shares(self) -> dict[str, range]:
        return {"ncol": self.rows, "nelem": self.elements}

    @property
    def size_text(self) -> str:
        return f"{self.nlat} columns"

    @property
    def pole_to_pole(self) -> float:
        return 6 * self.ne

    @cached_property
    def lat(self) -> Array:
        return np.degrees(self.geometry.lat)

    @property
    def lon_of_cells(self) -> Array:
        return np.degrees(self.geometry.lon)[:, None]

    @cached_property
    def row_weights(self) -> Array:
        return 2.0 * self.geometry.weights

    @cached_property
    def column_lat(self) -> Array:
        return self.geometry.lat[self.rows]

    @cached_property
    def column_lon(self) -> Array:
        return self.geometry.lon[self.rows]

    @cached_property
    def lon(self) -> Array:
        self._refuse("lon")

    @cached_property
    def lat_edges(self) -> Array:
        self._refuse("lat_edges")

    @cached_property
    def lon_edges(self) -> Array:
        self._refuse("lon_edges")

    def _refuse(self, attribute: str) -> NoReturn:
        raise InputError(
            f"A scheme asks for grid.{attribute}, but {self.name} is a cubed sphere, which has no "
            "circles of latitude. Use another grid, or give the scheme column_lat and column_lon."
        )


def cube_from_name(name: str) -> CubeGrid | None:
    """Read `ne30` or `ne30np4`. None for a name of another kind, and ValueError for a bad one."""
    found = re.fullmatch(r"ne([0-9]{1,6})(np[0-9]+)?(\.?pg[0-9]+)?", name)
    if not found:
        return None
    ne = int(found[1])
    if not _FEWEST_ELEMENTS <= ne <= _MOST_ELEMENTS:
        raise ValueError(f"use from ne{_FEWEST_ELEMENTS} to ne{_MOST_ELEMENTS}")
    if found[2] not in (None, "np4") or found[3]:
        raise ValueError(f"elements have 4 x 4 nodes, on which the physics runs too. Use ne{ne}")
    return CubeGrid.with_elements(ne)
