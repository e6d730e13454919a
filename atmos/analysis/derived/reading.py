"""What can be derived from a stream, and its values for some records."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from atmos.analysis.derived import tides
from atmos.analysis.derived.eulerian_mean import INGREDIENTS, TEM_FIELDS, Sphere, transformed_mean
from atmos.analysis.derived.tides import PHASE_SUFFIX, ComplexArray, Tide
from atmos.analysis.plots.periods import Sample, Selection
from atmos.analysis.plots.streams import MEAN, StoredField, Stream
from atmos.errors import InputError
from atmos.inputs.column.forcing import EARTH
from atmos.numerics.arrays import Array
from atmos.output.tidal_harmonics import PERIODS, TIDAL_FIELDS
from atmos.output.zonal_means import surface_pressures


def has_circulation(stream: Stream) -> bool:
    """Whether it has all the zonal means, and all as means or all as snapshots."""
    found = [stream.fields.get(name) for name in INGREDIENTS]
    usable = [each for each in found if each and each.zonal and each.is_typical]
    return len(usable) == len(found) and len({each.method for each in usable}) == 1


def tidal_series(stream: Stream) -> list[tuple[str, int]]:
    """The fields and periods of which it has the means of both coefficients."""
    means = {name for name, each in stream.fields.items() if each.method == MEAN}
    return [
        (field, hours)
        for field in TIDAL_FIELDS
        for hours in PERIODS
        if means.issuperset(tides.coefficient_names(field, hours)) and not stream.is_column
    ]


def tides_of(stream: Stream) -> dict[str, Tide]:
    wavenumbers = tides.resolved_wavenumbers(stream.longitudes)
    found = (Tide(*series, s) for series in tidal_series(stream) for s in wavenumbers)
    return {tide.name: tide for tide in found}


def derived_fields(stream: Stream) -> dict[str, StoredField]:
    fields = []
    if has_circulation(stream):
        like = replace(stream.fields["Uzm"], derived="circulation")
        fields += [
            replace(like, name=name, long_name=field.long_name, units=field.units)
            for name, field in TEM_FIELDS.items()
        ]
    for name, tide in tides_of(stream).items():
        like = stream.fields[tides.coefficient_names(tide.field, tide.hours)[0]]
        what = f"of the {tide.description} in {tide.field}"
        like = replace(like, name=name, long_name=f"Amplitude {what}", zonal=True)
        phase = replace(like, name=name + PHASE_SUFFIX, long_name=f"Phase {what}", units="h")
        fields += [
            replace(like, derived="amplitude"),
            replace(phase, derived="phase", cycle=tide.hours),
        ]
    return {field.name: field for field in fields if field.name not in stream.fields}


def pressures_of(stream: Stream, vertical: str) -> Array:
    """Pa. Those of zonal means, or of the layers over a surface at 1000 hPa."""
    levels = stream.levels
    return surface_pressures(levels) if vertical == "ilev" else levels.reference_midpoints


def circulations(stream: Stream, samples: Sequence[Sample]) -> Iterator[dict[str, Array]]:
    """The `TEM_FIELDS` of each record. Files that name no planet are of the Earth."""
    sphere = Sphere(EARTH.radius, EARTH.gravity, EARTH.rotation_rate)._replace(**stream.constants)
    for record in stream.read((sample.record for sample in samples), *INGREDIENTS):
        means = {name: values[..., 0] for name, values in zip(INGREDIENTS, record, strict=True)}
        yield transformed_mean(means, pressures_of(stream, "ilev"), stream.mesh.lat, sphere)


def mean_waves(
    stream: Stream, samples: Sequence[Sample], field: str, hours: int, wavenumbers: Sequence[int]
) -> ComplexArray:
    """(wavenumber, lev, lat), or without lev, for records that make up whole days."""
    records = stream.read((each.record for each in samples), *tides.coefficient_names(field, hours))
    weighted = (each.weight * np.array(pair) for each, pair in zip(samples, records, strict=True))
    cosine, sine = sum(weighted, np.zeros(1)) / sum(sample.weight for sample in samples)
    return tides.decompose(cosine, sine, stream.mesh.lon, wavenumbers)


def tidal_groups(selection: Selection, notes: list[str]) -> list[tuple[Sample, ...]]:
    """The records in groups of whole days, with a note on the rest; InputError if there is none."""
    groups, name = tides.whole_days(selection.samples), selection.stream.name
    if not groups:
        raise InputError(
            f"The chosen records of {name} ({selection.span}) do not make up a whole day, so the "
            "mean state would pass for a tide. Choose more records, or run for longer."
        )
    if left_out := len(selection.samples) - sum(map(len, groups)):
        notes.append(f"Tides need whole days, so {left_out} of {name}'s records are left out.")
    return groups
