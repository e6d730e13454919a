"""The compsets with CAM5's physics, through the commands."""

import re

import cf_units
import netCDF4
import pytest

from atmos.chemistry.mechanism.loading import read_mechanism, shipped_path
from atmos.core.state import STATE_FIELDS
from atmos.driver.catalogue import fields_by_scheme
from atmos.output.diagnostics import DIAGNOSTICS
from atmos.output.zonal_means import ZONAL_FIELDS
from atmos.shipped import shipped_folder
from tests.output.test_readers import complaints
from tests.system.helpers import differences

EVERY_STEP = "nhtfrq = 1, mfilt = 10, ndens = 1"


@pytest.mark.parametrize(
    ("compset", "lines", "steps"),
    [
        ("QPC5", "iradsw = 3, iradlw = 2", 7),
        ("F2000climo", "start_ymd = 00011231, start_tod = 82800", 4),
        ("F2000climo", "calendar = 'GREGORIAN', start_ymd = 20000228, start_tod = 84600", 3),
        ("F2000climo", "calendar = 'GREGORIAN', start_ymd = 20000229, start_tod = 84600", 3),
    ],
    ids=["radiation's phases", "new year", "into a leap day", "out of a leap day"],
)
def test_restarts_at_every_step_are_exact(atmos, small_case, compset, lines, steps):
    straight, pieces = (
        small_case(EVERY_STEP, lines, "grid = '10x12'", name=name, compset=compset, steps=count)
        for name, count in (("straight", steps), ("pieces", 1))
    )
    atmos("run straight")
    for _ in range(steps):
        atmos("restart pieces")
    assert differences(straight, pieces) == []


def test_the_earth_keeps_its_budgets_and_writes_valid_cf(atmos, small_case):
    lines = "check_conservation = .true., nhtfrq = -3, fincl1 = 'SRFRAD'"
    case = small_case(lines, compset="F2000climo", steps=6)
    table = re.findall(r"^(\w+) +(\S+e[-+]\d+) +\S+ +(\S+e[-+]\d+) +\S+$", atmos("run c"), re.M)
    errors = {name: max(float(water), float(energy)) for name, water, energy in table}
    schemes = {"deep_convection", "shallow_convection", "microphysics", "radiation", "turbulence"}
    assert errors.keys() >= schemes
    assert max(errors.values()) < 1e-12
    (path,) = case.glob("run/*.h0a.*")
    assert complaints(path) == []
    with netCDF4.Dataset(path) as data:
        taken = data["SRFRAD"][0] - data["FSNS"][0] + data["FLNS"][0]
        assert abs(taken.mean(axis=1) @ data["gw"][:] / 2) < 1


def test_clouds_never_go_unseen_by_radiation(atmos, small_case):
    chain = (
        "'insolation', 'ocean', 'macrophysics', 'microphysics', 'greenhouse_gases', 'ozone', "
        "'radiation'"
    )
    small_case(f"components = {chain}", compset="QPC5")
    assert "Add 'cloud_summary' to components" in atmos("check c", status=2)


def test_every_field_has_valid_units_and_shipped_namelists_name_only_fields():
    fields = {field.name: field for own in fields_by_scheme().values() for field in own}
    for field in fields.values():
        assert not cf_units.Unit(field.units).is_unknown(), field.name
    for path in shipped_folder("namelists").rglob("*.nml"):
        lists = re.findall(r"fincl\d+ = ((?:'[^']*',?\s*)+)", path.read_text())
        names = {name.removesuffix("_NDENS") for name in re.findall(r"'(\w+)", " ".join(lists))}
        for own in re.findall(r"chem_mechanism = '(\w+)'", path.read_text()):
            names -= {species.name for species in read_mechanism(shipped_path(own)).solved}
        names -= {field.name for field in STATE_FIELDS}
        assert names <= fields.keys() | DIAGNOSTICS.keys() | ZONAL_FIELDS.keys(), path.name
