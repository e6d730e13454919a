"""History of a cubed sphere on a latitude-longitude grid: CAM's `interpolate_output`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atmos.grid.cube_grid import CubeGrid
from atmos.grid.horizontal import Grid
from atmos.grid.regrid import Mesh
from atmos.grid.scattered import Resampling, Scattered
from atmos.numerics.arrays import Array
from atmos.output import metadata


@dataclass(frozen=True)
class Interpolation:
    """Bilinear between the nodes, or `cubic` by each element's polynomial."""

    source: CubeGrid
    grid: Grid
    cubic: bool

    @property
    def description(self) -> str:
        method = "cubic" if self.cubic else "bilinear"
        return f"{method}, from {self.source.name} to {self.grid.kind} {self.grid.size_text}"

    @cached_property
    def _resampling(self) -> Resampling:
        return Resampling(Scattered.of_cube(self.source), Mesh.centres(self.grid), self.cubic)

    def of(self, parts: Sequence[Array], which: int) -> Array:
        """(..., lat, lon) of one scalar (..., col), or of one of a vector's two components."""
        parts = [np.where(part == metadata.FILL_VALUE, np.nan, part) for part in parts]
        return metadata.filled(self._resampling.either(parts, which))
