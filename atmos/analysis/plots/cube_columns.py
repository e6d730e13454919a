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
    """`order` gives the places of the `points` in the file."""

    points: Scattered
    order: IntArray

    @classmethod
    def of_file(cls, file: InputFile) -> Self:
        try:
            return cls(*arrange_points(file.read("lat", ("ncol",)), file.read("lon", ("ncol",))))
        except ValueError as error:
            raise file.refusal(f"{error}. Move it out of the run folder.") from error

    @cached_property
    def mesh(self) -> Mesh:
        """Half as far apart as the columns, so that little is lost of extremes and means."""
        return Mesh.evenly(2 * round(self.points.pole_to_pole))

    @cached_property
    def _resampling(self) -> Resampling:
        return Resampling(self.points, self.mesh)

    def on_mesh(self, parts: Sequence[Array], which: int) -> Array:
        """(..., lat, lon) of one scalar (..., col), or of one of a vector's two components."""
        return self._resampling.either([part[..., self.order] for part in parts], which)
