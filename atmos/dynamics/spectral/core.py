"""What the two spectral cores share: their state, coupling, fixers and restarts."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from atmos.core.clock import Clock
from atmos.core.component import DynamicalCore, SavedArray, Setup, StaggeredWinds
from atmos.core.fields import Field, Tracer
from atmos.core.pressures import set_pressures
from atmos.core.state import State
from atmos.dynamics.energy_fixer import EnergyFixer
from atmos.dynamics.semi_lagrangian.fixers import MassFixer
from atmos.dynamics.semi_lagrangian.transport import Transport, transport_bytes
from atmos.dynamics.spectral import grid_fields as names
from atmos.dynamics.spectral.diffusion import Damping, Diffusion
from atmos.dynamics.spectral.grid_fields import accumulate, exponentiate, take_forcing
from atmos.dynamics.spectral.options import check_composition, gaussian_grid
from atmos.dynamics.spectral.transform import (
    Spectra,
    SpectralTransform,
    Spectrum,
    as_reals,
    transform_bytes,
)
from atmos.dynamics.spectral.vertical import hybrid_table, vertical_motion
from atmos.grid.distribution import row_by_row
from atmos.numerics.arrays import Array, aligned_zeros

FORCED = ("U", "V", "T")
_SAVED_UNITS = {"vorticity": "1/s", "divergence": "1/s", "temperature": "K", "log_pressure": "1"}


class SpectralCore(DynamicalCore):
    """A core whose variables are spherical harmonics. A subclass gives the scheme in time.

    The state holds the newest time level. Whatever changes its winds, temperature or surface
    pressure before the next step, the fixers included, becomes a steady forcing through that step.
    """

    writes = (Field("EFIX", "W/m2", "Global heating by the energy fixer", None),)
    damping: Damping
    _chosen: Mapping[str, float]
    _own_fields: ClassVar[int]
    """How many arrays (lev, col) the subclass adds, for the estimate of memory."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._tracer_count, self._digits = 1, 0

    def chosen_values(self, tracers: Sequence[Tracer]) -> dict[str, Any]:
        check_composition(self.setup, tracers)
        self._tracer_count = len(tracers)
        return dict(self._chosen)

    def working_bytes(self) -> int:
        setup, grid = self.setup, gaussian_grid(self.setup)
        fields = 13 + self._own_fields + self._tracer_count
        on_grid = 8 * fields * setup.levels.nlev * grid.ncol
        return (
            on_grid + transform_bytes(grid, setup.levels.nlev, setup.ranks) + transport_bytes(setup)
        )

    def prepare(self, state: State) -> None:
        setup, grid, nlev = self.setup, gaussian_grid(self.setup), self.setup.levels.nlev
        transform = SpectralTransform(
            grid, setup.planet.radius, setup.workers, setup.ranks, self._digits
        )
        self._transform, self._hybrid = transform, hybrid_table(setup.levels)
        self._now, self._spare = (Spectra.zeros(transform, nlev) for _ in "12")
        self._diffusion = Diffusion(setup, self.damping)
        self._transport, self._mass_fixer = Transport(setup), MassFixer(state, setup)
        self._energy_fixer = EnergyFixer(state, setup) if setup.settings["energy_fixer"] else None
        self._fields, self._forcing = (aligned_zeros((n, nlev, grid.ncol)) for n in (7, 3))
        self._surface, self._pressure_forcing = aligned_zeros((6, grid.ncol)), np.zeros(grid.ncol)
        sines = np.repeat(grid.sines[grid.rows], grid.nlon)
        self._surface[names.CORIOLIS] = 2.0 * setup.planet.rotation_rate * sines
        self._omega, self._log_tendency = aligned_zeros((nlev, grid.ncol)), np.zeros(grid.ncol)
        self._mass_flux = aligned_zeros((nlev + 1, grid.ncol))
        self._tracers_before = aligned_zeros(state.mixing_ratios.shape)
        self._seconds = self._elapsed = 0.0
        """The length of the last step, and the time since the start."""

    def start(self, state: State, winds: StaggeredWinds | None) -> None:
        transform, now = self._transform, self._now
        transform.truncate(state["PHIS"])
        transform.vorticity_and_divergence(state["U"], state["V"], now.vorticity, now.divergence)
        transform.to_spectral(state["T"], now.temperature)
        transform.to_spectral(row_by_row(state.grid, np.log, state["PS"]), now.log_pressure)
        self._to_grid()
        self._hand_over(state)
        set_pressures(state, self.setup.workers)
        state["PDELDRY"][:] = state["PDEL"] - state["Q"] * state["PDEL"]

    def saved(self) -> dict[str, SavedArray]:
        nlev, nlon = self.setup.levels.nlev, self.setup.grid.nlon
        saved = {
            "LAST_STEP": SavedArray((), "s", np.array(self._seconds)),
            "ELAPSED": SavedArray((), "s", np.array(self._elapsed)),
            "CUTOFFS": SavedArray(("lev",), "1", self._diffusion.cutoffs),
        }
        for name, (units, values) in self._carried().items():
            layers = tuple("lev" if count == nlev else "ilev" for count in values.shape[:-1])
            by_rows = values.reshape(*values.shape[:-1], -1, nlon)
            saved[name] = SavedArray((*layers, "lat", "lon"), units, by_rows)
        for name, (units, spectrum) in self._spectra().items():
            vertical = "surface" if "PRESSURE" in name else "lev"
            values = self._transform.whole(spectrum)
            saved[name] = SavedArray(("harmonic", vertical, "complex"), units, values)
        return saved

    def restore(self, state: State, saved: Mapping[str, Array]) -> None:
        self._seconds, self._elapsed = float(saved["LAST_STEP"]), float(saved["ELAPSED"])
        self._diffusion.cutoffs[:] = saved["CUTOFFS"]
        for name, (_, values) in self._carried().items():
            values[:] = saved[name].reshape(values.shape)
        for name, (_, spectrum) in self._spectra().items():
            spectrum[:] = self._transform.own_part(saved[name])
        self._to_grid()
        state["OMEGA"][:] = self._omega
        set_pressures(state, self.setup.workers)

    def staggered_winds(self, state: State) -> None:
        return None

    def step(self, state: State, clock: Clock) -> None:
        before = self._tracers_before
        energy = self._energy_fixer.total_energy() if self._energy_fixer else 0.0
        self._copy(state.mixing_ratios, before)
        masses = self._mass_fixer.measure(before, state["PDEL"], state["PDELDRY"])
        self._take_forcing(state)
        self._advance(state)
        self._hand_over(state)
        self._mass_fixer.restore(masses, before)
        if self._energy_fixer:
            state["EFIX"][:] = self._energy_fixer.restore(energy, self.setup.dtime)

    @abstractmethod
    def _advance(self, state: State) -> None:
        """Move the spectra, the fields on the grid and the state's tracers by a model step."""

    @abstractmethod
    def _carried(self) -> dict[str, tuple[str, Array]]:
        """Arrays (..., col) that a restart must hold, with their units, by their names there."""

    def _time_levels(self) -> dict[str, Spectra]:
        """By the prefixes of their names in a restart."""
        return {"": self._now}

    def _spectra(self) -> dict[str, tuple[str, Spectrum]]:
        return {
            prefix + name.upper(): (_SAVED_UNITS[name], spectrum)
            for prefix, level in self._time_levels().items()
            for name, spectrum in level._asdict().items()
        }

    def _take_forcing(self, state: State) -> None:
        rate, pressure = 1.0 / self.setup.dtime, self._surface[names.PS]
        for n, name in enumerate(FORCED):
            self._on_columns(take_forcing, rate, state[name], self._fields[n], self._forcing[n])
        # The logarithm of the ratio, to second order.
        self._pressure_forcing = 2.0 * rate * (state["PS"] - pressure) / (state["PS"] + pressure)
        self._surface[names.PHIS] = state["PHIS"]

    def _to_grid(self) -> None:
        """Everything on the grid follows from the newest spectra and the limiter's cutoffs."""
        transform, now, spare = self._transform, self._now, self._spare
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
        transform.to_grid(now.temperature, fields[names.T])
        transform.to_grid(now.divergence, fields[names.DIVERGENCE])
        u, v = transform.winds(now.vorticity, now.divergence, fields[names.U], fields[names.V])
        self._on_columns(
            vertical_motion,
            *(self._hybrid, surface, u, v, fields[names.DIVERGENCE]),
            *(self._omega, self._mass_flux, self._log_tendency),
        )

    def _hand_over(self, state: State) -> None:
        for name, values in zip(FORCED, self._fields, strict=False):
            self._copy(values, state[name])
        self._copy(self._omega, state["OMEGA"])
        state["PS"][:] = self._surface[names.PS]

    def _copy(self, source: Array, target: Array) -> None:
        ncol = self.setup.grid.ncol
        self._on_columns(accumulate, 0.0, 1.0, source.reshape(-1, ncol), target.reshape(-1, ncol))

    def _on_columns(self, kernel: Any, *arguments: Any) -> None:
        self.setup.workers.run_on_columns(self.setup.grid.ncol, kernel, *arguments)
