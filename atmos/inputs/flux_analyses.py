"""Reads surface fluxes from CAM's files and from reanalyses, in CAM's units and signs."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import NamedTuple

from atmos.core.planet import WATER_DENSITY
from atmos.grid.horizontal import Grid
from atmos.grid.regrid import Mesh
from atmos.inputs.analyses import on_whole_grid, own_columns
from atmos.inputs.file_series import Record
from atmos.inputs.gridded import read_component, read_gridded, read_mesh
from atmos.inputs.netcdf_file import InputFile, Quantity, open_input
from atmos.numerics.arrays import Array


class Convention(NamedTuple):
    """Each flux's variables, and the sign that makes them fluxes into the air, in CAM's order."""

    names: tuple[tuple[str, ...], ...]
    signs: tuple[int, ...]


class _Flux(NamedTuple):
    """Its greatest size, and its units as a rate and as an accumulation, with their factors."""

    limit: float
    rate: dict[str, float]
    total: dict[str, float]


_STRESS = _Flux(50.0, {"N/m2": 1.0, "Pa": 1.0}, {"N m-2 s": 1.0, "N s m-2": 1.0})
_WATER_TOTALS = {"m of water equivalent": WATER_DENSITY, "m": WATER_DENSITY, "kg/m2": 1.0}
_VECTOR = ("TAUX", "TAUY")
_FLUXES = {
    "SHFLX": _Flux(4000.0, {"W/m2": 1.0}, {"J/m2": 1.0, "W m-2 s": 1.0}),
    "QFLX": _Flux(3.0e-3, {"kg/m2/s": 1.0}, _WATER_TOTALS),
    "TAUX": _STRESS,
    "TAUY": _STRESS,
}
_ACCUMULATED = ("sshf", "e", "ewss", "nsss")
_MEANS = (("avg_ishf", "avg_ie", "avg_iews", "avg_inss"), ("msshf", "mer", "metss", "mntss"))
_DOWNWARD = (-1, -1, -1, -1)
CONVENTIONS = MappingProxyType(
    {
        "CAM": Convention((tuple(_FLUXES),), (1, 1, 1, 1)),
        "ERA5": Convention((*_MEANS, _ACCUMULATED), _DOWNWARD),
        "ERA5_instant": Convention((("ishf", "ie", "iews", "inss"),), _DOWNWARD),
        "MERRA": Convention((("HFLUX", "EVAP", "TAUX", "TAUY"),), (1, 1, -1, -1)),
    }
)


class FluxReader:
    """Gives SHFLX, QFLX, TAUX and TAUY (col). Accumulations are over `seconds`."""

    def __init__(self, grid: Grid, convention: str, seconds: int) -> None:
        self._grid, self._convention, self._seconds = grid, convention, seconds

    def check(self, records: Sequence[Record]) -> None:
        with open_input(records[0].path, records[0].citation) as file:
            for stored in self._variables(file):
                read_mesh(file, stored)

    def read(self, records: Sequence[Record]) -> dict[str, Array]:
        record, grid, fluxes = records[0], self._grid, {}
        signs = CONVENTIONS[self._convention].signs
        with open_input(record.path, record.citation) as file:
            fields, scales = {}, {}
            for name, stored, sign in zip(_FLUXES, self._variables(file), signs, strict=True):
                limit, rate, total = _FLUXES[name]
                factors, seconds = (total, self._seconds) if stored in _ACCUMULATED else (rate, 1)
                unit = next(iter(factors.values()))
                relative = {units: factor / unit for units, factor in factors.items()}
                quantity = Quantity(relative, -limit * seconds / unit, limit * seconds / unit)
                fields[name] = read_gridded(file, stored, quantity, None, record.number)
                scales[name] = sign * unit / seconds
        stress = [fields[name] for name in _VECTOR]
        for which, name in enumerate(_VECTOR):
            fields[name] = read_component(stress.__getitem__, which, Mesh.centres(grid))
        for name, field in fields.items():
            whole = on_whole_grid(field, grid, name in _VECTOR)
            fluxes[name] = own_columns(grid, whole) * scales[name]
        return fluxes

    def _variables(self, file: InputFile) -> list[str]:
        choices = list(zip(*CONVENTIONS[self._convention].names, strict=True))
        found = [file.first_of(*names) for names in choices]
        if lacking := [" or ".join(names) for names in choices if not file.first_of(*names)]:
            raise file.refusal(
                f"it lacks {'; '.join(lacking)}, which nudge_flux_convention = "
                f"'{self._convention}' reads. Choose the one that fits the file: "
                f"{', '.join(CONVENTIONS)}."
            )
        return [name for name in found if name]
