"""The Eulerian spectral core as a component: the order of its stages."""

import itertools

import numpy as np

from atmos.core.component import Setup, StaggeredWinds
from atmos.core.pressures import set_pressures
from atmos.core.state import State
from atmos.dynamics.semi_lagrangian.departures import Wind
from atmos.dynamics.spectral import tendencies as names
from atmos.dynamics.spectral.core import FORCED, SpectralCore
from atmos.dynamics.spectral.diffusion import Damping
from atmos.dynamics.spectral.grid_fields import PS, VORTICITY, U, V, accumulate
from atmos.dynamics.spectral.leapfrog import Leapfrog
from atmos.dynamics.spectral.options import (
    EUL_SETTINGS,
    check_levels,
    chosen_settings,
    doubts,
    stable_substeps,
    tracer_steps,
)
from atmos.dynamics.spectral.tendencies import form_terms
from atmos.dynamics.spectral.transform import Spectra, as_reals
from atmos.numerics.arrays import Array, aligned_zeros


class EulerianCore(SpectralCore):
    """The semi-implicit leapfrog core of the CAM5 description, section 3.3.

    A leapfrog step that spans two model steps takes the mean of their forcings, so that both
    sequences of time levels get each change exactly once.
    """

    name = "eul"
    settings = EUL_SETTINGS
    _own_fields = 16

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        check_levels(setup)
        settings, self._chosen = setup.settings, chosen_settings(setup)
        order = settings["eul_hdif_order"]
        self.warnings = doubts(setup, "eul_hdif_coef", order, "eul_nsplit", stable_substeps(setup))
        self.substeps = int(self._chosen["eul_nsplit"])
        self._tracer_steps = min(tracer_steps(setup), self.substeps)
        self._digits = settings["eul_reduced_digits"]
        if self._digits:
            self.substitutes = (
                "The reduced grid only leaves out zonal waves near the poles: every latitude keeps "
                "all its columns.",
            )
        self.damping = Damping(
            order=order,
            coefficient=self._chosen["eul_hdif_coef"],
            top_layers=settings["eul_hdif_kmnhdn"] - 1,
            del2_coefficient=self._chosen["eul_dif2_coef"],
            limited_layers=settings["eul_kmxhdc"],
            divergence_days=settings["eul_divdampn"],
        )

    def prepare(self, state: State) -> None:
        super().prepare(state)
        nlev, ncol = self.setup.levels.nlev, self.setup.grid.ncol
        self._leapfrog = Leapfrog(self._transform, self.setup, self._now, self._spare)
        self._terms, self._geopotential = aligned_zeros((6, nlev, ncol)), aligned_zeros((2, ncol))
        self._earlier_forcing = aligned_zeros((3, nlev, ncol))
        self._earlier_pressure_forcing = np.zeros(ncol)
        self._mean_flux = aligned_zeros((nlev + 1, ncol))
        self._mean_wind = Wind(*aligned_zeros((3, nlev, ncol)))

    def start(self, state: State, winds: StaggeredWinds | None) -> None:
        super().start(state, winds)
        for old, new in zip(self._leapfrog.old, self._now, strict=True):
            old[:] = new

    def _time_levels(self) -> dict[str, Spectra]:
        return {"": self._now, "OLD_": self._leapfrog.old}

    def _carried(self) -> dict[str, tuple[str, Array]]:
        forcings = zip(FORCED, ("m/s2", "m/s2", "K/s"), self._forcing, strict=True)
        carried = {f"{name}_FORCING": (units, values) for name, units, values in forcings}
        return carried | {"PS_FORCING": ("1/s", self._pressure_forcing)}

    def _take_forcing(self, state: State) -> None:
        self._forcing, self._earlier_forcing = self._earlier_forcing, self._forcing
        self._earlier_pressure_forcing = self._pressure_forcing
        super()._take_forcing(state)

    def _advance(self, state: State) -> None:
        edges = (n * self.substeps // self._tracer_steps for n in range(self._tracer_steps + 1))
        for first, stop in itertools.pairwise(edges):
            if first:
                state["PS"][:] = self._surface[PS]
                set_pressures(state, self.setup.workers)
            self._tracer_step(state, range(first, stop))

    def _tracer_step(self, state: State, substeps: range) -> None:
        """Take these leapfrog steps, and move the tracers with their mean wind."""
        count = len(substeps)
        self._add_to_mean_wind(0.0, 0.5 / count)
        for substep in substeps:
            self._substep(state["Q"], spans_two=substep == 0)
            self._add_to_mean_wind(1.0, (0.5 if substep == substeps[-1] else 1.0) / count)
        self._transport.set_eta_dot(self._mean_flux, state["PDEL"], self._mean_wind.eta_dot)
        tracers, seconds = state.mixing_ratios, self.setup.dtime * count / self.substeps
        self._transport.advect(tracers, tracers, self._mean_wind, seconds)

    def _to_grid(self) -> None:
        super()._to_grid()
        self._transform.to_grid(self._now.vorticity, self._fields[VORTICITY])

    def _substep(self, humidity: Array, spans_two: bool) -> None:
        setup, leapfrog, settings = self.setup, self._leapfrog, self.setup.settings
        seconds, is_first = setup.dtime / self.substeps, not self._seconds
        if not is_first and seconds != self._seconds:  # a restart has changed eul_nsplit
            for old, now in zip(leapfrog.old, leapfrog.now, strict=True):
                as_reals(old)[:] = as_reals(now) + as_reals(old - now) * (seconds / self._seconds)
        self._find_rates(humidity, spans_two and not is_first)
        self._diffusion.limit(self._fields[U], self._fields[V], seconds)
        damping = self._diffusion.divergence_rate(self._elapsed, seconds)
        # The first step is a forward one, from two equal levels.
        half_span, smoothing = (
            (seconds / 2, 0.0) if is_first else (seconds, settings["eul_tfilt_eps"])
        )
        leapfrog.advance(half_span, smoothing, self._diffusion.rates, damping)
        self._seconds, self._elapsed = seconds, self._elapsed + seconds
        self._to_grid()

    def _find_rates(self, humidity: Array, spans_two: bool) -> None:
        setup, transform, leapfrog, terms = self.setup, self._transform, self._leapfrog, self._terms
        planet, rates = setup.planet, leapfrog.rates
        setup.workers.run_on_columns(
            len(setup.grid.rows),
            form_terms,
            *(setup.grid.nlon, planet.gas_constant, planet.heat_capacity, planet.virtual_factor),
            *(leapfrog.reference_temperature, self._hybrid, self._diffusion.high_order),
            *(self._surface, self._fields, humidity, self._omega, self._mass_flux),
            *(self._forcing, self._earlier_forcing if spans_two else self._forcing),
            *(self._geopotential, terms),
        )
        forces = (terms[names.FORCE_U], terms[names.FORCE_V])
        transform.vorticity_and_divergence(*forces, rates.vorticity, rates.divergence)
        transform.to_spectral(terms[names.HEATING], rates.temperature)
        transform.divergence(terms[names.FLUX_U], terms[names.FLUX_V], leapfrog.outflow)
        transform.to_spectral(terms[names.ENERGY], leapfrog.energy)
        earlier = self._earlier_pressure_forcing if spans_two else self._pressure_forcing
        forcing = 0.5 * (self._pressure_forcing + earlier)
        transform.to_spectral(self._log_tendency + forcing, rates.log_pressure)

    def _add_to_mean_wind(self, kept: float, weight: float) -> None:
        sources = (self._fields[U], self._fields[V], self._mass_flux)
        for values, mean in zip(sources, (*self._mean_wind[:2], self._mean_flux), strict=True):
            self._on_columns(accumulate, kept, weight, values, mean)
