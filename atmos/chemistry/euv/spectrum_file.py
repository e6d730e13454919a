"""WACCM-X's `solar_euv_data_file`: the sun in Solomon and Qian's bins, through a flare."""

import cftime
import numpy as np

from atmos.core.settings import Setting, Settings
from atmos.errors import InputError, ModelFailure
from atmos.inputs.netcdf_file import InputFile, Quantity, open_setting
from atmos.inputs.timeline import Timeline, TimeSettings
from atmos.inputs.upper_tables import SPECTRUM_TABLES, read_table
from atmos.numerics.arrays import Array

SPECTRUM_FILE = Setting(
    "solar_euv_data_file",
    "solar_data_opts",
    str,
    "",
    "File of the sun's photon fluxes from 0.05 to 121 nm, such as FISM's bands for a flare, in "
    "place of those that follow from F10.7",
    path=True,
)
_LAST_BIN = (105.0, 121.0)  # nm
_QUIET_IN_LAST_BIN = 2.273e10  # photons/cm2/s: Table 5.7 of the CAM 5.0 description
_PHOTONS = Quantity(
    {
        f"{count}/{area}/{time}": factor
        for area, factor in (("cm2", 1.0), ("m2", 1.0e-4))
        for count in ("photons", "photon", "ph", "1", "#", "")
        for time in ("s", "sec")
    },
    0.0,
    1.0e13,
)
_WAVELENGTH = Quantity({"nm": 1.0, "angstrom": 0.1, "angstroms": 0.1, "A": 0.1}, 0.0, 1.0e9)
_PLAUSIBLE = (0.1, 100.0)  # times the quiet sun's photons


def has_spectrum_file(settings: Settings) -> bool:
    return str(settings[SPECTRUM_FILE.name]).rpartition("/")[2] not in ("", "NONE")


class SpectrumFile:
    """Its `ssi` is (time, bin), in 23 bins at 1 AU. The constructor raises InputError."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._kept: dict[int, Array] = {}
        table = read_table(SPECTRUM_TABLES[0])
        self._limits = np.vstack([np.transpose([table["lo_nm"], table["hi_nm"]]), _LAST_BIN])
        self._quiet = table["f_ref"].sum() + _QUIET_IN_LAST_BIN
        with open_setting(settings, SPECTRUM_FILE.name) as file:
            if "ssi" not in file:
                raise file.refusal("it has no ssi. Use a file of FISM's bands, as for WACCM-X.")
            self._bins = tuple(name for name in file.dimensions("ssi") if not file.is_time(name))
            self._check_bins(file)
            timing = TimeSettings("solar_data_type", "solar_data_ymd")
            self._timeline = Timeline(file, "ssi", settings, timing)

    def _check_bins(self, file: InputFile) -> None:
        sizes, count = [file.size(name) for name in self._bins], len(self._limits)
        if sizes != [count]:
            raise file.refusal(
                f"ssi has the shape {file.dataset['ssi'].shape}, but needs time and the {count} "
                "bins of Solomon and Qian (2005). Use FISM's bands, not its full spectrum."
            )
        if "wavelength" not in file:
            return
        found = file.read_quantity("wavelength", _WAVELENGTH, self._bins)
        for number, (centre, (low, high)) in enumerate(zip(found, self._limits, strict=True), 1):
            if not 0.999 * low <= centre <= 1.001 * high:
                raise file.refusal(
                    f"its bin {number} is at {centre:g} nm, but must be {low:g} to {high:g} nm. "
                    "Use the bins of Solomon and Qian (2005), the shortest first."
                )

    def check_period(self, first: cftime.datetime, last: cftime.datetime) -> None:
        """Raise InputError unless there are sound values for every time between the two."""
        with open_setting(self._settings, SPECTRUM_FILE.name) as file:
            for record in self._timeline.records_for(first, last):
                self._read(file, record)

    def fluxes(self, time: cftime.datetime, quiet: Array) -> Array:
        """Photons/cm2/s in the bins of `quiet`, whose longest ones follow the file's last."""
        earlier, later, share = self._timeline.blend(time)
        if not {earlier, later} <= self._kept.keys():
            try:
                with open_setting(self._settings, SPECTRUM_FILE.name) as file:
                    self._kept = {record: self._read(file, record) for record in (earlier, later)}
            except InputError as error:  # the run is under way
                raise ModelFailure(str(error)) from error
        found = self._kept[earlier] + share * (self._kept[later] - self._kept[earlier])
        longest = quiet[len(found) - 1 :] * (found[-1] / _QUIET_IN_LAST_BIN)
        return np.concatenate([found[:-1], longest])

    def _read(self, file: InputFile, record: int) -> Array:
        file = InputFile(file.dataset, f"{file.citation}, record {record + 1}")
        fluxes = file.read_quantity("ssi", _PHOTONS, self._bins, record)
        ratio = fluxes.sum() / self._quiet
        if not _PLAUSIBLE[0] <= ratio <= _PLAUSIBLE[1]:
            raise file.refusal(
                f"ssi adds up to {fluxes.sum():.3g} photons/cm2/s, which is {ratio:.3g} times the "
                "quiet sun's. Check its units and its fill value."
            )
        return fluxes
