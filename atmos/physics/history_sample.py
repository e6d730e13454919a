"""Marks the point in the step at which history takes the moist state."""

from atmos.core import cadences
from atmos.core.budgets import Inflow
from atmos.core.clock import Clock
from atmos.core.component import Component, Setup
from atmos.core.exchange import CLOUD_TRACERS
from atmos.core.fields import Field
from atmos.core.state import State
from atmos.numerics.arrays import aligned_zeros

_AIR = ("T", "Q")
_HELD = {
    each.name: Field(
        f"{each.name}_HELD", each.field.units, f"{each.name} when the cloud schemes last acted"
    )
    for each in CLOUD_TRACERS
}
_SAMPLED = (*_AIR, *_HELD)


class HistorySample(Component):
    """CAM samples after its cloud schemes, when condensate, humidity and cloud fraction agree.

    Within a longer step of physics the condensate is held, as the cloud fraction is: until the
    next one, nothing evaporates what turbulence has mixed into clear air.
    """

    name = "history_sample"

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._cloud_step = cadences.step_of(setup.settings, cadences.PHYSICS, setup.dtime)
        if self._cloud_step > setup.dtime:
            self.writes = tuple(_HELD.values())

    def held_fields(self, clock: Clock) -> tuple[str, ...]:
        is_over = cadences.is_over(clock, self._cloud_step)
        return () if is_over else tuple(field.name for field in self.writes)

    def prepare(self, state: State) -> None:
        for name in filter(state.__contains__, _SAMPLED):
            state.earlier[name] = (
                state.or_zeros(_HELD[name]) if name in _HELD else aligned_zeros(state[name].shape)
            )
        self._copy(state, _SAMPLED)

    def step(self, state: State, clock: Clock) -> None:
        clouds_acted = cadences.has_begun(clock, self._cloud_step)
        self._copy(state, _SAMPLED if clouds_acted else _AIR)

    def _copy(self, state: State, names: tuple[str, ...]) -> None:
        def layers(_: int, start: int, stop: int) -> None:
            for name in filter(state.earlier.__contains__, names):
                state.earlier[name][start:stop] = state[name][start:stop]

        self.setup.workers.over_range(state.levels.nlev, layers)

    def inflow(self, state: State) -> Inflow:
        return Inflow()
