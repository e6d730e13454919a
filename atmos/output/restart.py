"""Restart files. Each is one netCDF file, followed by the SHA-256 digest of all its bytes."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import cftime
import netCDF4
import numpy as np

from atmos.core.clock import Clock, time_stamp
from atmos.core.component import SavedArray
from atmos.core.state import State
from atmos.errors import InputError
from atmos.numerics.arrays import Array
from atmos.output import metadata
from atmos.output.durable import replacing
from atmos.output.history import SavedHistory
from atmos.output.netcdf3 import Layout, Variable

FORMAT_VERSION = 1
POINTER = "rpointer.atm"

_SEAL = b"\natmos restart sha256 "
_SEAL_SIZE = len(_SEAL) + 64
_CHUNK = 2**20


def write_restart(
    folder: Path,
    case_name: str,
    state: State,
    clock: Clock,
    field_names: Iterable[str],
    core_arrays: Mapping[str, SavedArray],
    history_saved: SavedHistory,
    notes: Mapping[str, str],
) -> Path:
    """Save the tracers, the named fields and the rest. The pointer moves once they are on disk."""
    tracers = [tracer.name for tracer in state.tracers]
    fields = list(dict.fromkeys([*field_names, *tracers]))
    dimensions = metadata.dimension_sizes(state.grid, state.levels)
    variables = metadata.coordinates(state.grid, state.levels, has_surface_pressure=False)
    for field in (state.fields[name] for name in fields):
        described = {"long_name": field.long_name, "units": field.units}
        axes = metadata.field_dimensions(field)
        variables.append(Variable(field.name, axes, "f8", described, state[field.name]))
    for name, (axes, units, values) in core_arrays.items():
        for axis, size in zip(axes, np.shape(values), strict=True):
            if dimensions.setdefault(axis, size) != size:
                raise ValueError(f"{name} has {size} elements along {axis}")
        variables.append(Variable(f"core_{name}", axes, "f8", {"units": units}, values))
    vertical = {1: (), state.levels.nlev: ("lev",), state.levels.nlev + 1: ("ilev",)}
    for name, values in history_saved.arrays.items():
        variables.append(Variable(name, (*vertical[len(values)], "lat", "lon"), "f8", {}, values))
    now = clock.now
    contents = {
        "step": clock.step,
        "time": [now.year, now.month, now.day, now.hour, now.minute, now.second],
        "calendar": now.calendar,
        "has_year_zero": now.has_year_zero,
        "fields": fields,
        "core_arrays": list(core_arrays),
        "history_arrays": list(history_saved.arrays),
        "history_streams": history_saved.streams,
        "notes": dict(notes),
    }
    attributes = metadata.global_attributes(case_name, "Restart", {}) | {
        "restart_format_version": FORMAT_VERSION,
        "restart_contents": json.dumps(contents),
    }
    stamp = time_stamp(now)
    path = folder / f"{case_name}.cam.r.{stamp}.nc"
    with replacing(path) as file:
        Layout(dimensions, variables, attributes).write_start(file)
        file.write(_seal(file, file.tell()))
    for pointer in (f"rpointer.cam.{stamp}", POINTER):
        with replacing(folder / pointer) as file:
            file.write(os.fsencode(path.name) + b"\n")
    return path


def _seal(file: BinaryIO, size: int) -> bytes:
    """What follows the first `size` bytes of a sound file. It reads up to there."""
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, size, _CHUNK):
        digest.update(file.read(min(_CHUNK, size - start)))
    return _SEAL + digest.hexdigest().encode()


def damage(path: Path) -> str | None:
    """What is wrong with a restart file's bytes, if anything."""
    try:
        with path.open("rb") as file:
            size = file.seek(0, os.SEEK_END) - _SEAL_SIZE
            file.seek(max(size, 0))
            seal = file.read()
            if not seal.startswith(_SEAL):
                return "has no checksum: it was cut short or rewritten, or atmos did not write it"
            return None if seal == _seal(file, size) else "is damaged: it fails its checksum"
    except OSError as error:
        return f"cannot be read: {error.strerror}"


def restart_files(folder: Path, case_name: str) -> list[Path]:
    """The case's restart files, the latest model time first."""
    pattern = re.compile(re.escape(case_name) + r"\.cam\.r\.(\d{4,})-(\d\d)-(\d\d)-(\d{5})\.nc")
    dated = [
        (tuple(map(int, match.groups())), path)
        for path in folder.glob("*.cam.r.*.nc")
        if (match := pattern.fullmatch(path.name))
    ]
    return [path for _, path in sorted(dated, reverse=True)]


def newest_restart(
    folder: Path, case_name: str, warn: Callable[[str], None] | None = None
) -> Path | None:
    """The latest restart file, whatever the pointer says: a file gets its name only when complete.

    Damaged files are skipped only for a caller that will `warn` of it, and only if an earlier one
    is sound. Otherwise the latest is returned, for `read_restart` to refuse.
    """
    paths = restart_files(folder, case_name)
    if warn:
        skipped = []
        for index, path in enumerate(paths):
            if fault := damage(path):
                skipped.append(f"Skipping {path.name}, which {fault}.")
                continue
            for message in skipped:
                warn(message)
            if (named := _pointed_at(folder)) in paths[index + 1 :]:
                warn(
                    f"{POINTER} names {named.name}, but {path.name} is newer and is used. To go "
                    "back to an earlier restart, move the later ones out of the folder."
                )
            return path
    return paths[0] if paths else None


def _pointed_at(folder: Path) -> Path:
    """The file that the pointer names, or else the folder itself."""
    try:
        with (folder / POINTER).open("rb") as file:
            return folder / os.fsdecode(file.readline(_CHUNK).strip())
    except OSError:
        return folder


@dataclass(frozen=True)
class Restart:
    """A restart file that has passed its checksum. The state's fields stay on disk until `fill`."""

    path: Path
    step: int
    time: cftime.datetime
    notes: Mapping[str, str]
    core_arrays: Mapping[str, Array]
    history_saved: SavedHistory
    fields: tuple[str, ...]

    def fill(self, state: State, required: Iterable[str] = ()) -> None:
        """Copy the saved fields, which must suit the state and include those `required`."""
        with _open(self.path) as data:
            if faults := self._mismatches(data, state, required):
                raise InputError(
                    *(
                        f"{self.path} {fault}. A run cannot continue across that change: undo it "
                        "in user_nl_cam, or start a new case."
                        for fault in faults
                    )
                )
            for name in self.fields:
                state[name][...] = data[name][...].reshape(state[name].shape)

    def _mismatches(
        self, data: netCDF4.Dataset, state: State, required: Iterable[str]
    ) -> list[str]:
        faults = []
        nlat, nlon, nlev = (len(data.dimensions[name]) for name in ("lat", "lon", "lev"))
        grid, levels = state.grid, state.levels
        if (nlat, nlon) != (grid.nlat, grid.nlon):
            faults.append(f"has a {nlat}x{nlon} grid, but the case's is {grid.nlat}x{grid.nlon}")
        if nlev != levels.nlev:
            faults.append(f"has {nlev} levels, but the case has {levels.nlev}")
        elif not np.array_equal([data["hyai"][:], data["hybi"][:]], [levels.hyai, levels.hybi]):
            faults.append("has other hybrid coefficients than the case")
        tracers = [tracer.name for tracer in state.tracers]
        if lacking := sorted({*tracers, *required} - set(self.fields)):
            faults.append(f"lacks {', '.join(lacking)}, which the case needs")
        if surplus := [name for name in self.fields if name not in state]:
            faults.append(f"holds {', '.join(surplus)}, which the case no longer has")
        return faults


def _open(path: Path) -> netCDF4.Dataset:
    data = netCDF4.Dataset(path.absolute())
    data.set_auto_maskandscale(False)
    return data


def read_restart(path: Path) -> Restart:
    """Check a restart file's bytes and version, raising InputError, and read it."""
    if fault := damage(path):
        raise InputError(
            f"The restart file {path} {fault}. Put a good copy there, or move it out of the folder "
            "to continue from the one before it."
        )
    with _open(path) as data:
        if (version := data.restart_format_version) != FORMAT_VERSION:
            raise InputError(
                f"{path} has restart format {version}, but this atmos reads format "
                f"{FORMAT_VERSION}. Continue the run with {data.source}, which wrote it."
            )
        contents = json.loads(data.restart_contents)
        return Restart(
            path=path,
            step=contents["step"],
            time=cftime.datetime(
                *contents["time"],
                calendar=contents["calendar"],
                has_year_zero=contents["has_year_zero"],
            ),
            notes=contents["notes"],
            core_arrays={name: data[f"core_{name}"][...] for name in contents["core_arrays"]},
            history_saved=SavedHistory(
                contents["history_streams"],
                {name: data[name][...] for name in contents["history_arrays"]},
            ),
            fields=tuple(contents["fields"]),
        )
