"""The solver as Python sees it."""

import math
from collections.abc import Sequence

import numba
import numpy as np

from atmos.chemistry.mechanism.model import Mechanism
from atmos.chemistry.mechanism.sections import near
from atmos.chemistry.solver.machine_code import compile_parts
from atmos.chemistry.solver.methods import Rows, backward_euler, rosenbrock
from atmos.chemistry.solver.network import Network
from atmos.chemistry.solver.options import Options
from atmos.chemistry.solver.positivity import yield_table
from atmos.chemistry.solver.program import WIDTH, Program, encoded
from atmos.chemistry.solver.stepping import LANE, PLAN, Scratch, integrate
from atmos.errors import InputError
from atmos.numerics.arrays import Array, IntArray

_METHODS = {"backward_euler": backward_euler, "rosenbrock": rosenbrock}
_MOST_COMPILED_SUMS = 50_000


class Solver:
    """Integrates one mechanism, with scratch space for `workers` threads.

    If `compiled`, it makes machine code for the mechanism, which repays its time on many cells.
    `tallied` has the numbers of the reactions whose rates are wanted; by default, all.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        options: Options | None = None,
        workers: int = 1,
        compiled: bool = False,
        tallied: Sequence[int] | None = None,
    ) -> None:
        self.mechanism = mechanism
        self.options = options = options or Options()
        if options.method not in _METHODS:
            raise ValueError(f"method must be one of {list(_METHODS)}, not {options.method!r}")
        self._tallied = range(len(mechanism.reactions)) if tallied is None else tallied
        network, program = Network(mechanism), Program()
        size, processes = network.size, len(network.changes)
        step, last, norm, mask = program.rows(4)
        rows = Rows(step, last, *map(program.rows, (processes, size, size, size, size, processes)))
        ending = _METHODS[options.method](program, network, rows)
        program.place_rows()
        parts = encoded(program.sums[:ending]), encoded(program.sums[ending:])
        addresses = [0, 0]
        if compiled and len(program.sums) <= _MOST_COMPILED_SUMS and not numba.config.DISABLE_JIT:
            addresses = compile_parts(program, (0, ending, len(program.sums)))
        entries = {name: getattr(rows, name).start for name in Rows._fields[2:]} | {
            "species": size,
            "reactions": len(mechanism.reactions),
            "sources": len(mechanism.forced),
            "ending": len(parts[0]),
            "end": len(parts[0]) + len(parts[1]),
            "compiled_attempt": addresses[0],
            "compiled_ending": addresses[1],
            "iterations": options.max_iterations if options.method == "backward_euler" else 0,
            "step": step,
            "last": last,
            "norm": norm,
            "mask": mask,
            "totals": program.rows(processes).start,
            "set_aside": program.rows(size).start,
            "relative": program.table(_relative_tolerances(mechanism, options)).start,
            "absolute": program.constant(options.absolute_tolerance),
        }
        plan = np.array([tuple(entries.get(name, 0) for name in PLAN.names or ())], PLAN)
        extents = np.array([rows.extents[r] for r in self._tallied], np.int32)
        tables = np.concatenate(parts), yield_table(program, network, rows), extents
        self._scratch = [
            Scratch(
                plan.copy(),
                *tables,
                program.workspace(),
                np.zeros(WIDTH, LANE),
                np.zeros(2 * WIDTH, np.int64),
            )
            for _ in range(workers)
        ]

    def advance(
        self,
        amounts: Array,
        coefficients: Array,
        sources: Array,
        dt: float,
        rates: Array,
        work: IntArray,
        failures: IntArray,
        *,
        count: int | None = None,
        worker: int = 0,
    ) -> None:
        """Take the first `count` cells (by default, all) through `dt` seconds.

        Arrays are C-ordered, with rows in the mechanism's order, and may be wider than `count`.

        amounts       (solved species, cell), mol/mol; changed in place
        coefficients  (reaction, cell): times its solved reactants' amounts, a rate in mol/mol/s
        sources       (forced species, cell), mol/mol/s
        rates         (tallied reaction, cell), out: means over `dt`, mol/mol/s. With the sources,
                      they account for the change in the amounts, to rounding
        work          (cell,) int64, out: matrix factorisations
        failures      (cell,) int64, out: a `Failure`

        A failed cell keeps the reactions up to its last good step, and gets all of its sources. A
        cell with `BAD_INPUT` (anything not finite, or a negative coefficient or source) is left
        as it is. A negative amount does not react, and is carried through.
        """
        count = amounts.shape[-1] if count is None else count
        mechanism = self.mechanism
        for name, array, rows, kind in (
            ("amounts", amounts, (len(mechanism.solved),), np.float64),
            ("coefficients", coefficients, (len(mechanism.reactions),), np.float64),
            ("sources", sources, (len(mechanism.forced),), np.float64),
            ("rates", rates, (len(self._tallied),), np.float64),
            ("work", work, (), np.int64),
            ("failures", failures, (), np.int64),
        ):
            fits = array.shape[:-1] == rows and array.shape[-1] >= count
            if not (fits and array.dtype == kind and array.flags.c_contiguous):
                raise ValueError(
                    f"{name} must be C-ordered {kind.__name__} of shape {(*rows, count)} or wider, "
                    f"not {array.dtype} of shape {array.shape} with strides {array.strides}"
                )
        scratch = self.scratch_for(dt, worker)
        integrate(count, amounts, coefficients, sources, rates, work, failures, scratch)

    def scratch_for(self, dt: float, worker: int) -> Scratch:
        """The last argument of `stepping.advance`, for time steps of `dt` seconds."""
        if not 0.0 < dt < math.inf:
            raise ValueError(f"dt must be positive and finite, not {dt}")
        scratch, options = self._scratch[worker], self.options
        plan, parts = scratch.plans[0], max(1, math.ceil(dt / options.max_step))
        plan["dt"], plan["longest"], plan["max_work"] = dt, dt / parts, parts * options.max_work
        plan["shortest"] = dt / parts / 2.0**options.max_halvings
        return scratch


def _relative_tolerances(mechanism: Mechanism, options: Options) -> list[float]:
    names = [species.name for species in mechanism.solved]
    for name in options.tight_species:
        if name not in (*names, *Options.tight_species, ""):
            raise InputError(
                f"{options.tight_origin} names {name}, which {mechanism.path.name} does not solve "
                f"for.{near(name, names)} Spell it as the mechanism does, or leave it out."
            )
    if options.method == "rosenbrock":
        return [options.relative_tolerance] * len(names)
    loose = options.newton_tolerance
    tight = min(loose, options.tight_tolerance)
    return [tight if name in options.tight_species else loose for name in names]
