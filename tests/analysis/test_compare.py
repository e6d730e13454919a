import netCDF4
import numpy as np
import pytest

from atmos.analysis.compare import compare_files
from atmos.errors import InputError
from tests.output.toy import Toy, only

IDENTICAL = "the two files seem to be IDENTICAL"
DIFFERENT = "the two files seem to be DIFFERENT"
VALUES = ((1.0, 2.0), (3.0, 4.0))


def write(path, values=VALUES, times=(0, 1), units="K", stamp="a", label="x", extra="", **options):
    with netCDF4.Dataset(path, "w", **options) as data:
        data.host = stamp
        data.createDimension("time", None)
        data.createDimension("lon", len(values[0]))
        data.createVariable("time", "f8", ("time",))[:] = times
        data.createVariable("T", "f8", ("time", "lon"), fill_value=1e36)[:] = values
        data["T"].units = units
        data.createVariable("P0", "f8")[...] = 1e5
        for name, text in (("date_written", stamp), ("time_written", stamp), ("label", label)):
            data.createVariable(name, "S1", ("time",))[0] = text
        if extra:
            data.createVariable(extra, "i4")[...] = 0
    return path


@pytest.mark.parametrize(
    ("change", "verdict", "detail"),
    [
        ({"stamp": "b", "format": "NETCDF3_CLASSIC"}, IDENTICAL, "Compared 4 fields"),
        ({"values": [[1, 2], [5, 4]]}, DIFFERENT, "1.0000E+00  NORMALIZED 3.6364E-01"),
        ({"values": [[1, 2], [5, 4]]}, DIFFERENT, "at most 2.0000E+00 at time 2, lon 1"),
        ({"values": [[1, np.nextafter(2, 3)], [3, 4]]}, DIFFERENT, "1 of 4 values differ"),
        ({"values": [[1, np.nan], [3, np.inf]]}, DIFFERENT, "NaN or infinity differs at 2"),
        ({"values": [[1, 1e36], [3, 4]]}, DIFFERENT, "FILLDIFF T: 1"),
        ({"values": [[1, 2, 0], [3, 4, 0]]}, DIFFERENT, "Dimension lon is 2 in file 1 and 3"),
        ({"values": [[3, 4]], "times": [1], "label": ""}, DIFFERENT, "of which 0 differ"),
        ({"times": [5, 6]}, DIFFERENT, "none match"),
        ({"units": "degC"}, DIFFERENT, "units is 'K' in file 1"),
        ({"label": "y"}, DIFFERENT, "label: the contents differ"),
        ({"extra": "U"}, "the two files DIFFER only in their field lists", "Only in file 2: U"),
        ({"extra": "U", "values": [[0, 2], [3, 4]]}, DIFFERENT, "RMS T"),
    ],
)
def test_verdicts(tmp_path, change, verdict, detail):
    a, b = write(tmp_path / "a.nc"), write(tmp_path / "b.nc", **change)
    comparison = compare_files(a, b)
    assert detail in comparison.report()
    assert comparison.report().endswith(verdict)
    assert comparison.identical == (verdict == IDENTICAL)
    assert compare_files(b, a).verdict == verdict


def test_matching_nans_and_gaps_are_identical_and_the_nans_are_mentioned(tmp_path):
    paths = [write(tmp_path / name, [[np.nan, 1e36], [np.inf, 4]]) for name in ("a.nc", "b.nc")]
    comparison = compare_files(*paths)
    assert comparison.identical
    assert "both files hold NaN at the same 1 points" in comparison.report()


def test_groups_are_compared(tmp_path):
    paths = [write(tmp_path / name) for name in ("a.nc", "b.nc")]
    for path in paths:
        with netCDF4.Dataset(path, "a") as data:
            data.createGroup("inner").createVariable("name", str)[...] = path.name
    assert "inner/name: the contents differ" in compare_files(*paths).report()


def test_unreadable_files_are_refused(tmp_path):
    Toy(tmp_path, nhtfrq=(1,)).start().run(1)
    sound = only(tmp_path, "*.nc")
    (tmp_path / "short.nc").write_bytes(sound.read_bytes()[:-1])
    (tmp_path / "text.nc").write_text("not netCDF")
    for name in ("short.nc", "text.nc", "absent.nc", "."):
        with pytest.raises(InputError) as refusal:
            compare_files(sound, tmp_path / name)
        assert str(tmp_path / name) in str(refusal.value)
