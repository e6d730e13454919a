"""Restart files. Each is one netCDF file, followed by the SHA-256 digest of all its bytes.

A file holds the globe, whichever ranks wrote it. Functions that take `ranks` are collective.
"""

import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import cftime
import netCDF4
import numpy as np

from atmos.core.clock import Clock, time_stamp
from atmos.core.component import SavedArray
from atmos.core.settings import Setting
from atmos.core.state import State
from atmos.errors import InputError
from atmos.grid.distribution import as_slice, gather, gather_rows
from atmos.grid.horizontal import Grid
from atmos.numerics.arrays import Array
from atmos.output import metadata
from atmos.output.durable import replacing, reporting_failure
from atmos.output.history import SavedHistory
from atmos.output.netcdf3 import Layout, Variable
from atmos.output.root import on_root, write_on_root
from atmos.parallel.ranks import Ranks

FORMAT_VERSION = 1
POINTER = "rpointer.atm"
KEEP_SETTINGS = (
    Setting(
        "restart_keep",
        "seq_timemgr_inparm",
        int,
        0,
        "How many of the newest restart files to keep, never fewer than two; 0 keeps all",
        minimum=0,
    ),
)

_SEAL = b"\natmos restart sha256 "
_SEAL_SIZE = len(_SEAL) + 64
_CHUNK = 2**20
_UNREADABLE = "cannot be read"


def write_restart(
    folder: Path,
    case_name: str,
    state: State,
    clock: Clock,
    field_names: Iterable[str],
    core_arrays: Mapping[str, SavedArray],
    history_saved: SavedHistory,
    notes: Mapping[str, str],
    ranks: Ranks | None = None,
    core_grid: Grid | None = None,
    keep: int = 0,
) -> Path:
    """Save the tracers, the named fields and the rest. The pointer moves once they are on disk.

    `core_arrays` cover the rows of `core_grid` (by default the state's) along one of its `shares`;
    one with none is taken from the root. `keep` is the setting `restart_keep`.
    """
    ranks, grid = ranks or Ranks(), state.grid
    part = core_grid or grid
    tracers = [tracer.name for tracer in state.tracers]
    fields = list(dict.fromkeys([*field_names, *tracers]))
    dimensions = metadata.dimension_sizes(grid, state.levels)
    variables = metadata.coordinates(grid, state.levels, has_surface_pressure=False)
    for field in (state.fields[name] for name in fields):
        described = {"long_name": field.long_name, "units": field.units}
        variables.append(
            Variable(field.name, metadata.field_dimensions(field, grid), "f8", described)
        )
    for name, (axes, units, values) in core_arrays.items():
        for axis, size in zip(axes, np.shape(values), strict=True):
            if axis in part.shares:
                dimensions[axis] = len(grid.whole.shares[axis])
            elif dimensions.setdefault(axis, size) != size:
                raise ValueError(f"{name} has {size} elements along {axis}")
        variables.append(Variable(f"core_{name}", axes, "f8", {"units": units}))
    vertical = {1: (), state.levels.nlev: ("lev",), state.levels.nlev + 1: ("ilev",)}

    def counted(size: int) -> str:
        dimensions[f"n{size}"] = size
        return f"n{size}"

    for name, values in history_saved.arrays.items():
        rows = vertical[len(values)] if len(values) in vertical else (counted(len(values)),)
        variables.append(Variable(name, (*rows, *grid.dimensions), "f8"))
    for name, values in history_saved.undivided.items():
        variables.append(Variable(name, tuple(map(counted, values.shape)), "f8"))
    now = clock.now
    contents = {
        "step": clock.step,
        "time": [now.year, now.month, now.day, now.hour, now.minute, now.second],
        "calendar": now.calendar,
        "has_year_zero": now.has_year_zero,
        "fields": fields,
        "core_arrays": list(core_arrays),
        "history_arrays": list(history_saved.arrays),
        "history_undivided": list(history_saved.undivided),
        "history_streams": history_saved.streams,
        "notes": dict(notes),
    }
    attributes = metadata.global_attributes(case_name, "Restart", {}) | {
        "restart_format_version": FORMAT_VERSION,
        "restart_contents": json.dumps(contents),
    }
    path = folder / f"{case_name}.cam.r.{time_stamp(now)}.nc"

    def gathered() -> Iterator[Array | None]:
        for name in fields:
            yield gather(grid, ranks, state[name])
        for array in core_arrays.values():
            yield _gather_saved(part, ranks, array)
        for values in history_saved.arrays.values():
            yield gather(grid, ranks, values)
        yield from history_saved.undivided.values()

    def write(values: Iterator[Any]) -> None:
        with replacing(path) as file:
            Layout(dimensions, variables, attributes).write_start(file, values)
            file.write(_seal(file, file.tell()))
        for pointer in (_dated_pointer(path), folder / POINTER):
            with replacing(pointer) as file:
                file.write(os.fsencode(path.name) + b"\n")
        if keep:
            paths = restart_files(folder, case_name)
            _remove_oldest(paths[paths.index(path) + 1 :], keep - 1)

    write_on_root(ranks, write, gathered())
    return path


def _gather_saved(grid: Grid, ranks: Ranks, array: SavedArray) -> Array | None:
    for name, rows in grid.shares.items():
        if name in array.dimensions:
            return gather_rows(rows, ranks, array.values, array.dimensions.index(name))
    return array.values


def _dated_pointer(path: Path) -> Path:
    return path.with_name(f"rpointer.cam.{path.stem.rpartition('.')[2]}")


def _remove_oldest(earlier: Sequence[Path], spared: int) -> None:
    """Of restarts listed latest first, spare some, and in any case all up to a sound one."""
    if len(earlier) <= max(spared, 1):
        return
    sound = next((n for n, path in enumerate(earlier) if not damage(path)), len(earlier))
    for path in reversed(earlier[max(spared, sound + 1) :]):
        with reporting_failure(path):
            _dated_pointer(path).unlink(missing_ok=True)
            path.unlink(missing_ok=True)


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
        return f"{_UNREADABLE}: {error.strerror}"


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
    folder: Path,
    case_name: str,
    warn: Callable[[str], None] | None = None,
    ranks: Ranks | None = None,
) -> Path | None:
    """The latest restart file, whatever the pointer says: a file gets its name only when complete.

    Damaged files are skipped only for a caller that will `warn` of it, and only if an earlier one
    is sound. Otherwise the latest is returned, for `read_restart` to refuse; so is one that
    cannot be read. Only the root warns.
    """
    return on_root(ranks or Ranks(), lambda: _newest_restart(folder, case_name, warn))


def _newest_restart(
    folder: Path, case_name: str, warn: Callable[[str], None] | None
) -> Path | None:
    paths = restart_files(folder, case_name)
    if warn:
        skipped = []
        for index, path in enumerate(paths):
            if fault := damage(path):
                if fault.startswith(_UNREADABLE):
                    # It may be sound, and be used later, when the history that it counts is gone.
                    return path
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
class StoredArrays(Mapping[str, Array]):
    """Arrays of a restart file, each read when it is asked for: the rows of `grid`, or else all."""

    path: Path
    names: Sequence[str]
    prefix: str = ""
    grid: Grid | None = None

    def __getitem__(self, name: str) -> Array:
        if name not in self.names:
            raise KeyError(name)
        with _open(self.path) as data:
            return _read_part(data[self.prefix + name], self.grid)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def _read_part(variable: netCDF4.Variable, grid: Grid | None) -> Array:
    shares = grid.shares if grid else {}
    own = [
        as_slice(shares[axis]) if axis in shares else slice(None) for axis in variable.dimensions
    ]
    # The library is slow to read with a stride.
    band = variable[(*(slice(each.start, each.stop) for each in own), ...)]
    return band[(*(slice(None, None, each.step) for each in own), ...)]


@dataclass(frozen=True)
class Restart:
    """A restart file that has passed its checksum. Its arrays stay on disk until needed."""

    path: Path
    step: int
    time: cftime.datetime
    notes: Mapping[str, str]
    core_arrays: StoredArrays
    history_saved: SavedHistory
    fields: tuple[str, ...]

    def core_arrays_on(self, core_grid: Grid) -> Mapping[str, Array]:
        """What a core on this part of the grid needs of `core_arrays`, which are the globe's."""
        return replace(self.core_arrays, grid=core_grid)

    def fill(self, state: State, required: Iterable[str] = ()) -> None:
        """Copy the saved fields, which must suit the state and include those `required`.

        Each rank reads its own rows.
        """
        with _open(self.path) as data:
            if faults := self._mismatches(data, state, required):
                raise InputError(
                    *(
                        f"{self.path} {fault}. A run cannot continue across that change: undo it "
                        "in user_nl_cam or the mechanism, or start a new case."
                        for fault in faults
                    )
                )
        self.refill(state, self.fields)

    def refill(self, state: State, names: Iterable[str]) -> None:
        """Copy those of the named fields that it has, after `fill` has checked them."""
        with _open(self.path) as data:
            for name in filter(self.fields.__contains__, names):
                state[name][...] = _read_part(data[name], state.grid).reshape(state[name].shape)

    def _mismatches(
        self, data: netCDF4.Dataset, state: State, required: Iterable[str]
    ) -> list[str]:
        faults = []
        sizes = {axis: data[name].size for name in ("lat", "lon") for axis in data[name].dimensions}
        nlev = len(data.dimensions["lev"])
        grid, levels = state.grid, state.levels
        if sizes != grid.dimensions:
            old, new = ("x".join(map(str, each.values())) for each in (sizes, grid.dimensions))
            faults.append(f"has a {old} grid, but the case's is {new}")
        elif not grid.is_column and not np.allclose(data["lat"][:], grid.lat):
            faults.append(f"has other latitudes than the case's grid, {grid.name}")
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


def read_restart(path: Path, ranks: Ranks | None = None) -> Restart:
    """Check a restart file's bytes and version, raising InputError, and read it."""
    if fault := on_root(ranks or Ranks(), lambda: damage(path)):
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
            core_arrays=StoredArrays(path, contents["core_arrays"], "core_"),
            history_saved=SavedHistory(
                contents["history_streams"],
                StoredArrays(path, contents["history_arrays"]),
                StoredArrays(path, contents.get("history_undivided", ())),
            ),
            fields=tuple(contents["fields"]),
        )
