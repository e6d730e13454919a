"""One history stream: its interval's statistics, and its place in its files."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.grid.distribution import own_part
from atmos.numerics.arrays import Array
from atmos.output.accumulators import Accumulator, make_accumulator
from atmos.output.appending import Position
from atmos.output.diagnostics import FieldSource
from atmos.output.history_files import FileSeries
from atmos.output.history_settings import Entry, StreamPlan
from atmos.output.sampling.views import View
from atmos.output.zonal_means import ZonalMeans


class Stream:
    def __init__(
        self,
        setup: Setup,
        plan: StreamPlan,
        case_name: str,
        folder: Path,
        attributes: Mapping[str, str],
        components: Sequence[Component],
    ) -> None:
        self.plan = plan
        self.name = f"h{plan.index}"
        self.series = [
            FileSeries(setup, plan, letter, case_name, folder, attributes, components)
            for letter in plan.parts
        ]
        self.accumulators: dict[Entry, Accumulator] = {}
        self.first_step = 0
        """The step at which the stream began."""
        self.due = 0
        """The step of the next record."""
        self.view: View | None = None
        """Between the state and the accumulators, if the stream is on heights or at stations."""
        self._setup, self._grid = setup, setup.grid
        self._interval_start = 0
        self._records = 0

    def begin(self, source: FieldSource, zonal: ZonalMeans, clock: Clock) -> None:
        """Allocate, and begin the first interval."""
        if self.plan.placement:
            fields = list(dict.fromkeys(entry.field for entry in self.plan.entries))
            self.view = View(self._setup, self.plan.placement, fields, source)
        for entry in self.plan.entries:
            if self.view:
                values, longitudes = self.view.values[entry.field.name], self.view.longitudes
            else:
                values = (zonal if entry.is_zonal else source)[entry.field.name]
                longitudes = self._grid.column_lon[:: self._columns_per_value(entry)]
            self.accumulators[entry] = make_accumulator(
                entry.flag, values, longitudes, self.plan.window
            )
        self.first_step = self._interval_start = clock.step
        self._records = 0
        self.due = next(self.plan.schedule.file_starts(clock))
        for series in self.series:
            series.position = None

    def _columns_per_value(self, entry: Entry) -> int:
        return self._grid.nlon if entry.is_zonal else 1

    def samples(self, clock: Clock) -> int:
        """How many the interval holds, with this step's. The initial record has one."""
        return max(1, clock.step - self._interval_start)

    def write_record(self, clock: Clock) -> None:
        """End the interval, and begin the next."""
        samples = self.samples(clock)
        self._records += 1
        for series in self.series:
            series.append(
                clock, self._interval_start, lambda entry: self.accumulators[entry].result(samples)
            )
            if self._records % self.plan.schedule.records_per_file == 0:
                series.position = None
        for accumulator in self.accumulators.values():
            accumulator.reset()
        self._interval_start = clock.step
        self.due = self.plan.schedule.next_record(clock)

    def file_names(self, clock: Clock) -> Iterator[tuple[int, str]]:
        """Without end, every file since the stream began, with the step of its first record."""
        for step in self.plan.schedule.file_starts(replace(clock, step=self.first_step)):
            for series in self.series:
                yield step, series.name_at(clock, step)

    def partial_statistics(self, step: int) -> dict[str, Array]:
        """The arrays that a restart at `step` carries: none between two intervals."""
        return {
            name: array if width == 1 else np.repeat(array, width, axis=1)
            for name, array, width in self._memory(step)
        }

    def _memory(self, step: int) -> Iterator[tuple[str, Array, int]]:
        """Each array's name in a restart, and the number of columns that share one value of it."""
        if step == self._interval_start:
            return
        for entry, accumulator in self.accumulators.items():
            for role, array in accumulator.memory.items():
                name = f"{self.name}_{entry.field.name}_{role}"
                yield name, array, self._columns_per_value(entry)

    def progress(self) -> dict[str, Any]:
        return {
            "description": self.plan.description(),
            "first_step": self.first_step,
            "interval_start": self._interval_start,
            "records": self._records,
            "files": {s.letter: asdict(s.position) for s in self.series if s.position},
        }

    def partial_files(self, progress: Mapping[str, Any]) -> list[tuple[FileSeries, Position]]:
        files = progress["files"]
        return [(s, Position(**files[s.letter])) for s in self.series if s.letter in files]

    def resume(self, clock: Clock, progress: Mapping[str, Any], saved: Mapping[str, Array]) -> None:
        """After `begin`, take up the counters of `progress` and the globe's partial statistics."""
        self.first_step = progress["first_step"]
        self._interval_start = progress["interval_start"]
        self._records = progress["records"]
        self.due = self.plan.schedule.next_record(clock)
        for name, array, width in self._memory(clock.step):
            whole = saved[name].reshape(len(array), -1)
            array[:] = whole if self.plan.at_stations else own_part(self._grid, whole)[:, ::width]

    def description(self) -> dict[str, Any]:
        return self.plan.description()
