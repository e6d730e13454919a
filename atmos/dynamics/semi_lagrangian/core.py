"""The semi-Lagrangian spectral core as a component: the order of its stages."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from atmos.core.component import Setup, StaggeredWinds
from atmos.core.state import State
from atmos.dynamics.semi_lagrangian import terms
from atmos.dynamics.semi_lagrangian.departures import Wind
from atmos.dynamics.semi_lagrangian.implicit import ImplicitSolver
from atmos.dynamics.semi_lagrangian.options import (
    HIGHEST_LEVEL,
    SLD_SETTINGS,
    chosen_settings,
    stable_substeps,
    usual_step,
)
from atmos.dynamics.spectral.core import SpectralCore
from atmos.dynamics.spectral.diffusion import Damping
from atmos.dynamics.spectral.grid_fields import DIVERGENCE, PS, T, U, V, accumulate
from atmos.dynamics.spectral.options import check_levels, doubts
from atmos.dynamics.spectral.semi_implicit import LinearWaves
from atmos.dynamics.spectral.transform import as_reals
from atmos.grid.gaussian import GaussianGrid
from atmos.grid.horizontal import Grid
from atmos.numerics.arrays import Array, aligned_zeros

_ITERATIONS = 3
"""Of the trajectories. Each shrinks their error by half the wind's gradient times the step."""


class SemiLagrangianCore(SpectralCore):
    """The two-time-level semi-implicit core of the CAM5 description, section 3.4."""

    name = "sld"
    settings = SLD_SETTINGS
    _own_fields = 30

    @classmethod
    def default_dtime(cls, grid: Grid) -> int | None:
        return usual_step(grid.truncation) if isinstance(grid, GaussianGrid) else None

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        check_levels(setup, HIGHEST_LEVEL)
        self.warnings = doubts(setup, "sld_dif4_coef", 4, "sld_nsplit", stable_substeps(setup))
        settings, self._chosen = setup.settings, chosen_settings(setup)
        self.substeps = int(self._chosen["sld_nsplit"])
        self._span = setup.dtime / self.substeps
        self._late = 0.5 * (1.0 + settings["sld_off_centring"]) * self._span
        self._early = self._span - self._late
        self.damping = Damping(
            order=4,
            coefficient=settings["sld_dif4_coef"],
            top_layers=settings["sld_hdif_kmnhdn"] - 1,
            del2_coefficient=self._chosen["sld_dif2_coef"],
            limited_layers=settings["sld_kmxhdc"],
            divergence_days=settings["sld_divdampn"],
        )

    def prepare(self, state: State) -> None:
        super().prepare(state)
        setup, nlev, grid = self.setup, self.setup.levels.nlev, self.setup.grid
        self._waves = LinearWaves.about(terms.REFERENCE_TEMPERATURE, setup.levels, setup.planet)
        self._solver = ImplicitSolver(self._transform, setup, self._waves, self._late)
        self._table = terms.level_table(setup.levels, setup.planet, self._waves)
        self._history, self._arriving, self._departing, self._departed, self._on_levels = (
            aligned_zeros((count, nlev, grid.ncol)) for count in (8, 5, 3, 4, 2)
        )
        self._wind = aligned_zeros((3, nlev, grid.ncol))
        self._flux, self._ground = (aligned_zeros((rows, grid.ncol)) for rows in (nlev + 1, 4))
        self._relief = self._transform.zeros()
        self._rows = terms.block_rows(grid.nlon)
        width = self._rows * grid.nlon
        self._scratch = aligned_zeros((setup.workers.count, terms.SCRATCH_LINES, width))

    def start(self, state: State, winds: StaggeredWinds | None) -> None:
        super().start(state, winds)
        self._flux[:] = self._mass_flux / self._surface[PS]
        self._take_relief(state)

    def restore(self, state: State, saved: Mapping[str, Array]) -> None:
        super().restore(state, saved)
        self._take_relief(state)

    def _carried(self) -> dict[str, tuple[str, Array]]:
        history = zip(terms.EXTRAPOLATED.items(), self._history, strict=True)
        carried = {f"OLD_{name}": (units, values) for (name, units), values in history}
        return carried | {"VERTICAL_FLUX": ("1/s", self._flux)}

    def _take_relief(self, state: State) -> None:
        transform, ground = self._transform, self._ground
        transform.to_spectral(state["PHIS"] / self._waves.pressure_force, self._relief)
        transform.to_grid(self._relief, ground[terms.RELIEF])
        transform.gradient(self._relief, ground[terms.RELIEF_EAST], ground[terms.RELIEF_NORTH])

    def _advance(self, state: State) -> None:
        transport, tracers = self._transport, state.mixing_ratios
        for _ in range(self.substeps):
            self._form_terms(state["Q"])
            arriving = Wind(*self._history[terms.OLD_U :])
            transport.departures.find(arriving, Wind(*self._wind), self._span, _ITERATIONS)
            self._follow_trajectories()
            transport.interpolator.scalars(transport.departures, tracers, tracers, monotonic=True)
            self._solve()
            self._diffuse()
            self._seconds, self._elapsed = self._span, self._elapsed + self._span
            self._to_grid()
            self._on_columns(
                terms.finish_flux,
                *(self._late, self._hybrid, self._table, self._fields[DIVERGENCE], self._flux),
            )

    def _form_terms(self, humidity: Array) -> None:
        """The spare vorticity is left holding the nonlinear potential."""
        setup, transform, planet = self.setup, self._transform, self.setup.planet
        reduced = self._now.log_pressure + self._relief
        transform.to_grid(reduced, self._ground[terms.REDUCED])
        # The first step has nothing to extrapolate from.
        ahead = 0.5 * self._span / self._seconds if self._seconds else 0.0
        shared: tuple[Any, ...] = (
            *(setup.grid.nlon, self._rows, self._early, self._late, ahead),
            (planet.gas_constant, planet.heat_capacity, planet.virtual_factor),
            *(self._hybrid, self._table, self._diffusion.high_order, self._surface, self._ground),
            *(self._fields, humidity, self._omega, self._flux, self._forcing, self._history),
            *(self._arriving, self._departing, self._on_levels, self._wind),
        )
        setup.workers.over_range(
            len(setup.grid.rows),
            lambda i, start, stop: terms.form_terms(start, stop, self._scratch[i], *shared),
        )
        total = self._solver.potential(self._now.temperature, reduced, self._spare.divergence)
        total += transform.to_spectral(self._arriving[terms.POTENTIAL], self._spare.vorticity)
        slopes = transform.gradient(total, self._departed[U], self._departed[V])
        for slope, wind in zip(slopes, self._departing, strict=False):
            self._on_columns(accumulate, 1.0, -self._early, slope, wind)

    def _follow_trajectories(self) -> None:
        points, interpolator = self._transport.departures, self._transport.interpolator
        interpolator.vector_and_scalars(points, self._departing, self._departed)
        interpolator.on_levels(points, self._on_levels, self._on_levels)
        self._on_columns(
            terms.join_terms,
            *(self._table, self._departed, self._on_levels, self._arriving, self._flux),
        )

    def _solve(self) -> None:
        transform, now, known = self._transform, self._now, self._arriving
        transform.vorticity_and_divergence(known[U], known[V], now.vorticity, now.divergence)
        transform.to_spectral(known[T], now.temperature)
        forced = self._flux[-1] + self._span * self._pressure_forcing
        transform.to_spectral(forced, now.log_pressure)
        self._solver.solve(now, self._spare.vorticity)
        now.log_pressure[:] -= self._relief

    def _diffuse(self) -> None:
        diffusion, seconds = self._diffusion, self._span
        diffusion.limit(self._fields[U], self._fields[V], seconds)
        momentum, heat = (1.0 / (1.0 + seconds * rates) for rates in diffusion.rates)
        damped = momentum / (1.0 + seconds * diffusion.divergence_rate(self._elapsed, seconds))
        for spectrum, kept in zip(self._now, (momentum, damped, heat), strict=False):
            as_reals(spectrum)[:] *= np.repeat(kept, 2, axis=1)[self._transform.degree]
