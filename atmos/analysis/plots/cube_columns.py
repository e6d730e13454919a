"""Takes history of a cubed sphere to the latitude-longitude mesh on which it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from atmos.grid.regrid import Mesh
from atmos.grid.scattered import Resampling, Scattered, arrange_points
from atmos.inputs.netcdf_file import InputFile
from atmos.numerics.arrays import Array, IntArray


@dataclass(frozen=True, eq=False)
class CubeColumns:
    """`order` gives the places of the `points` in the file. `areas` are in the file's order."""

    points: Scattered
    order: IntArray
    areas: Array

    @classmethod
    def of_file(cls, file: InputFile) -> Self:
        if "area" not in file:
            raise file.refusal("it has ncol, but no area. Move it out of the run folder.")
        lat, lon, areas = (file.read(name, ("ncol",)) for name in ("lat", "lon", "area"))
        try:
            return cls(*arrange_points(lat, lon), areas / areas.sum())
        except ValueError as error:
            raise file.refusal(f"{error}. Move it out of the run folder.") from error

    @cached_property
    def mesh(self) -> Mesh:
        """Half as far apart as the columns, so that little of their detail is lost."""
        return Mesh.evenly(2 * round(self.points.pole_to_pole))

    @cached_property
    def _resampling(self) -> Resampling:
        return Resampling(self.points, self.mesh)

    @cached_property
    def _cubic(self) -> Resampling:
        return Resampling(self.points, self.mesh, cubic=True)

    def on_mesh(self, parts: Sequence[Array], which: int, cubic: bool) -> Array:
        """(..., lat, lon) of one scalar (..., col), or of one of a vector's two components.

        The elements' cubics keep the amplitudes of waves, but can overshoot.
        """
        resampling = self._cubic if cubic else self._resampling
        return resampling.either([part[..., self.order] for part in parts], which)
