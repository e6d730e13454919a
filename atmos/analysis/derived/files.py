"""Writes the transformed Eulerian mean or the tides of a case to a netCDF file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from atmos.analysis.derived import reading, tides
from atmos.analysis.derived.eulerian_mean import INGREDIENTS, TEM_FIELDS
from atmos.analysis.plots.periods import Sample, Selection
from atmos.analysis.plots.requests import Options
from atmos.analysis.plots.sources import LATEST, chosen_dates, open_source
from atmos.analysis.plots.streams import SNAPSHOT, Stream
from atmos.core.planet import SECONDS_PER_DAY
from atmos.errors import InputError, ModelFailure
from atmos.inputs.netcdf_file import open_input
from atmos.numerics.arrays import Array
from atmos.output import metadata
from atmos.output.durable import replacing
from atmos.output.netcdf3 import Layout, Variable, count_records

DERIVED_FOLDER = "derived"
_MAKER = "atmos derive"
_PRESSURE = {"units": "hPa", "positive": "down", "axis": "Z"}

Group = Sequence[Sample]
"""The history's records that make one record of the file."""


@dataclass(frozen=True)
class _Contents:
    """`values(group)` gives those of the `variables` that have a time dimension, in order."""

    title: str
    variables: list[Variable]
    values: Callable[[Group], Iterable[Array]]


def write_derived(
    what: str,
    folder: Path,
    options: Options,
    mean: bool,
    output: Path | None,
    say: Callable[[str], None],
) -> Path:
    """`what` is tem or tides. With `mean`, all the chosen records make one."""
    source = open_source(folder, options.stream)
    streams = _streams_with(what, source.chosen)
    name = INGREDIENTS[0] if what == "tem" else _first_coefficient(streams[0])
    dates = chosen_dates(options, streams[0].origin.calendar)
    selection = replace(source, chosen=streams).select(name, *dates)
    stream, notes = selection.stream, list[str]()
    groups: Sequence[Group] = [(sample,) for sample in selection.samples]
    if what == "tides":
        groups = reading.tidal_groups(selection, notes)
    if options.time == LATEST:
        groups = groups[-1:]
    if mean:
        groups = [[sample for group in groups for sample in group]]
    contents = _circulation(stream) if what == "tem" else _tides(stream)
    case = source.case
    path = output or case.folder / DERIVED_FOLDER / f"{case.name}.{what}.{stream.name}.nc"
    _require_replaceable(path)
    _write(path, case.name, selection, groups, contents)
    span = replace(selection, samples=(groups[0][0], groups[-1][-1])).span
    for note in notes:
        say(note)
    say(f"Wrote {len(groups)} record{'s' * (len(groups) > 1)} from {stream.name}, {span}: {path}")
    return path


def _streams_with(what: str, streams: list[Stream]) -> list[Stream]:
    has: Callable[[Stream], Any] = reading.has_circulation
    needs = f"means or snapshots of all of {', '.join(INGREDIENTS)}"
    remedy = "Set do_circulation_diags = .true., or list them in one of fincl1 to fincl10"
    if what == "tides":
        has, needs = reading.tidal_series, "a pair of means such as T_24_COS and T_24_SIN"
        remedy = "List them in one of fincl1 to fincl10"
    if streams and streams[0].is_column:
        raise InputError(f"A single column has no longitudes, which `{_MAKER} {what}` needs.")
    if found := list(filter(has, streams)):
        return found
    if what == "tem" and any("ne" in stream.attributes for stream in streams):
        raise InputError(
            f"`{_MAKER} tem` needs zonal means of each step's eddy fluxes, which a case on a cubed "
            "sphere cannot write. Use a latitude-longitude or a Gaussian grid."
        )
    names = ", ".join(stream.name for stream in streams) or "a stream on model levels"
    raise InputError(
        f"`{_MAKER} {what}` needs a stream with {needs}, and found none in {names}. {remedy}, "
        "and run the case again."
    )


def _first_coefficient(stream: Stream) -> str:
    return tides.coefficient_names(*reading.tidal_series(stream)[0])[0]


def _variable(name: str, axes: tuple[str, ...], **attributes: str) -> Variable:
    described = {key: text for key, text in attributes.items() if text}
    fill = {"_FillValue": np.float32(metadata.FILL_VALUE)}
    return Variable(name, ("time", *axes, "lat"), "f4", described | fill)


def _pressure_axis(name: str, pressures: Array, **attributes: str) -> Variable:
    return Variable(name, (name,), "f8", attributes | _PRESSURE, pressures / 100.0)


def _circulation(stream: Stream) -> _Contents:
    pressures = reading.pressures_of(stream, "ilev")
    method = stream.fields[INGREDIENTS[0]].method
    variables = [
        _pressure_axis("plev", pressures, long_name="pressure", standard_name="air_pressure"),
        *(
            _variable(
                name,
                ("plev",),
                long_name=field.long_name,
                units=field.units,
                standard_name=field.standard_name,
                comment=f"From each record's {'snapshot' if method == SNAPSHOT else 'mean'}",
            )
            for name, field in TEM_FIELDS.items()
        ),
    ]

    def values(group: Group) -> Array:
        records = zip(group, reading.circulations(stream, group), strict=True)
        weighted = (s.weight * np.array([each[name] for name in TEM_FIELDS]) for s, each in records)
        return sum(weighted, np.zeros(1)) / sum(sample.weight for sample in group)

    return _Contents("Transformed Eulerian mean", variables, values)


def _tides(stream: Stream) -> _Contents:
    wavenumbers = tides.resolved_wavenumbers(stream.longitudes)
    series = reading.tidal_series(stream)
    westward = {"long_name": "zonal wavenumber, positive westward", "units": "1"}
    levels = "pressure of the model's levels over a surface at 1000 hPa"
    variables = [
        Variable("wavenumber", ("wavenumber",), "i4", westward, wavenumbers),
        _pressure_axis(
            "lev",
            reading.pressures_of(stream, "lev"),
            long_name=levels,
            standard_name="air_pressure",
        ),
    ]
    for field, hours in series:
        stored = stream.fields[tides.coefficient_names(field, hours)[0]]
        axes = ("wavenumber", "lev") if stored.vertical else ("wavenumber",)
        stem, what = f"{field}_{hours:02d}", f"of the {hours}-hour tide in {field}"
        variables += [
            _variable(f"{stem}_AMP", axes, long_name=f"Amplitude {what}", units=stored.units),
            _variable(
                f"{stem}{tides.PHASE_SUFFIX}",
                axes,
                long_name=f"Phase {what}: the UT of its maximum at longitude 0",
                units="h",
            ),
        ]

    def values(group: Group) -> Iterator[Array]:
        for field, hours in series:
            waves = reading.mean_waves(stream, group, field, hours, wavenumbers)
            yield from (np.abs(waves), tides.phase_hours(waves, hours))

    return _Contents("Tides", variables, values)


def _require_replaceable(path: Path) -> None:
    if not path.exists():
        return
    try:
        with open_input(path, str(path)) as file:
            is_ours = getattr(file.dataset, "history", "") == f"Written by {_MAKER}"
    except InputError:
        is_ours = False
    if not is_ours:
        raise InputError(f"{path} was not written by `{_MAKER}`. Move it, or use --output FILE.")


def _write(
    path: Path, case_name: str, selection: Selection, groups: Sequence[Group], contents: _Contents
) -> None:
    stream = selection.stream
    time = {
        "long_name": "time",
        "standard_name": "time",
        "axis": "T",
        "units": metadata.time_units(stream.origin),
        "calendar": metadata.calendar_name(stream.origin),
        "bounds": "time_bounds",
    }
    variables = [
        metadata.horizontal_axis("lat", "latitude", stream.mesh.lat),
        Variable("time", ("time",), "f8", time),
        Variable("time_bounds", ("time", "nbnd"), "f8"),
        *contents.variables,
    ]
    sizes = {each.name: np.size(each.values) for each in variables if each.values is not None}
    attributes = {
        "history": f"Written by {_MAKER}",
        "stream": stream.name,
        "substitutes": stream.attributes.get("substitutes", ""),
    }
    described = metadata.global_attributes(case_name, contents.title, attributes)
    layout = Layout(sizes | {"nbnd": 2}, variables, described)
    try:
        with replacing(path, synced=False) as file:
            layout.write_start(file)
            for group in groups:
                bounds = np.array([group[0].begin, group[-1].end]) / SECONDS_PER_DAY
                fields = (np.nan_to_num(x, nan=metadata.FILL_VALUE) for x in contents.values(group))
                layout.write_record(file, (bounds.mean(), bounds, *fields))
            count_records(file, len(groups))
    except ModelFailure as failure:
        reason = getattr(failure.__cause__, "strerror", failure)
        raise InputError(f"Cannot write {path}: {reason}. Use --output FILE.") from None
