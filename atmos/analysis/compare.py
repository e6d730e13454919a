"""Compares two netCDF files field by field, with the verdicts of CESM's cprnc."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from atmos.errors import InputError
from atmos.inputs.netcdf_file import MOST_VALUES, open_input
from atmos.output.metadata import WRITING_STAMPS

_MEANINGFUL_ATTRIBUTES = ("units", "calendar", "scale_factor", "add_offset")
_FILL_ATTRIBUTES = ("_FillValue", "missing_value")
_SAME_TIME = 1.0e-9
"""In the files' units of time. Records this close are paired; `time` itself is compared exactly."""

Records = tuple[int, int] | None
"""The numbers of two paired records, or None for a variable without time."""


@dataclass
class FieldDifference:
    """How one variable differs, over the values that are present and finite in both files."""

    name: str
    remarks: list[str] = field(default_factory=list)
    compared: int = 0
    differing: int = 0
    rms: float = 0.0
    mean_size: float = 0.0
    largest: float = 0.0
    place: str = ""
    fill_mismatches: int = 0
    non_finite_mismatches: int = 0
    shared_nans: int = 0

    @property
    def differs(self) -> bool:
        counts = (self.differing, self.fill_mismatches, self.non_finite_mismatches)
        return bool(self.remarks) or any(counts)

    def lines(self) -> Iterator[str]:
        for remark in self.remarks:
            yield f" {self.name}: {remark}"
        if self.differing:
            relative = self.rms / self.mean_size if self.mean_size else math.inf
            yield f" RMS {self.name:<24} {self.rms:.4E}  NORMALIZED {relative:.4E}"
            yield (
                f"     {self.differing} of {self.compared} values differ, "
                f"by at most {self.largest:.4E}{self.place}"
            )
        if self.fill_mismatches:
            yield f" FILLDIFF {self.name}: {self.fill_mismatches} values are missing in one file"
        if self.non_finite_mismatches:
            yield f" {self.name}: NaN or infinity differs at {self.non_finite_mismatches} points"
        if self.shared_nans:
            yield f" {self.name}: both files hold NaN at the same {self.shared_nans} points"


@dataclass
class Comparison:
    """`remarks` are differences of structure; `unmatched` says which fields only one file has."""

    paths: tuple[Path, Path]
    fields: list[FieldDifference] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    unmatched: list[str] = field(default_factory=list)

    @property
    def shared_data_identical(self) -> bool:
        return bool(self.fields) and not (self.remarks or any(f.differs for f in self.fields))

    @property
    def identical(self) -> bool:
        return self.shared_data_identical and not self.unmatched

    @property
    def verdict(self) -> str:
        if self.identical:
            return "the two files seem to be IDENTICAL"
        if self.shared_data_identical:
            return "the two files DIFFER only in their field lists"
        return "the two files seem to be DIFFERENT"

    def report(self) -> str:
        differing = sum(difference.differs for difference in self.fields)
        return "\n".join(
            [
                *(f"file {number}: {path}" for number, path in enumerate(self.paths, 1)),
                *(f" {remark}" for remark in (*self.remarks, *self.unmatched)),
                *(line for difference in self.fields for line in difference.lines()),
                f"Compared {len(self.fields)} fields, of which {differing} differ.",
                f"diff_test: {self.verdict}",
            ]
        )


def compare_files(a: Path, b: Path) -> Comparison:
    """Compare every variable but the times of writing, pairing records by `time`."""
    comparison = Comparison((a, b))
    with ExitStack() as stack:
        datasets = []
        problems: list[str] = []
        for path in (a, b):
            try:
                if not path.is_file():
                    reason = "it is not a file" if path.exists() else "there is no such file"
                    raise InputError(f"{path}: {reason}. Name two netCDF files.")
                datasets.append(stack.enter_context(open_input(path, str(path))).dataset)
            except InputError as error:
                problems += error.problems
            except OSError as error:
                problems.append(f"{path}: {error.strerror}. Name two netCDF files.")
        if problems:
            raise InputError(*problems)
        _compare_groups(datasets[0], datasets[1], comparison)
    return comparison


def _compare_groups(a: netCDF4.Dataset, b: netCDF4.Dataset, comparison: Comparison) -> None:
    prefix = f"{a.path}/".lstrip("/")
    for number, own, other in ((1, a, b), (2, b, a)):
        own.set_auto_maskandscale(False)
        own.set_auto_chartostring(False)
        ignored = {*other.variables, *other.groups, *WRITING_STAMPS}
        if names := [name for name in (*own.variables, *own.groups) if name not in ignored]:
            comparison.unmatched.append(
                f"Only in file {number}: {', '.join(prefix + name for name in names)}"
            )
    for name, dimension in a.dimensions.items():
        if name in b.dimensions and len(dimension) != len(b.dimensions[name]):
            comparison.remarks.append(
                f"Dimension {prefix}{name} is {len(dimension)} in file 1 "
                f"and {len(b.dimensions[name])} in file 2"
            )
    pairs = _pair_records(a, b, comparison.remarks)
    for name, variable in a.variables.items():
        if name in b.variables and name not in WRITING_STAMPS:
            difference = FieldDifference(prefix + name)
            _compare_variables(variable, b.variables[name], pairs, difference)
            comparison.fields.append(difference)
    for name in a.groups:
        if name in b.groups:
            _compare_groups(a.groups[name], b.groups[name], comparison)


def _pair_records(a: netCDF4.Dataset, b: netCDF4.Dataset, remarks: list[str]) -> list[Records]:
    """By time; but by position if no times match, so that the fields are still compared."""
    if "time" not in a.dimensions or "time" not in b.dimensions:
        return []
    counts = len(a.dimensions["time"]), len(b.dimensions["time"])
    in_order: list[Records] = [(record, record) for record in range(min(counts))]
    axes = [data.variables.get("time") for data in (a, b)]
    times = [
        _read(axis, None).astype(float)
        for axis in axes
        if axis is not None and axis.dimensions == ("time",) and _is_numeric(axis)
    ]
    if len(times) < 2 or not in_order or np.array_equal(times[0], times[1], equal_nan=True):
        return in_order
    pairs: list[Records] = []
    for record, time in enumerate(times[0]):
        if (matches := np.flatnonzero(np.abs(times[1] - time) <= _SAME_TIME)).size:
            pairs.append((record, int(matches[0])))
    used = f"{len(pairs)} records match" if pairs else "none match, so records are paired in order"
    remarks.append(f"The times differ: of {counts[0]} in file 1 and {counts[1]} in file 2, {used}")
    return pairs or in_order


def _is_numeric(variable: netCDF4.Variable) -> bool:
    return isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "fiu"


def _read(variable: netCDF4.Variable, record: int | None) -> NDArray[Any]:
    where = f"{variable.group().filepath()}: {variable.name}"
    if math.prod(variable.shape[record is not None :]) > MOST_VALUES:
        raise InputError(f"{where} has over {MOST_VALUES:,} values at a time. Compare it in parts.")
    try:
        return np.asarray(variable[... if record is None else record])
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"{where} cannot be read ({error}). Copy the file again.") from error


def _compare_variables(
    a: netCDF4.Variable, b: netCDF4.Variable, pairs: list[Records], difference: FieldDifference
) -> None:
    for name in _MEANINGFUL_ATTRIBUTES:
        first, second = (str(variable.__dict__.get(name, "not given")) for variable in (a, b))
        if first != second:
            difference.remarks.append(f"{name} is {first!r} in file 1 and {second!r} in file 2")
    by_record = bool(pairs) and a.dimensions[:1] == ("time",)
    if a.dimensions != b.dimensions or a.shape[by_record:] != b.shape[by_record:]:
        shapes = [
            ", ".join(f"{axis}={size}" for axis, size in zip(v.dimensions, v.shape, strict=True))
            for v in (a, b)
        ]
        difference.remarks.append(f"is ({shapes[0]}) in file 1 and ({shapes[1]}) in file 2")
        return
    for records in pairs if by_record else [None]:
        first_record, second_record = records or (None, None)
        x, y = _read(a, first_record), _read(b, second_record)
        if _is_numeric(a) and _is_numeric(b):
            _compare_numbers(a, b, np.atleast_1d(x), np.atleast_1d(y), first_record, difference)
        elif x.dtype != y.dtype or not all(map(np.array_equal, x.flat, y.flat)):
            difference.remarks.append("the contents differ")
            return


def _missing(variable: netCDF4.Variable, values: NDArray[Any]) -> NDArray[np.bool_]:
    missing = np.zeros(values.shape, bool)
    for name in _FILL_ATTRIBUTES:
        fills = np.atleast_1d(variable.__dict__.get(name, ""))
        if fills.dtype.kind in "fiu":
            with np.errstate(all="ignore"):
                fills = fills.astype(values.dtype) if values.dtype.kind == "f" else fills
            missing |= np.isin(values, fills) | (np.isnan(values) & np.isnan(fills).any())
    return missing


def _compare_numbers(
    a: netCDF4.Variable,
    b: netCDF4.Variable,
    x: NDArray[Any],
    y: NDArray[Any],
    record: int | None,
    difference: FieldDifference,
) -> None:
    """Add one record, or a whole variable without time, to `difference`."""
    missing_x, missing_y = _missing(a, x), _missing(b, y)
    present = ~(missing_x | missing_y)
    finite = present & np.isfinite(x) & np.isfinite(y)
    both_nan = present & np.isnan(x) & np.isnan(y)
    unequal = present & (x != y) & ~both_nan
    difference.fill_mismatches += int((missing_x != missing_y).sum())
    difference.shared_nans += int(both_nan.sum())
    difference.non_finite_mismatches += int((unequal & ~finite).sum())
    difference.differing += int((unequal & finite).sum())
    if not finite.any():
        return
    earlier = difference.compared
    difference.compared += int(finite.sum())
    kept = earlier / difference.compared
    with np.errstate(all="ignore"):
        first, second = x[finite].astype(float), y[finite].astype(float)
        gaps = np.abs(first - second)
        largest = float(gaps.max())
        # Scaled, so that the squares of tiny or huge differences stay representable.
        rms = largest * math.sqrt(np.mean((gaps / largest) ** 2)) if largest else 0.0
        size = float(np.mean(np.abs(first) + np.abs(second))) / 2
    difference.rms = math.hypot(math.sqrt(kept) * difference.rms, math.sqrt(1 - kept) * rms)
    difference.mean_size = kept * difference.mean_size + (1 - kept) * size
    if largest > difference.largest:
        difference.largest = largest
        index = np.unravel_index(np.flatnonzero(finite)[gaps.argmax()], x.shape)
        numbers = index if record is None else (record, *index)
        places = [f"{axis} {n + 1}" for axis, n in zip(a.dimensions, numbers, strict=False)]
        difference.place = f" at {', '.join(places)}" if places else ""
