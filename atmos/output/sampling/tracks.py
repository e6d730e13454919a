"""Samples one track as the run goes, and appends to its files.

A sample lies between two steps. The first gives a value at its place, which waits (in a restart, if
need be) until the second gives another.
"""

import zlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from atmos.core.clock import Clock, time_stamp
from atmos.core.component import Setup
from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.state import STATE_FIELDS, State
from atmos.errors import InputError
from atmos.numerics.arrays import Array
from atmos.output import metadata
from atmos.output.appending import AppendedFiles, Position
from atmos.output.diagnostics import FieldSource, roots_of
from atmos.output.netcdf3 import Layout, Variable
from atmos.output.root import on_root
from atmos.output.sampling.layouts import TRACK, TRACK_AXIS, name_variable
from atmos.output.sampling.planning import TrackPlan
from atmos.output.sampling.points import PointSampler
from atmos.output.sampling.rules import ABOVE_LID, blend
from atmos.output.schedule import date_in_name, expand_pattern, pattern_matcher

_FAR_AHEAD = 366 * SECONDS_PER_DAY


class TrackStream(AppendedFiles):
    """Call `check_run` or `begin` first. Every rank holds the same values."""

    def __init__(
        self,
        setup: Setup,
        plan: TrackPlan,
        case_name: str,
        folder: Path,
        attributes: Mapping[str, str],
    ) -> None:
        super().__init__(folder)
        settings, placement = setup.settings, plan.placement
        self._setup, self._plan, self._attributes = setup, plan, attributes
        self._case_name, self._pattern = case_name, settings["sathist_hfilename_spec"]
        self._suffix = str(plan.number) if plan.number > 1 else ""
        self.name = f"hs{self._suffix}"
        self.matcher = pattern_matcher(self._pattern, case_name, self._suffix, "")
        self._kind = "f8" if settings["sathist_ndens"] == 1 else "f4"
        where = (placement.heights, placement.on_heights, bool(settings["sathist_nclosest"]))
        self._sampler = PointSampler(setup, placement.extension, plan.fields, *where)
        self.all_inputs = self._sampler.inputs
        self._layout: Layout | None = None
        self._waiting: dict[str, Array] = {}
        self._next = 0
        """In order of time, the first sample that has not been written."""

    def _date(self, clock: Clock) -> None:
        track = self._plan.track
        times = track.seconds_from(clock.start)
        self._order = np.argsort(times, kind="stable")
        self._times = times[self._order]
        self._checksum = zlib.crc32(times.tobytes(), track.points.checksum())

    def _until(self, seconds: int) -> int:
        """How many samples there are up to and at that time."""
        return int(np.searchsorted(self._times, seconds, "right"))

    def _count_ahead(self, clock: Clock, nsteps: int) -> int:
        now = clock.elapsed_seconds
        return self._until(now + nsteps * clock.dtime) - int(np.searchsorted(self._times, now))

    def check_run(self, clock: Clock, nsteps: int) -> list[str]:
        """Refuse a track whose dates cannot be meant for this run, or warn of doubtful ones."""
        self._date(clock)
        if self._count_ahead(clock, nsteps):
            return []
        end = clock.elapsed_seconds + nsteps * clock.dtime
        first, last, stop = (
            time_stamp(Clock(clock.start, 1, int(seconds)).now)
            for seconds in (self._times[0], self._times[-1], end)
        )
        fault = (
            f"{self._plan.track.path} covers {first} to {last}, so it has no sample in this run, "
            f"from {time_stamp(clock.now)} to {stop}."
        )
        if clock.step == 0 and not 0 <= self._times[0] <= end + _FAR_AHEAD:
            raise InputError(f"{fault} Set start_ymd to suit it, or use another track.")
        return [fault]

    def estimate_bytes(self, clock: Clock, nsteps: int) -> int:
        self._date(clock)
        count, layout = self._count_ahead(clock, nsteps), self.layout(clock)
        files = -(-count // self._setup.settings["sathist_mfilt"])
        return files * layout.records_start + count * layout.record_size

    def name_at(self, clock: Clock) -> str:
        return expand_pattern(self._pattern, self._case_name, self._suffix, "", clock)

    def existing_files(self) -> list[Path]:
        return [path for path in self._folder.glob("*.nc") if self.matcher.fullmatch(path.name)]

    def dated_after(self, clock: Clock) -> list[Path]:
        now = date_in_name(self.matcher, self.name_at(clock))
        return [p for p in self.existing_files() if date_in_name(self.matcher, p.name) > now]

    def begin(self, state: State, source: FieldSource, clock: Clock) -> None:
        """Before any step, the fields of physics may be unset, so no value of them waits."""
        self._date(clock)
        self._source, self.position, self._waiting = source, None, {}
        self._next = int(np.searchsorted(self._times, clock.elapsed_seconds))
        ready = {each.name for each in STATE_FIELDS} - {"OMEGA"} | {t.name for t in state.tracers}
        self._ready_at_once = {
            field.name
            for field in self._plan.fields
            if field == ABOVE_LID or roots_of(field.name, state.__contains__) <= ready
        }

    def inputs(self, clock: Clock) -> list[str]:
        """What must be up to date for `look_ahead` or `sample` at this step."""
        is_needed = self._until(clock.elapsed_seconds + clock.dtime) > self._next
        return self.all_inputs if is_needed else []

    def _values(self, first: int, last: int) -> dict[str, Array]:
        points = self._plan.track.points.part(self._order[first:last])
        return self._sampler.sample(self._source, points) if last > first else {}

    def look_ahead(self, clock: Clock, at_once: bool = False) -> None:
        """Take the earlier values for the samples of the next step; `at_once` if none was taken."""
        values = self._values(self._next, self._until(clock.elapsed_seconds + clock.dtime))
        self._waiting = {n: v for n, v in values.items() if not at_once or n in self._ready_at_once}

    def sample(self, clock: Clock) -> None:
        """Write the samples of the step that has just ended."""
        first, last = self._next, self._until(clock.elapsed_seconds)
        if later := self._values(first, last):
            share = 1.0 - (clock.elapsed_seconds - self._times[first:last]) / clock.dtime
            if self._setup.settings["sathist_ntimestep"]:
                share = np.floor(share + 0.5)
            results = []
            for field in self._plan.fields:
                ends = np.array(
                    [self._waiting.get(field.name, later[field.name]), later[field.name]]
                )
                results.append(metadata.filled(blend(field, ends, np.array([1 - share, share])).T))
            self._append(clock, first, last, results)
        self._next = last
        self.look_ahead(clock)

    def _append(self, clock: Clock, first: int, last: int, fields: list[Array]) -> None:
        track, rows = self._plan.track, self._order[first:last]
        points = track.points.part(rows)
        values = [self._times[first:last], rows + 1, points.lat, points.lon]
        values += [] if points.heights is None else [points.heights]
        values += [*(metadata.filled(each.values[rows]) for each in track.extras.values()), *fields]
        most = self._setup.settings["sathist_mfilt"]
        if self.position and self.position.records + len(rows) > most:
            self.position = None

        def write(file: BinaryIO) -> None:
            self.layout(clock).write_records(file, len(rows), values)

        self.position = on_root(
            self._setup.ranks,
            lambda: self.add_records(clock, self.name_at(clock), len(rows), write),
        )

    def layout(self, clock: Clock) -> Layout:
        if self._layout is not None:
            return self._layout
        track, placement, fields = self._plan.track, self._plan.placement, self._plan.fields
        grid, levels = self._setup.grid, self._setup.levels
        time = {"long_name": "time", "standard_name": "time", "axis": "T"}
        time["units"] = metadata.time_units(clock.start, "seconds")
        time["calendar"] = metadata.calendar_name(clock.start)
        number = {"long_name": "number of the sample in the track's file, from 1", "units": "1"}
        name_size, name = name_variable(TRACK, (track.path.stem,))
        variables = [
            *placement.coordinates(grid, levels, any(field.name == "PS" for field in fields)),
            name,
            Variable("time", (TRACK_AXIS,), "f8", time),
            Variable("sample", (TRACK_AXIS,), "i4", number),
            *placement.positions(TRACK_AXIS),
        ]
        for label, (_, long_name, units) in track.extras.items():
            described = {"long_name": long_name} | ({"units": units} if units else {})
            variables.append(
                Variable(label, (TRACK_AXIS,), "f8", described | metadata.may_be_missing("f8"))
            )
        variables += [
            placement.variable(field, grid, self._kind, {"cell_methods": "time: point"})
            for field in fields
        ]
        extra = {**self._attributes, **placement.attributes(any(f.vertical for f in fields))}
        extra["satellite_track_file"] = str(track.path)
        self._layout = Layout(
            placement.dimension_sizes(grid, levels) | name_size,
            variables,
            metadata.global_attributes(self._case_name, f"History {self.name}", extra),
            TRACK_AXIS,
        )
        return self._layout

    def description(self) -> dict[str, Any]:
        """What a continuation may not change, in the words of a message."""
        placement = self._plan.placement
        names = ("sathist_mfilt", "sathist_ndens", "sathist_nclosest", "sathist_ntimestep")
        return {
            "fields": [field.name for field in self._plan.fields],
            "sathist_heights": "the track's own" if placement.own_heights else [*placement.heights],
            "what is copied from the track": list(self._plan.track.extras),
            **{name: self._setup.settings[name] for name in (*names, "sathist_hfilename_spec")},
        }

    def progress(self) -> dict[str, Any]:
        return {
            "description": self.description(),
            "track": self._checksum,
            "file": asdict(self.position) if self.position else None,
        }

    def waiting_values(self) -> dict[str, Array]:
        return {f"{self.name}_{name}": values for name, values in self._waiting.items()}

    def partial_files(self, progress: Mapping[str, Any]) -> list[tuple["TrackStream", Position]]:
        return [(self, Position(**progress["file"]))] if progress["file"] else []

    def resume(self, clock: Clock, progress: Mapping[str, Any], saved: Mapping[str, Array]) -> bool:
        """After `begin`. False if the track is another now, so that no saved value is of use."""
        self._next = self._until(clock.elapsed_seconds)
        if progress["track"] != self._checksum:
            return False
        labels = {field.name: f"{self.name}_{field.name}" for field in self._plan.fields}
        self._waiting = {name: saved[label] for name, label in labels.items() if label in saved}
        return True
