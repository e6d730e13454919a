"""Reads and checks the user's initial file, on the file's own grid and a field at a time."""

import math
from collections.abc import Iterable, Mapping

from atmos.core.fields import Tracer
from atmos.core.settings import Settings
from atmos.core.species import gas_of
from atmos.grid.regrid import Mesh
from atmos.inputs.gridded import Gridded, read_component, read_gridded, read_levels, read_mesh
from atmos.inputs.netcdf_file import (
    PRESSURE_UNITS,
    InputFile,
    Quantity,
    open_setting,
    plain_units,
)
from atmos.inputs.problems import Problems
from atmos.inputs.topography import GEOPOTENTIAL

# CAM's names, then those of CMIP and of ERA5.
_NAMES = {
    "PS": ("PS", "ps", "sp"),
    "T": ("T", "ta", "t"),
    "U": ("U", "ua", "u"),
    "V": ("V", "va", "v"),
    "Q": ("Q", "hus", "q"),
}
_MASS_RATIO_UNITS = {"kg/kg": 1.0, "1": 1.0, "g/g": 1.0, "g/kg": 1.0e-3}
_MOLE_RATIO_UNITS = dict.fromkeys(("mol/mol", "mole/mole", "vmr"), 1.0) | {
    "ppmv": 1.0e-6,
    "ppbv": 1.0e-9,
    "pptv": 1.0e-12,
}
_WIND = Quantity(dict.fromkeys(("m/s", "ms-1", "m/sec", "meter/second"), 1.0), -3000.0, 3000.0)
_QUANTITIES = {
    "PS": Quantity(PRESSURE_UNITS, 5.0e3, 2.0e7),
    "PHIS": GEOPOTENTIAL,
    "T": Quantity(dict.fromkeys(("K", "kelvin", "degK", "degrees_K"), 1.0), 50.0, 5000.0),
    "U": _WIND,
    "V": _WIND,
    "Q": Quantity(_MASS_RATIO_UNITS, -1.0e-3, 0.5),
}
_ON_A_FLOOR = {
    "PS": Quantity(PRESSURE_UNITS, 1.0e-6, 2.0e7),
    "PHIS": Quantity(GEOPOTENTIAL.factors, GEOPOTENTIAL.lowest, 3.0e6),
}


class InitialData:
    """The first record of `ncdata`: PS, T, U, V and, where the file has them, PHIS and tracers.

    U and V may be staggered. `data[name]` reads and checks a field, which is not kept. The
    file must cover the globe, but for a `column` it may have one point instead. The tracer X_MMR
    of a gas may be stored as X, as in CESM; `in_moles` names those that are read in mol/mol.
    For a case with a `floor`, the file may end at one too.
    """

    def __init__(
        self,
        settings: Settings,
        tracers: Iterable[Tracer],
        column: bool = False,
        floor: bool = False,
    ) -> None:
        self._settings, self._column = settings, column
        tracers = tuple(tracers)
        self._quantities = {tracer.name: _quantity_of(tracer) for tracer in tracers} | _QUANTITIES
        self._quantities |= _ON_A_FLOOR if floor else {}
        gases = {each.name: (each.name, gas) for each in tracers if (gas := gas_of(each))}
        with open_setting(settings, "ncdata") as file:
            self._stored = _stored_names(file, self._quantities, _NAMES | gases)
            self.in_moles = [name for name in gases if _is_in_moles(file, self._stored.get(name))]
            for name in self.in_moles:
                self._quantities[name] = Quantity(_MOLE_RATIO_UNITS, -1.0, 1.0)
            self.levels = read_levels(file, self._stored["T"])
            times = filter(file.is_time, file.dimensions(self._stored["T"]))
            self.records = math.prod(map(file.size, times))

    def __contains__(self, name: str) -> bool:
        return name in self._stored

    def __getitem__(self, name: str) -> Gridded:
        return self.wind(name, None) if name in ("U", "V") else self.as_stored(name)

    def wind(self, name: str, target: Mesh | None) -> Gridded:
        """U or V, on a mesh from which it can be taken to `target`."""
        return read_component(lambda which: self.as_stored("UV"[which]), "UV".index(name), target)

    def as_stored(self, name: str) -> Gridded:
        """On the file's own mesh, even if it is a wind on scattered points."""
        levels = None if name in ("PS", "PHIS") else self.levels
        with open_setting(self._settings, "ncdata") as file:
            stored, quantity = self._stored[name], self._quantities[name]
            return read_gridded(file, stored, quantity, levels, or_point=self._column)

    def mesh(self, name: str) -> Mesh:
        with open_setting(self._settings, "ncdata") as file:
            return read_mesh(file, self._stored[name])[0]

    def check_fields(self) -> None:
        """Raise InputError with everything that is wrong with any field."""
        problems = Problems()
        for name in self._stored:
            with problems.noted():
                self.as_stored(name)
        problems.raise_any()


def _quantity_of(tracer: Tracer) -> Quantity:
    units = tracer.field.units
    factors = {units: 1.0} | (_MASS_RATIO_UNITS if units == "kg/kg" else {})
    return Quantity(factors, -1.0e30, 1.0 if tracer.major_gas else 1.0e30)


def _is_in_moles(file: InputFile, variable: str | None) -> bool:
    return plain_units(file.attribute(variable or "", "units")) in _MOLE_RATIO_UNITS


def _stored_names(
    file: InputFile, wanted: Iterable[str], spellings: Mapping[str, tuple[str, ...]]
) -> dict[str, str]:
    """The file's variable for each wanted field that it has."""
    found = {name: file.first_of(*spellings.get(name, (name,))) for name in wanted}
    if "US" in file and "VS" in file:
        found |= {"U": "US", "V": "VS"}
    if missing := [name for name in ("PS", "T", "U", "V") if not found[name]]:
        raise file.refusal(
            f"it lacks {', '.join(missing)}. An initial file needs PS, T, and U and V or US and VS."
        )
    return {name: variable for name, variable in found.items() if variable}
