"""The Eulerian spectral core as a component: the order of its stages."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from atmos.core.clock import Clock
from atmos.core.component import DynamicalCore, SavedArray, Setup, StaggeredWinds
from atmos.core.fields import Field, Tracer
from atmos.core.planet import SECONDS_PER_DAY
from atmos.core.pressures import set_pressures
from atmos.core.state import State
from atmos.dynamics.energy_fixer import EnergyFixer
from atmos.dynamics.semi_lagrangian.departures import Wind
from atmos.dynamics.semi_lagrangian.fixers import MassFixer
from atmos.dynamics.semi_lagrangian.transport import Transport, transport_bytes
from atmos.dynamics.spectral import tendencies as names
from atmos.dynamics.spectral.diffusion import Diffusion
from atmos.dynamics.spectral.leapfrog import REFERENCE_TEMPERATURE, Leapfrog
from atmos.dynamics.spectral.options import (
    EUL_SETTINGS,
    check_composition,
    check_levels,
    chosen_settings,
    doubts,
    gaussian_grid,
)
from atmos.dynamics.spectral.tendencies import accumulate, exponentiate, form_terms, take_forcing
from atmos.dynamics.spectral.transform import SpectralTransform, as_reals, transform_bytes
from atmos.dynamics.spectral.vertical import hybrid_table, vertical_motion
from atmos.grid.distribution import row_by_row
from atmos.numerics.arrays import Array, aligned_zeros

_FORCED = ("U", "V", "T")
_SAVED_UNITS = {"vorticity": "1/s", "divergence": "1/s", "temperature": "K", "log_pressure": "1"}


class EulerianCore(DynamicalCore):
    """The semi-implicit leapfrog core of the CAM5 description, section 3.3.

    The state holds the newest time level. Whatever changes its winds, temperature or surface
    pressure before the next step, the fixers included, becomes a steady forcing through that step.
    A leapfrog step that spans two model steps takes the mean of their forcings, so that both
    sequences of time levels get each change exactly once.
    """

    name = "eul"
    settings = EUL_SETTINGS
    writes = (Field("EFIX", "W/m2", "Global heating by the energy fixer", None),)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        check_levels(setup)
        self.warnings = doubts(setup)
        self.substeps = int(chosen_settings(setup)["eul_nsplit"])
        self._tracer_count = 1

    def chosen_values(self, tracers: Sequence[Tracer]) -> dict[str, Any]:
        check_composition(self.setup, tracers)
        self._tracer_count = len(tracers)
        return chosen_settings(self.setup)

    def working_bytes(self) -> int:
        setup, grid = self.setup, gaussian_grid(self.setup)
        fields = 29 + self._tracer_count
        on_grid = 8 * fields * setup.levels.nlev * grid.ncol
        return (
            on_grid + transform_bytes(grid, setup.levels.nlev, setup.ranks) + transport_bytes(setup)
        )

    def prepare(self, state: State) -> None:
        setup, grid, nlev = self.setup, gaussian_grid(self.setup), self.setup.levels.nlev
        digits = setup.settings["eul_reduced_digits"]
        transform = SpectralTransform(grid, setup.planet.radius, setup.workers, setup.ranks, digits)
        self._transform, self._hybrid = transform, hybrid_table(setup.levels)
        self._leapfrog, self._diffusion = Leapfrog(transform, setup), Diffusion(setup)
        self._transport, self._mass_fixer = Transport(setup), MassFixer(state, setup)
        self._energy_fixer = EnergyFixer(state, setup) if setup.settings["energy_fixer"] else None
        self._fields, self._terms = (aligned_zeros((n, nlev, grid.ncol)) for n in (7, 6))
        self._forcing, self._earlier_forcing = (aligned_zeros((3, nlev, grid.ncol)) for _ in "12")
        self._pressure_forcing = self._earlier_pressure_forcing = np.zeros(grid.ncol)
        self._surface, self._geopotential = (aligned_zeros((n, grid.ncol)) for n in (6, 2))
        sines = np.repeat(grid.sines[grid.rows], grid.nlon)
        self._surface[names.CORIOLIS] = 2.0 * setup.planet.rotation_rate * sines
        self._omega, self._log_tendency = aligned_zeros((nlev, grid.ncol)), np.zeros(grid.ncol)
        self._mass_flux, self._mean_flux = (aligned_zeros((nlev + 1, grid.ncol)) for _ in "12")
        self._mean_wind = Wind(*aligned_zeros((3, nlev, grid.ncol)))
        self._tracers_before = aligned_zeros(state.mixing_ratios.shape)
        self._seconds = self._elapsed = 0.0
        """The time between the two levels, and that since the start."""

    def start(self, state: State, winds: StaggeredWinds | None) -> None:
        transform, now = self._transform, self._leapfrog.now
        transform.truncate(state["PHIS"])
        transform.vorticity_and_divergence(state["U"], state["V"], now.vorticity, now.divergence)
        transform.to_spectral(state["T"], now.temperature)
        transform.to_spectral(row_by_row(state.grid, np.log, state["PS"]), now.log_pressure)
        for old, new in zip(self._leapfrog.old, now, strict=True):
            old[:] = new
        self._to_grid()
        self._hand_over(state)
        set_pressures(state, self.setup.workers)
        state["PDELDRY"][:] = state["PDEL"] - state["Q"] * state["PDEL"]

    def saved(self) -> dict[str, SavedArray]:
        grid = self.setup.grid
        saved = {
            "LEAPFROG_STEP": SavedArray((), "s", np.array(self._seconds)),
            "ELAPSED": SavedArray((), "s", np.array(self._elapsed)),
            "CUTOFFS": SavedArray(("lev",), "1", self._diffusion.cutoffs),
            "PS_FORCING": SavedArray(
                ("lat", "lon"), "1/s", self._pressure_forcing.reshape(-1, grid.nlon)
            ),
        }
        for name, units, values in zip(
            _FORCED, ("m/s2", "m/s2", "K/s"), self._forcing, strict=True
        ):
            by_rows = values.reshape(len(values), -1, grid.nlon)
            saved[f"{name}_FORCING"] = SavedArray(("lev", "lat", "lon"), units, by_rows)
        for name, (units, spectrum) in self._spectra().items():
            vertical = "surface" if "PRESSURE" in name else "lev"
            values = self._transform.whole(spectrum)
            saved[name] = SavedArray(("harmonic", vertical, "complex"), units, values)
        return saved

    def restore(self, state: State, saved: Mapping[str, Array]) -> None:
        self._seconds, self._elapsed = float(saved["LEAPFROG_STEP"]), float(saved["ELAPSED"])
        self._diffusion.cutoffs[:] = saved["CUTOFFS"]
        self._pressure_forcing = np.array(saved["PS_FORCING"]).ravel()
        for name, values in zip(_FORCED, self._forcing, strict=True):
            values[:] = saved[f"{name}_FORCING"].reshape(values.shape)
        for name, (_, spectrum) in self._spectra().items():
            spectrum[:] = self._transform.own_part(saved[name])
        self._to_grid()
        state["OMEGA"][:] = self._omega
        set_pressures(state, self.setup.workers)

    def staggered_winds(self, state: State) -> None:
        return None

    def step(self, state: State, clock: Clock) -> None:
        dtime, before = self.setup.dtime, self._tracers_before
        energy = self._energy_fixer.total_energy() if self._energy_fixer else 0.0
        self._copy(state.mixing_ratios, before)
        masses = self._mass_fixer.measure(before, state["PDEL"], state["PDELDRY"])
        self._take_forcing(state)
        self._add_to_mean_wind(0.0, 0.5)
        for substep in range(self.substeps):
            self._substep(state["Q"], spans_two=substep == 0)
            self._add_to_mean_wind(1.0, 1.0 if substep < self.substeps - 1 else 0.5)
        self._transport.set_eta_dot(self._mean_flux, state["PDEL"], self._mean_wind.eta_dot)
        self._transport.advect(before, state.mixing_ratios, self._mean_wind, dtime)
        self._hand_over(state)
        self._mass_fixer.restore(masses, before)
        if self._energy_fixer:
            state["EFIX"][:] = self._energy_fixer.restore(energy, dtime)

    def _spectra(self) -> dict[str, tuple[str, Any]]:
        """With their units, by their names in a restart."""
        return {
            prefix + name.upper(): (_SAVED_UNITS[name], spectrum)
            for prefix, level in (("", self._leapfrog.now), ("OLD_", self._leapfrog.old))
            for name, spectrum in level._asdict().items()
        }

    def _take_forcing(self, state: State) -> None:
        rate, pressure = 1.0 / self.setup.dtime, self._surface[names.PS]
        self._forcing, self._earlier_forcing = self._earlier_forcing, self._forcing
        for n, name in enumerate(_FORCED):
            self._on_columns(take_forcing, rate, state[name], self._fields[n], self._forcing[n])
        self._earlier_pressure_forcing = self._pressure_forcing
        # The logarithm of the ratio, to second order.
        self._pressure_forcing = 2.0 * rate * (state["PS"] - pressure) / (state["PS"] + pressure)
        self._surface[names.PHIS] = state["PHIS"]

    def _substep(self, humidity: Array, spans_two: bool) -> None:
        setup, leapfrog, settings = self.setup, self._leapfrog, self.setup.settings
        seconds, is_first = setup.dtime / self.substeps, not self._seconds
        if not is_first and seconds != self._seconds:  # a restart has changed eul_nsplit
            for old, now in zip(leapfrog.old, leapfrog.now, strict=True):
                as_reals(old)[:] = as_reals(now) + as_reals(old - now) * (seconds / self._seconds)
        self._find_rates(humidity, spans_two and not is_first)
        self._diffusion.limit(self._fields[names.U], self._fields[names.V], seconds)
        fading = settings["eul_divdampn"] * SECONDS_PER_DAY
        damping = (1.0 - self._elapsed / fading) / seconds if self._elapsed < fading else 0.0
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
            *(REFERENCE_TEMPERATURE, self._hybrid, self._diffusion.high_order),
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

    def _to_grid(self) -> None:
        """Everything on the grid follows from the newest spectra and the limiter's cutoffs."""
        transform, now, spare = self._transform, self._leapfrog.now, self._leapfrog.rates
        fields, surface, diffusion = self._fields, self._surface, self._diffusion
        growth = np.repeat(-diffusion.rates.momentum, 2, axis=1)[transform.degree]
        for spectrum, drag in zip(now[:2], spare[:2], strict=True):
            np.multiply(as_reals(spectrum), growth, out=as_reals(drag))
        transform.winds(*spare[:2], fields[names.DRAG_U], fields[names.DRAG_V])
        operator = diffusion.operator[transform.degree, None]
        np.multiply(as_reals(now.log_pressure), operator, out=as_reals(spare.log_pressure))
        transform.to_grid(spare.log_pressure, surface[names.ROUGHNESS])
        transform.gradient(now.log_pressure, surface[names.SLOPE_EAST], surface[names.SLOPE_NORTH])
        exponentiate(transform.to_grid(now.log_pressure, surface[names.PS]))
        transform.to_grid(now.vorticity, fields[names.VORTICITY])
        transform.to_grid(now.temperature, fields[names.T])
        transform.to_grid(now.divergence, fields[names.DIVERGENCE])
        u, v = transform.winds(now.vorticity, now.divergence, fields[names.U], fields[names.V])
        self._on_columns(
            vertical_motion,
            *(self._hybrid, surface, u, v, fields[names.DIVERGENCE]),
            *(self._omega, self._mass_flux, self._log_tendency),
        )

    def _add_to_mean_wind(self, kept: float, weight: float) -> None:
        sources = (self._fields[names.U], self._fields[names.V], self._mass_flux)
        for values, mean in zip(sources, (*self._mean_wind[:2], self._mean_flux), strict=True):
            self._on_columns(accumulate, kept, weight / self.substeps, values, mean)

    def _hand_over(self, state: State) -> None:
        for name, values in zip(_FORCED, self._fields, strict=False):
            self._copy(values, state[name])
        self._copy(self._omega, state["OMEGA"])
        state["PS"][:] = self._surface[names.PS]

    def _copy(self, source: Array, target: Array) -> None:
        ncol = self.setup.grid.ncol
        self._on_columns(accumulate, 0.0, 1.0, source.reshape(-1, ncol), target.reshape(-1, ncol))

    def _on_columns(self, kernel: Any, *arguments: Any) -> None:
        self.setup.workers.run_on_columns(self.setup.grid.ncol, kernel, *arguments)
